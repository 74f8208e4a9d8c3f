//! Test signals, and measures of them.

use kalmer::{Controls, Denoiser};
#[allow(unused_imports, reason = "each test program uses some")]
pub use kalmer_engine::synthetic::{hiss, in_room, sum, voice};

pub fn scaled(samples: &[f32], gain: f32) -> Vec<f32> {
    samples.iter().map(|sample| gain * sample).collect()
}

pub fn interleaved(left: &[f32], right: &[f32]) -> Vec<f32> {
    left.iter()
        .zip(right)
        .flat_map(|(&left, &right)| [left, right])
        .collect()
}

pub fn side(stereo: &[f32], side: usize) -> Vec<f32> {
    stereo.iter().skip(side).step_by(2).copied().collect()
}

pub fn tone(rate: u32, length: usize, hertz: f64, amplitude: f32) -> Vec<f32> {
    (0..length)
        .map(|index| amplitude * (std::f64::consts::TAU * hertz * index as f64 / f64::from(rate) + 1.0).sin() as f32)
        .collect()
}

/// A tone that rises from `hertz` by 300 Hz a second. It survives any codec, and matches itself at no other time.
pub fn sweep(rate: u32, length: usize, hertz: f64) -> Vec<f32> {
    let sample = |index: usize| {
        let seconds = index as f64 / f64::from(rate);
        0.3 * (std::f64::consts::TAU * (hertz + 150.0 * seconds) * seconds).sin() as f32
    };
    (0..length).map(sample).collect()
}

/// Applies a gain that is given as a function of the frequency in Hz. The ends wrap round.
pub fn filtered(rate: u32, samples: &[f32], gain: impl Fn(f32) -> f32) -> Vec<f32> {
    let mut planner = realfft::RealFftPlanner::new();
    let forward = planner.plan_fft_forward(samples.len());
    let mut samples = samples.to_vec();
    let mut spectrum = forward.make_output_vec();
    forward.process(&mut samples, &mut spectrum).unwrap();
    let length = samples.len() as f32;
    for (index, bin) in spectrum.iter_mut().enumerate() {
        *bin *= gain(index as f32 * rate as f32 / length) / length;
    }
    let inverse = planner.plan_fft_inverse(samples.len());
    inverse.process(&mut spectrum, &mut samples).unwrap();
    samples
}

/// The level between two frequencies, in dB.
pub fn band_level(rate: u32, samples: &[f32], band: std::ops::Range<f32>) -> f32 {
    level(&filtered(rate, samples, |hertz| band.contains(&hertz).into()))
}

/// A voice, and the same in white noise 5 dB below it.
pub fn noisy_voice(rate: u32, seconds: f32) -> (Vec<f32>, Vec<f32>) {
    let length = (seconds * rate as f32) as usize;
    let clean = voice(rate, length, 0.08, 1);
    let noisy = sum(&clean, &hiss(length, 0.045, 2));
    (clean, noisy)
}

/// The RMS in dB.
pub fn level(samples: &[f32]) -> f32 {
    10.0 * (samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() / samples.len() as f64).log10() as f32
}

pub fn snr(clean: &[f32], estimate: &[f32]) -> f32 {
    assert_eq!(clean.len(), estimate.len());
    level(clean) - level(&sum(clean, &scaled(estimate, -1.0)))
}

/// The sharpest bend in a signal. A click in a low tone shows as a large one.
pub fn sharpest_bend(samples: &[f32]) -> f32 {
    samples
        .windows(3)
        .map(|three| (three[0] - 2.0 * three[1] + three[2]).abs())
        .fold(0.0, f32::max)
}

pub fn controls(change: impl FnOnce(&mut Controls)) -> Controls {
    let mut controls = Controls::default();
    change(&mut controls);
    controls
}

/// Runs a denoiser to the end of the input, and takes its latency out.
pub fn finish(denoiser: &mut Denoiser, input: &[f32]) -> Vec<f32> {
    let delay = denoiser.latency() * denoiser.channels();
    let mut samples = [input, &vec![0.0; delay]].concat();
    denoiser.process(&mut samples);
    samples.split_off(delay)
}

pub fn clean(rate: u32, channels: usize, controls: Controls, input: &[f32]) -> Vec<f32> {
    let mut denoiser = Denoiser::new(rate, channels, controls.iterations).unwrap();
    denoiser.set_controls(controls);
    finish(&mut denoiser, input)
}
