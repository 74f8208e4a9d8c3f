//! Takes each voice out of the other people's microphones, down to their room tone.
//!
//! In each frame the microphones are taken in turn, from the one that is nearest to the sound. Each loses what the voices
//! before it account for. The first loses nothing, so no word can be taken from all.

use std::array::from_fn;

use anyhow::Result;
use kalmer_engine::dsp::stft::{Framing, Synthesis};
use kalmer_stream::{BLOCK_FRAMES, Tape};

use super::coupling::{Couplings, Survey};
use super::frames::{self, BANDS, Bands, Frame, Microphone};
use crate::envelope::{Envelope, EnvelopeMeter, step_frames};
use crate::format::Format;
use crate::workshop::Workshop;

/// Every other frame tells enough of the couplings.
const SURVEY_STRIDE: usize = 2;
/// The share of a voice's power that rings on in the room from one frame to the next.
const RINGING: f32 = 0.75;
/// The same for the power by which the microphones are ranked.
const RANKING_MEMORY: f32 = 0.85;
/// Bleed varies about its estimate, so a silent person's microphone loses this many times as much (12 dB).
const MARGIN: f32 = 16.0;
/// A person speaks if this share of the microphone's power is more than that, and goes on counting as speaking for a while.
const LEAST_OWN_SHARE: f32 = 0.2;
const SPEAKING_SECONDS: f32 = 0.25;
/// A speaker's band is lowered by no more than 10 dB.
const LEAST_SPEAKING_GAIN: f32 = 0.316;

/// One person, on the talk's timeline.
pub struct Separated {
    pub tape: Tape,
    pub envelope: Envelope,
    /// For each step: whether most of what the microphone heard has stayed.
    pub is_own: Vec<bool>,
}

/// What is followed of one microphone.
#[derive(Clone)]
struct Hearing {
    /// Its own person's power, with the ringing of the last frames.
    voice: Bands,
    recent_power: f32,
    /// From 0 to 1.
    speaking: f32,
}

/// The gains of all microphones.
struct Canceller {
    couplings: Couplings,
    hearings: Vec<Hearing>,
    hop_seconds: f32,
}

impl Canceller {
    fn gains(&mut self, frames: &[Frame]) -> Vec<Bands> {
        for ((hearing, frame), trim) in self.hearings.iter_mut().zip(frames).zip(&self.couplings.trims) {
            hearing.recent_power = RANKING_MEMORY * hearing.recent_power + trim * frame.powers.iter().sum::<f32>();
        }
        let mut ranking: Vec<usize> = (0..frames.len()).collect();
        ranking.sort_by(|&left, &right| {
            self.hearings[right]
                .recent_power
                .total_cmp(&self.hearings[left].recent_power)
        });
        let mut gains = vec![[1.0; BANDS]; frames.len()];
        for (rank, &microphone) in ranking.iter().enumerate() {
            let mut bleed = [0.0; BANDS];
            for &other in &ranking[..rank] {
                let (shares, voice) = (&self.couplings.bleed[microphone][other], &self.hearings[other].voice);
                bleed = from_fn(|band| bleed[band] + shares[band] * voice[band]);
            }
            gains[microphone] = self.own_gains(microphone, &frames[microphone].powers, &bleed);
        }
        gains
    }

    fn own_gains(&mut self, microphone: usize, powers: &Bands, bleed: &Bands) -> Bands {
        let (hearing, floor) = (&mut self.hearings[microphone], &self.couplings.floors[microphone]);
        let beyond_doubt: Bands = from_fn(|band| (powers[band] - MARGIN * (bleed[band] + floor[band])).max(0.0));
        let speaks = beyond_doubt.iter().sum::<f32>() > LEAST_OWN_SHARE * powers.iter().sum::<f32>();
        hearing.speaking = f32::from(speaks).max(hearing.speaking - self.hop_seconds / SPEAKING_SECONDS);
        let margin = MARGIN.powf(1.0 - hearing.speaking);
        let gains: Bands = from_fn(|band| {
            let power = powers[band] + f32::MIN_POSITIVE;
            let least = (floor[band] / power).sqrt().max(LEAST_SPEAKING_GAIN * hearing.speaking);
            (1.0 - margin * bleed[band] / power).max(least).min(1.0)
        });
        hearing.voice =
            from_fn(|band| (powers[band] * gains[band].powi(2) - floor[band]).max(RINGING * hearing.voice[band]));
        gains
    }
}

/// One person's way from spectra to a tape.
struct Recorder {
    synthesis: Synthesis,
    tape: Tape,
    meter: EnvelopeMeter,
    waiting: Vec<f32>,
    /// For each step: the power that stayed, less that which went.
    balances: Vec<f32>,
}

impl Recorder {
    fn new(framing: Framing, sample_rate: u32, workshop: &Workshop) -> Result<Self> {
        Ok(Self {
            synthesis: Synthesis::new(framing),
            tape: workshop.tape(1)?,
            meter: EnvelopeMeter::new(Format::new(sample_rate, 1)),
            waiting: Vec::new(),
            balances: Vec::new(),
        })
    }

    /// Keeps so many `samples` of the hop that this frame completes.
    fn add(&mut self, frame: &mut Frame, gains: &Bands, step: usize, samples: usize) -> Result<()> {
        self.balances.resize(step + 1, 0.0);
        for (band, &gain) in gains.iter().enumerate() {
            self.balances[step] += frame.powers[band] * (2.0 * gain * gain - 1.0);
            frame.band_mut(band).iter_mut().for_each(|bin| *bin *= gain);
        }
        self.waiting
            .extend(&self.synthesis.add(frame.spectrum.iter().copied())[..samples]);
        if self.waiting.len() >= BLOCK_FRAMES {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.meter.add(&self.waiting);
        self.tape.append(&std::mem::take(&mut self.waiting))
    }

    fn finish(mut self) -> Result<Separated> {
        self.flush()?;
        Ok(Separated {
            tape: self.tape,
            envelope: self.meter.envelope,
            is_own: self.balances.iter().map(|balance| *balance > 0.0).collect(),
        })
    }
}

pub fn remove(
    microphones: Vec<Microphone>,
    sample_rate: u32,
    framing: Framing,
    workshop: &Workshop,
) -> Result<Vec<Separated>> {
    let mut survey = Survey::new(microphones.len());
    frames::for_each(&microphones, framing, SURVEY_STRIDE, workshop, |frames| {
        survey.add(frames);
        Ok(())
    })?;
    let silent = Hearing {
        voice: [0.0; BANDS],
        recent_power: 0.0,
        speaking: 0.0,
    };
    let mut canceller = Canceller {
        couplings: survey.couplings(),
        hearings: vec![silent; microphones.len()],
        hop_seconds: framing.hop_seconds(),
    };
    let recorders = microphones
        .iter()
        .map(|_| Recorder::new(framing, sample_rate, workshop));
    let mut recorders: Vec<Recorder> = recorders.collect::<Result<_>>()?;
    let (length, hop) = (frames::length(&microphones), framing.hop as u64);
    // The middle of the next frame, where the hop that it completes ends.
    let mut middle = 0_u64;
    frames::for_each(&microphones, framing, 1, workshop, |frames| {
        let samples = middle.min(length) - middle.saturating_sub(hop).min(length);
        let step = middle / step_frames(sample_rate) as u64;
        middle += hop;
        let gains = canceller.gains(frames);
        let mut each = recorders.iter_mut().zip(frames).zip(&gains);
        each.try_for_each(|((recorder, frame), gains)| recorder.add(frame, gains, step as usize, samples as usize))
    })?;
    recorders.into_iter().map(Recorder::finish).collect()
}
