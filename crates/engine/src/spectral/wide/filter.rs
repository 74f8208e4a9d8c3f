//! From the wide network's logits to spectra of the voice.
//!
//! Each band has one filter for the voice in its room, and one for the dry voice. A filter is a gain, and five complex
//! taps that the gain scales. They lie on the bin, on the sum and the difference of its neighbours, and on the frames
//! before and after.

use std::array::from_fn;

use super::{BANDS, EDGES, bins_of};
use crate::dsp::simd::sigmoid;
use crate::dsp::{Complex32, TINY_POWER, total_power};
use crate::spectral::bands::{self, BAND_BINS, Bands};
use crate::spectral::decoded::{Decoded, Presence};
use crate::spectral::frame::Frame;

const TAPS: usize = 5;
/// Logits in each band, and the place of each.
pub const LOGITS: usize = 24;
const WET: usize = 0;
const DRY: usize = 1 + 2 * TAPS;
/// The music's share of all that is not voice.
const MUSIC: usize = 2 * DRY;
/// Its mean over the even bands is for speech, and that over the odd ones for music.
const PRESENCE: usize = MUSIC + 1;
/// Bins above the last band get the gain that the filter has from here up (14 kHz).
const TOP_BIN: usize = EDGES[BANDS - 3];

/// A frame with the wide network's logits, between the frames before and after it.
pub struct DeepFiltered<'a> {
    pub frames: [&'a Frame; 3],
    pub logits: &'a [f32],
}

impl DeepFiltered<'_> {
    #[inline(always)]
    fn sigmoids(&self, place: usize, logit_bias: f32) -> [f32; BANDS] {
        let logits: [f32; BANDS] = from_fn(|band| self.logits[band * LOGITS + place]);
        logits.map(|logit| sigmoid(logit + logit_bias))
    }

    /// Writes the sum of the wet and the dry voice, each with its weight.
    #[inline(always)]
    fn blend(&self, [wet_weight, dry_weight]: [f32; 2], logit_bias: f32, output: &mut [Complex32]) {
        let [last, own, next] = self.frames.map(|frame| &*frame.spectrum);
        let [wet_gains, dry_gains] = [self.sigmoids(WET, logit_bias), self.sigmoids(DRY, logit_bias)];
        let bins = output.len().min(BAND_BINS);
        for (band, logits) in self.logits.as_chunks::<LOGITS>().0.iter().enumerate() {
            let [wet, dry] = [wet_weight * wet_gains[band], dry_weight * dry_gains[band]];
            let part = |index: usize| wet * logits[WET + 1 + index] + dry * logits[DRY + 1 + index];
            let mut taps: [Complex32; TAPS] = from_fn(|tap| Complex32::new(part(2 * tap), part(2 * tap + 1)));
            taps[0].re += wet + dry;
            for bin in bins_of(band).take_while(|&bin| bin < bins) {
                let neighbour = |bin: usize| own[..bins].get(bin).copied().unwrap_or_default();
                let [lower, higher] = [neighbour(bin.wrapping_sub(1)), neighbour(bin + 1)];
                let within = taps[1] * (lower + higher) + taps[2] * (lower - higher);
                // A hop turns a tone at the centre of each odd bin by half a cycle.
                let across = (taps[3] * last[bin] + taps[4] * next[bin]) * (1.0 - 2.0 * (bin % 2) as f32);
                output[bin] = taps[0] * own[bin] + 0.5 * within + across;
            }
        }
        if let Some((banded, above)) = output.split_at_mut_checked(BAND_BINS) {
            let top = &own[TOP_BIN..BAND_BINS];
            let overlap: f32 = (banded[TOP_BIN..].iter().zip(top))
                .map(|(found, heard)| (found * heard.conj()).re)
                .sum();
            let gain = (overlap / (total_power(top) + TINY_POWER)).clamp(0.0, 1.0);
            for (output, bin) in above.iter_mut().zip(&own[BAND_BINS..]) {
                *output = bin * gain;
            }
        }
    }
}

impl Decoded for DeepFiltered<'_> {
    fn frame(&self) -> &Frame {
        self.frames[1]
    }

    #[inline(always)]
    fn presence(&self) -> Presence {
        let mean = |place: usize| self.logits[place..].iter().step_by(2 * LOGITS).sum::<f32>() / (BANDS / 2) as f32;
        Presence {
            speech: mean(PRESENCE),
            music: mean(LOGITS + PRESENCE),
        }
    }

    #[inline(always)]
    fn write_voice(&self, logit_bias: f32, voice: &mut [Complex32]) {
        self.blend([1.0, 0.0], logit_bias, voice);
    }

    #[inline(always)]
    fn write_room(&self, logit_bias: f32, _: &[Complex32], share: f32, room: &mut [Complex32]) {
        self.blend([share, -share], logit_bias, room);
    }

    #[inline(always)]
    fn spread_music(&self, logit_bias: f32, bins: usize, mut visit: impl FnMut(usize, f32)) {
        for (band, share) in self.sigmoids(MUSIC, logit_bias).into_iter().enumerate() {
            let end = if band + 1 < BANDS {
                EDGES[band + 1].min(bins)
            } else {
                bins
            };
            (EDGES[band]..end).for_each(|bin| visit(bin, share));
        }
    }

    #[inline(always)]
    fn voice_powers(&self, room_share: f32) -> Bands {
        let mut voice = [Complex32::ZERO; BAND_BINS];
        let bins = self.frame().spectrum.len().min(BAND_BINS);
        self.blend([1.0 - room_share, room_share], 0.0, &mut voice[..bins]);
        bands::means(&voice.map(|bin| bin.norm_sqr()))
    }
}
