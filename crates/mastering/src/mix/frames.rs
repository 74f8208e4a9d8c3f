//! The spectra of all microphones, frame by frame on one timeline.

use std::array::from_fn;

use anyhow::Result;
use kalmer_engine::controls::Mode;
use kalmer_engine::dsp::Complex32;
use kalmer_engine::dsp::stft::{Analysis, Framing};
use kalmer_engine::spectral::bands::edges;
use kalmer_engine::timing::Timing;
use kalmer_stream::Tape;

use crate::workshop::Workshop;

pub const BANDS: usize = 24;
/// The first bin of each band (31.25 Hz a bin). The last band reaches to the top.
const EDGES: [usize; BANDS + 1] = edges(&[(8, 4), (14, 8), (19, 16), (22, 32), (BANDS, 96)]);
/// Frames that are read from a tape at once.
const FRAMES_PER_READ: usize = 32;

/// One value for each band.
pub type Bands = [f32; BANDS];

/// One person's cleaned channel.
pub struct Microphone {
    pub tape: Tape,
    /// The talk's sample at which it starts.
    pub start: u64,
}

/// One frame of one microphone.
pub struct Frame {
    pub spectrum: Vec<Complex32>,
    pub powers: Bands,
}

impl Frame {
    pub fn band_mut(&mut self, band: usize) -> &mut [Complex32] {
        let bins = self.spectrum.len();
        let end = if band + 1 < BANDS {
            EDGES[band + 1].min(bins)
        } else {
            bins
        };
        &mut self.spectrum[EDGES[band].min(end)..end]
    }
}

pub fn framing(sample_rate: u32) -> Result<Framing> {
    Ok(Timing::new(sample_rate, Mode::Full, 1)?.framing)
}

pub fn length(microphones: &[Microphone]) -> u64 {
    let ends = microphones
        .iter()
        .map(|microphone| microphone.start + microphone.tape.frames());
    ends.max().unwrap_or(0)
}

/// Calls `visit` with every `stride`th frame, from the one that starts a hop before the talk to the one that completes it.
pub fn for_each(
    microphones: &[Microphone],
    framing: Framing,
    stride: usize,
    workshop: &Workshop,
    mut visit: impl FnMut(&mut [Frame]) -> Result<()>,
) -> Result<()> {
    let Framing { window, hop } = framing;
    let mut analysis = Analysis::new(framing);
    let new_frame = |_| Frame {
        spectrum: vec![Complex32::ZERO; framing.bins()],
        powers: [0.0; BANDS],
    };
    let mut frames: Vec<Frame> = microphones.iter().map(new_frame).collect();
    let count = length(microphones).div_ceil(hop as u64) as usize + 1;
    for first in (0..count).step_by(FRAMES_PER_READ) {
        let start = (first as i64 - 1) * hop as i64;
        let read = |microphone: &Microphone| {
            microphone
                .tape
                .read(start - microphone.start as i64, FRAMES_PER_READ * hop + hop)
        };
        let blocks: Vec<Vec<f32>> = microphones.iter().map(read).collect::<Result<_>>()?;
        for index in (0..FRAMES_PER_READ.min(count - first)).step_by(stride) {
            for (frame, block) in frames.iter_mut().zip(&blocks) {
                frame
                    .spectrum
                    .copy_from_slice(analysis.spectrum(&block[index * hop..][..window]));
                frame.powers = from_fn(|band| frame.band_mut(band).iter().map(Complex32::norm_sqr).sum());
            }
            visit(&mut frames)?;
        }
        (workshop.watch)(0.0)?;
    }
    Ok(())
}
