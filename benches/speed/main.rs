//! CPU time, as ratios within one run.
//!
//! `RNNOISE_LIBRARY` names a `librnnoise` to compare with. `KALMER_BENCH_WAV` names 48 kHz mono speech to use in place
//! of the synthetic voice.

mod algorithm_2;
mod command;
#[path = "../../tests/support/signals.rs"]
#[allow(dead_code, reason = "shared with the tests")]
mod signals;

use std::ffi::c_void;
use std::hint::black_box;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use kalmer::internals::dsp::simd::{Arch, Simd, vectorized, without_subnormals};
use kalmer::internals::filters::voiced::{LONGEST_PERIOD, ORDER, SpeechModel, VoicedSmoother, Voicing};
use kalmer::{Config, Controls, Denoiser, Method, Mode, Music};

/// Long enough for each contender to meet a quiet moment on a shared machine.
const RACE: Duration = Duration::from_secs(15);
const FRAME: usize = 480;

/// Something that is timed.
struct Contender<'a> {
    name: &'a str,
    run: Box<dyn FnMut() + 'a>,
}

impl<'a> Contender<'a> {
    fn new(name: &'a str, run: impl FnMut() + 'a) -> Self {
        Self {
            name,
            run: Box::new(run),
        }
    }
}

/// Each contender's best time in seconds. They take turns, so that a busy machine slows them alike.
fn race(contenders: &mut [Contender]) -> Vec<f64> {
    let mut best = vec![f64::MAX; contenders.len()];
    let end = Instant::now() + RACE;
    while Instant::now() < end {
        for (contender, best) in contenders.iter_mut().zip(&mut best) {
            let started = ThreadTime::now();
            (contender.run)();
            *best = best.min(started.elapsed().as_secs_f64());
        }
    }
    best
}

fn kalmer(name: &str, mode: Mode, controls: Controls, input: Vec<f32>) -> Contender<'_> {
    let mut denoiser = Denoiser::with_config(Config::new(48_000, 1).with_mode(mode)).unwrap();
    denoiser.set_controls(controls);
    let run = move || {
        denoiser.reset();
        for block in black_box(input.clone()).chunks_mut(FRAME) {
            denoiser.process(block);
        }
    };
    Contender::new(name, run)
}

fn rnnoise(input: &[f32]) -> Option<Contender<'_>> {
    // SAFETY: the variable names a build of RNNoise, whose header declares these two functions so.
    let (library, state, process) = unsafe {
        let library = libloading::Library::new(std::env::var_os("RNNOISE_LIBRARY")?).unwrap();
        let state = library
            .get::<unsafe extern "C" fn(*const c_void) -> *mut c_void>("rnnoise_create")
            .unwrap()(std::ptr::null());
        let process = *library
            .get::<unsafe extern "C" fn(*mut c_void, *mut f32, *const f32) -> f32>("rnnoise_process_frame")
            .unwrap();
        (library, state, process)
    };
    let run = move || {
        let _loaded = &library;
        let mut output = [0.0; FRAME];
        for frame in input.chunks_exact(FRAME) {
            // SAFETY: the library is still loaded, and both buffers hold its 480 samples.
            unsafe { process(state, output.as_mut_ptr(), frame.as_ptr()) };
        }
    };
    Some(Contender::new("RNNoise", run))
}

fn engines() {
    let read = |path| {
        hound::WavReader::open(path)
            .unwrap()
            .into_samples::<i16>()
            .map(|sample| f32::from(sample.unwrap()) / 32_768.0)
            .collect()
    };
    let speech: Vec<f32> =
        std::env::var_os("KALMER_BENCH_WAV").map_or_else(|| signals::noisy_voice(48_000, 10.0).1, read);
    let pcm = signals::scaled(&speech, 32_768.0);
    let mut port = nnnoiseless::DenoiseState::new();
    let run_port = || {
        pcm.chunks_exact(FRAME)
            .for_each(|frame| _ = black_box(port.process_frame(&mut [0.0; FRAME], frame)))
    };
    let studio = |name, input| kalmer(name, Mode::Full, Controls::default(), input);
    let mut contenders = vec![studio("studio", speech.clone())];
    contenders.extend(rnnoise(&pcm));
    contenders.push(Contender::new("nnnoiseless", run_port));
    let one_iteration = signals::controls(|controls| controls.iterations = 1);
    contenders.push(kalmer("studio, 1 iteration", Mode::Full, one_iteration, speech.clone()));
    contenders.push(kalmer("live", Mode::Live, Controls::default(), speech.clone()));
    let all_on = signals::controls(|controls| {
        controls.dereverb = 1.0;
        controls.music = Music::Keep;
        controls.level = true;
    });
    for (name, mode) in [("studio, all on", Mode::Full), ("live, all on", Mode::Live)] {
        contenders.push(kalmer(name, mode, all_on, speech.clone()));
    }
    // One sound first, so that the engine has to fall asleep by itself.
    for (name, sample) in [("studio, silence", 0.0), ("studio, denormals", 1e-40)] {
        contenders.push(studio(name, [vec![0.1], vec![sample; speech.len() - 1]].concat()));
    }
    contenders.push(studio("studio, -200 dBFS", signals::scaled(&speech, 1e-9)));
    for &method in &Method::ALL[1..] {
        let controls = signals::controls(|controls| controls.method = method);
        contenders.push(kalmer(method.name(), Mode::Full, controls, speech.clone()));
    }

    let times = race(&mut contenders);
    println!(
        "48 kHz mono          % of a core   against studio   against {}",
        contenders[1].name
    );
    let audio_seconds = speech.len() as f64 / 48_000.0;
    for (Contender { name, .. }, time) in contenders.iter().zip(&times) {
        let percent = 100.0 * time / audio_seconds;
        println!(
            "{name:<20} {percent:>11.2} {:>16.2} {:>17.2}",
            time / times[0],
            time / times[1]
        );
    }
}

/// Multiply-adds with nothing to wait for. Returns how many.
#[inline(always)]
fn saturate<S: Simd>(simd: S) -> f64 {
    let mut sums = black_box([simd.splat_f32s(0.5); 12]);
    let factor = black_box(simd.splat_f32s(0.5));
    for _ in 0..1_000_000 {
        for sum in sums.iter_mut() {
            *sum = simd.mul_add_e_f32s(*sum, factor, factor);
        }
    }
    black_box(sums);
    12e6 * S::F32_LANES as f64
}

fn filters() {
    let arch = Arch::new();
    let noisy = signals::hiss(8000, 1.0, 1);
    // Always voiced, at periods from 20 to 160: harder than speech, in which the smoother also rests.
    let model = |time: usize| SpeechModel {
        envelope: [1.1, -0.6, 0.2, -0.1, 0.1, -0.1, 0.05, -0.05, 0.02, -0.02],
        voicing: Some(Voicing {
            period: 20 + time * 141 / noisy.len(),
            periodicity: 0.8,
        }),
        excitation_variance: 0.3,
    };
    let models: Vec<SpeechModel> = (0..noisy.len()).map(model).collect();
    let mut ours = vec![0.0; noisy.len()];
    let mut theirs = vec![0.0; noisy.len()];
    let mut peak = 0.0;
    let smoother = || {
        let mut filter = VoicedSmoother::new(LONGEST_PERIOD);
        vectorized!(
            arch,
            |simd| for (block, output) in ours.as_chunks_mut().0.iter_mut().enumerate() {
                *output = filter.filter(simd, &models.as_chunks().0[block], &noisy.as_chunks().0[block], 1.0);
            }
        );
    };
    // The yardstick gets the same instruction set.
    let plain = || {
        let mut filter = algorithm_2::Algorithm2::new();
        vectorized!(arch, |_simd| for time in 0..noisy.len() {
            theirs[time] = filter.step(&models[time], if time > 0 { noisy[time - 1] } else { 0.0 }, 1.0);
        });
    };
    let saturated = || peak = vectorized!(arch, |simd| saturate(simd));
    let mut contenders = [
        Contender::new("smoother", smoother),
        Contender::new("Algorithm 2", plain),
        Contender::new("peak", saturated),
    ];
    let times = without_subnormals(|| race(&mut contenders));
    drop(contenders);
    report_filters(&times, peak, &models, &ours, &theirs);
}

fn report_filters(times: &[f64], peak: f64, models: &[SpeechModel], ours: &[f32], theirs: &[f32]) {
    assert!(
        signals::snr(&ours[..ours.len() - 1], &theirs[1..]) > 80.0,
        "the two filters disagree"
    );
    // Without padding: the trapezium of rows, the columns of both runs of taps, and the passes over the vectors.
    let needed = |model: &SpeechModel| {
        let rows = model.voicing.map_or(0, |voicing| voicing.period) + ORDER;
        let span = LONGEST_PERIOD + ORDER;
        (rows * span - rows * rows / 2 + (ORDER + 1) * (rows - ORDER / 2) + ORDER * ORDER / 2 + 5 * span) as f64
    };
    let share = models.iter().map(needed).sum::<f64>() / times[0] / (peak / times[2]);
    let [smoother, plain] = [times[0], times[1]].map(|time| 1e9 * time / models.len() as f64);
    println!(
        "\nsmoother {smoother:.0} ns a sample, Algorithm 2 {plain:.0} ns: {:.1} times faster",
        plain / smoother
    );
    println!(
        "{:.0} % of the measured peak of {:.0} G multiply-adds a second",
        100.0 * share,
        peak / times[2] / 1e9
    );
}

fn main() {
    engines();
    filters();
    command::report(&signals::noisy_voice(48_000, 10.0).1);
}
