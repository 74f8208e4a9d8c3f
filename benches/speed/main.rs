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
use kalmer::internals::simd::{Arch, Simd, vectorized};
use kalmer::internals::voiced::{LONGEST_PERIOD, ORDER, SpeechModel, VoicedSmoother, Voicing};
use kalmer::{Denoiser, Method};

/// Long enough for each contender to meet a quiet moment on a shared machine.
const RACE: Duration = Duration::from_secs(15);
const FRAME: usize = 480;

type Contender<'a> = (String, Box<dyn FnMut() + 'a>);

/// Each contender's best time in seconds. They take turns, so that a busy machine slows them alike.
fn race(contenders: &mut [Contender]) -> Vec<f64> {
    let mut best = vec![f64::MAX; contenders.len()];
    let end = Instant::now() + RACE;
    while Instant::now() < end {
        for ((_, run), best) in contenders.iter_mut().zip(&mut best) {
            let started = ThreadTime::now();
            run();
            *best = best.min(started.elapsed().as_secs_f64());
        }
    }
    best
}

fn kalmer(name: &str, method: Method, input: Vec<f32>) -> Contender<'static> {
    let mut denoiser = Denoiser::new(48_000, 1, 3).unwrap();
    denoiser.set_controls(signals::controls(|controls| controls.method = method));
    let run = move || {
        denoiser.reset();
        black_box(input.clone())
            .chunks_mut(FRAME)
            .for_each(|block| denoiser.process(block));
    };
    (name.into(), Box::new(run))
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
        let (_loaded, mut output) = (&library, [0.0; FRAME]);
        for frame in input.chunks_exact(FRAME) {
            // SAFETY: the library is still loaded, and both buffers hold its 480 samples.
            unsafe { process(state, output.as_mut_ptr(), frame.as_ptr()) };
        }
    };
    Some(("RNNoise".into(), Box::new(run)))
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
    let (pcm, mut port) = (signals::scaled(&speech, 32_768.0), nnnoiseless::DenoiseState::new());
    let run_port = || {
        pcm.chunks_exact(FRAME)
            .for_each(|frame| _ = black_box(port.process_frame(&mut [0.0; FRAME], frame)))
    };
    let mut contenders: Vec<Contender> = vec![kalmer("studio", Method::Studio, speech.clone())];
    contenders.extend(rnnoise(&pcm));
    contenders.push(("nnnoiseless".into(), Box::new(run_port)));
    // One sound first, so that the engine has to fall asleep by itself.
    for (name, sample) in [("studio, silence", 0.0), ("studio, denormals", 1e-40)] {
        contenders.push(kalmer(
            name,
            Method::Studio,
            [vec![0.1], vec![sample; speech.len() - 1]].concat(),
        ));
    }
    contenders.push(kalmer(
        "studio, -200 dBFS",
        Method::Studio,
        signals::scaled(&speech, 1e-9),
    ));
    contenders.extend(
        Method::ALL[1..]
            .iter()
            .map(|&method| kalmer(method.name(), method, speech.clone())),
    );

    let times = race(&mut contenders);
    println!("48 kHz mono          % of a core   against studio   studio against it");
    for ((name, _), time) in contenders.iter().zip(&times) {
        println!(
            "{name:<20} {:>11.2} {:>16.2} {:>19.2}",
            4_800_000.0 * time / speech.len() as f64,
            time / times[0],
            times[0] / time
        );
    }
}

/// Multiply-adds with nothing to wait for. Returns how many.
#[inline(always)]
fn saturate<S: Simd>(simd: S) -> f64 {
    let (mut sums, factor) = (black_box([simd.splat_f32s(0.5); 12]), black_box(simd.splat_f32s(0.5)));
    for _ in 0..1_000_000 {
        sums.iter_mut()
            .for_each(|sum| *sum = simd.mul_add_e_f32s(*sum, factor, factor));
    }
    black_box(sums);
    12e6 * S::F32_LANES as f64
}

fn filters() {
    let (arch, noisy) = (Arch::new(), signals::hiss(8000, 1.0, 1));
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
    let (mut ours, mut theirs, mut peak) = (vec![0.0; noisy.len()], vec![0.0; noisy.len()], 0.0);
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
        Box::new(smoother) as Box<dyn FnMut()>,
        Box::new(plain),
        Box::new(saturated),
    ]
    .map(|run| (String::new(), run));
    // SAFETY: nothing here relies on subnormal numbers. The engine runs in the same mode.
    let times = unsafe { no_denormals::no_denormals(|| race(&mut contenders)) };
    drop(contenders);
    report_filters(&times, peak, &models, (&ours, &theirs));
}

fn report_filters(times: &[f64], peak: f64, models: &[SpeechModel], (ours, theirs): (&[f32], &[f32])) {
    assert!(
        signals::snr(&ours[..ours.len() - 1], &theirs[1..]) > 80.0,
        "the two filters disagree"
    );
    // Without padding: the trapezium of rows, the columns of both runs of taps, and the passes over the vectors.
    let needed = |model: &SpeechModel| {
        let (rows, span) = (
            model.voicing.map_or(0, |voicing| voicing.period) + ORDER,
            LONGEST_PERIOD + ORDER,
        );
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
