//! From logits to the spectra of what is heard, as steps on a tape. Spectra are rows of real and imaginary parts.

use kalmer_engine::dsp::Complex32;
use kalmer_engine::dsp::fourier::Fourier;
use kalmer_engine::dsp::simd::{Arch, vectorized};
use kalmer_engine::dsp::stft::{Framing, Synthesis};
use kalmer_engine::spectral::bands::{BANDS, bins_of};
use kalmer_engine::spectral::mask::{self, BASES, LIMITS, Residuals};
use kalmer_engine::spectral::shares::{self, DIRECT, MUSIC, SHARES};

use crate::autodiff::tape::Value;
use crate::mixing::Target;

/// A frame's logits of the mask, and after them those of the shares.
pub const MASK_LOGITS: usize = BANDS * BASES;
pub const FRAME_LOGITS: usize = MASK_LOGITS + BANDS * SHARES;

/// What a frame's logits are applied to.
#[derive(Clone, Copy)]
pub struct NoisyFrame<'a> {
    pub spectrum: &'a [Complex32],
    pub tones: &'a [Complex32],
    pub residuals: Residuals<'a>,
}

fn as_bins(row: &[f32]) -> &[Complex32] {
    bytemuck::cast_slice(row)
}

fn as_bins_mut(row: &mut [f32]) -> &mut [Complex32] {
    bytemuck::cast_slice_mut(row)
}

/// The engine's output for each frame, with the controls set for `target`. Reduction leaves `dry_share` of the input in.
pub fn output<'t, 'a>(
    logits: &Value<'t, 'a>,
    frames: &'a [NoisyFrame<'a>],
    target: Target,
    dry_share: f32,
) -> Value<'t, 'a> {
    let columns = 2 * frames[0].spectrum.len();
    let constant = |spectrum: fn(&NoisyFrame<'a>) -> &'a [Complex32]| {
        let bins = frames.iter().flat_map(|frame| bytemuck::cast_slice(spectrum(frame)));
        logits.constant(bins.copied().collect(), columns)
    };
    let input = constant(|frame| frame.spectrum) + constant(|frame| frame.tones);
    let voice = masked(logits, frames);
    let mut kept = voice.clone();
    if target.keeps_music {
        kept = kept + bin_shares(logits, MUSIC, columns) * (&input - &voice);
    }
    let mut output = kept * (1.0 - dry_share) + input * dry_share;
    if target.is_dereverberated {
        output = output + (bin_shares(logits, DIRECT, columns) - 1.0) * voice;
    }
    output
}

/// The share at `place` for each of a spectrum's `columns`.
fn bin_shares<'t, 'a>(logits: &Value<'t, 'a>, place: usize, columns: usize) -> Value<'t, 'a> {
    let band_columns = move |band: usize| {
        let bins = bins_of(band, columns / 2);
        2 * bins.start..if band + 1 < BANDS { 2 * bins.end } else { columns }
    };
    let frames = logits.values.chunks(FRAME_LOGITS);
    let shares: Vec<_> = frames
        .map(|frame| shares::band_shares(&frame[MASK_LOGITS..], place, 0.0))
        .collect();
    let mut values = vec![0.0; shares.len() * columns];
    for (row, shares) in values.chunks_mut(columns).zip(&shares) {
        for (band, &share) in shares.iter().enumerate() {
            row[band_columns(band)].fill(share);
        }
    }
    logits.custom(values, columns, move |gradient, sums| {
        for ((sums, slopes), shares) in sums.chunks_mut(FRAME_LOGITS).zip(gradient.chunks(columns)).zip(&shares) {
            for (band, share) in shares.iter().enumerate() {
                let slope: f32 = slopes[band_columns(band)].iter().sum();
                sums[MASK_LOGITS + band * SHARES + place] += slope * share * (1.0 - share);
            }
        }
    })
}

/// The voice in each frame.
fn masked<'t, 'a>(logits: &Value<'t, 'a>, frames: &'a [NoisyFrame<'a>]) -> Value<'t, 'a> {
    let columns = 2 * frames[0].spectrum.len();
    let mut spectra = vec![0.0; frames.len() * columns];
    let rows = spectra.chunks_mut(columns).zip(logits.values.chunks(FRAME_LOGITS));
    vectorized!(Arch::new(), |_simd| {
        for ((voice, logits), frame) in rows.zip(frames) {
            let logits = &logits[..MASK_LOGITS];
            mask::apply(logits, 0.0, frame.spectrum, frame.residuals, as_bins_mut(voice));
        }
    });
    let all_logits = logits.values.clone();
    logits.custom(spectra, columns, move |gradient, sums| {
        let rows = all_logits.chunks(FRAME_LOGITS).zip(sums.chunks_mut(FRAME_LOGITS));
        vectorized!(Arch::new(), |_simd| {
            for (((logits, sums), slopes), frame) in rows.zip(gradient.chunks(columns)).zip(frames) {
                trace_mask(&logits[..MASK_LOGITS], frame, as_bins(slopes), &mut sums[..MASK_LOGITS]);
            }
        });
    })
}

#[inline(always)]
fn trace_mask(logits: &[f32], frame: &NoisyFrame, slopes: &[Complex32], sums: &mut [f32]) {
    let squashed = mask::squashed(logits, 0.0);
    let bands = mask::weights(&squashed)
        .into_iter()
        .zip(sums.as_chunks_mut::<BASES>().0);
    for (band, (weights, sums)) in bands.enumerate() {
        let mut by_weights = [0.0; BASES];
        mask::for_each_bin(
            band,
            frame.spectrum,
            frame.residuals,
            #[inline(always)]
            |bin, bases| {
                for (sum, basis) in by_weights.iter_mut().zip(bases) {
                    *sum += basis.re * slopes[bin].re + basis.im * slopes[bin].im;
                }
            },
        );
        let gain = weights[0];
        for basis in 0..BASES {
            sums[basis] += by_weights[basis] * gain * LIMITS[basis] * (1.0 - squashed[band][basis].powi(2));
        }
        // Every weight is the gain times something, so the gain's logit moves them all in proportion.
        let along_weights: f32 = by_weights
            .iter()
            .zip(weights)
            .map(|(slope, weight)| slope * weight)
            .sum();
        sums[0] += (1.0 - gain) * along_weights;
    }
}

/// Overlap-add, as one row. It runs from the middle of the first frame's two hops to the middle of the last one's.
pub fn synthesised<'t, 'a>(spectra: &Value<'t, 'a>, framing: Framing) -> Value<'t, 'a> {
    let columns = spectra.columns;
    let mut synthesis = Synthesis::new(framing);
    let mut samples = Vec::new();
    for spectrum in spectra.values.chunks(columns) {
        samples.extend(synthesis.add(as_bins(spectrum).iter().copied()));
    }
    samples.drain(..framing.hop);
    let length = samples.len();
    spectra.custom(samples, length, move |gradient, sums| {
        let mut fourier = Fourier::new(framing.window);
        let window = [
            &vec![0.0; framing.window - 2 * framing.hop][..],
            &framing.synthesis_window(),
        ]
        .concat();
        let padded = [
            &vec![0.0; framing.window - framing.hop],
            gradient,
            &vec![0.0; framing.hop],
        ]
        .concat();
        for (sums, frame) in sums
            .chunks_mut(columns)
            .zip(padded.windows(framing.window).step_by(framing.hop))
        {
            fourier.forward_windowed(frame, &window);
            // The inverse transform counts every bin twice, but the first and the last.
            fourier.bins[0] *= 0.5;
            fourier.bins[framing.window / 2] *= 0.5;
            for (sum, bin) in as_bins_mut(sums).iter_mut().zip(&fourier.bins) {
                *sum += bin * 2.0;
            }
        }
    })
}

/// The spectra of a signal's half-overlapping frames of `window` samples.
pub fn analysed<'t, 'a>(signal: &Value<'t, 'a>, window: usize) -> Value<'t, 'a> {
    let framing = Framing {
        window,
        hop: window / 2,
    };
    let weights = framing.analysis_window();
    let columns = 2 * framing.bins();
    let mut fourier = Fourier::new(window);
    let mut spectra = Vec::new();
    for frame in signal.values.windows(window).step_by(framing.hop) {
        fourier.forward_windowed(frame, &weights);
        spectra.extend(bytemuck::cast_slice::<_, f32>(&fourier.bins));
    }
    signal.custom(spectra, columns, move |gradient, sums| {
        let mut fourier = Fourier::new(window);
        for (index, slopes) in gradient.chunks(columns).enumerate() {
            fourier.bins.copy_from_slice(as_bins(slopes));
            fourier.bins[0] *= 2.0;
            fourier.bins[window / 2] *= 2.0;
            fourier.inverse();
            for ((sum, sample), weight) in sums[index * framing.hop..]
                .iter_mut()
                .zip(&fourier.samples)
                .zip(&weights)
            {
                *sum += 0.5 * sample * weight;
            }
        }
    })
}

/// The inner product of two sets of spectra in each band, scaled so that a frame's sum is its mean square.
pub fn band_products<'t, 'a>(left: &Value<'t, 'a>, right: &Value<'t, 'a>) -> Value<'t, 'a> {
    let bins = (0..BANDS).map(|band| bins_of(band, left.columns / 2));
    let sums = (left * right).sum_columns(bins.map(|bins| 2 * bins.start..2 * bins.end).collect());
    sums / kalmer_engine::dsp::CORE_HOP as f32
}
