//! The hand-over, with the worker scheduled by loom or starved on purpose.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Instant;

use super::callback::Callback;
use super::switching::SHARED;
use crate::{Controls, Denoiser, Method};

const RATE: u32 = 8000;
/// At that rate.
const HAND_OVER: usize = 96;

fn tone(length: usize) -> Vec<f32> {
    (0..length)
        .map(|index| 0.5 * (0.05 * index as f32 + 1.0).sin())
        .collect()
}

fn callback(max_iterations: u8) -> Callback {
    Callback::new(Denoiser::new(RATE, 1, max_iterations).unwrap(), Arc::default()).0
}

/// Live and out of time: the callback may run a free engine, and may not wait for a claimed one.
fn play(callback: &mut Callback, block: &mut [f32], controls: Controls) {
    callback.process_by(&mut [block], controls, Some(Instant::now()));
}

fn late_blocks(callback: &Callback) -> u32 {
    callback.telemetry.late_blocks.load(Relaxed)
}

/// A host that checks each sample. With Reduction at zero, cleaned and dry samples are the same, so one that is lost,
/// repeated or shifted shows.
struct Host {
    callback: Callback,
    played: usize,
    live: bool,
}

/// One of a host's calls.
#[derive(Clone, Copy, Debug)]
enum Call {
    Play(usize),
    Reset,
}

impl Host {
    fn make(&mut self, call: Call) {
        let Call::Play(frames) = call else {
            self.played = 0;
            return self.callback.reset();
        };
        let mut controls = Controls::default();
        controls.method = Method::Subtraction;
        controls.reduction = 0.0;
        let ramp = |delay| (self.played..self.played + frames).map(move |time| (time + 1).saturating_sub(delay) as f32);
        let mut block: Vec<f32> = ramp(0).collect();
        self.callback
            .process_by(&mut [&mut block], controls, self.live.then(Instant::now));
        assert_eq!(block, ramp(self.callback.latency()).collect::<Vec<_>>());
        self.played += frames;
    }
}

/// Makes the calls beside a worker, in the one order that loom picks. Returns whether a block was late.
fn race(calls: [Call; 3], live: bool) -> bool {
    let mut host = Host {
        callback: callback(1),
        played: 0,
        live,
    };
    let engine = host.callback.engine().clone();
    let latency = host.callback.latency();
    host.make(Call::Play(latency));
    host.make(Call::Play(HAND_OVER / 2));

    SHARED.set(Some(Default::default()));
    let worker = spawn(move || (0..2).for_each(|_| _ = engine.serve()));
    for call in calls {
        host.make(call);
    }
    worker.join().unwrap();
    SHARED.set(None);

    let late = late_blocks(&host.callback);
    host.make(Call::Play(latency + HAND_OVER));
    assert_eq!(late_blocks(&host.callback), late, "no recovery from {calls:?}");
    late > 0
}

/// With more stack than loom's own, for the engine.
fn spawn(run: impl FnOnce() + Send + 'static) -> loom::thread::JoinHandle<()> {
    loom::thread::Builder::new().stack_size(1 << 16).spawn(run).unwrap()
}

#[test]
fn every_interleaving_stays_aligned_and_recovers_and_only_live_blocks_are_late() {
    let short = Call::Play(HAND_OVER / 2 + 1);
    let long = Call::Play(5 * HAND_OVER);
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    for calls in [
        [short, short, long],
        [long, short, Call::Reset],
        [short, Call::Reset, long],
    ] {
        for live in [true, false] {
            let late_orders = Arc::new(AtomicUsize::new(0));
            let count = late_orders.clone();
            model.check(move || {
                let count = count.clone();
                spawn(move || _ = count.fetch_add(race(calls, live).into(), Relaxed))
                    .join()
                    .unwrap();
            });
            assert_eq!(late_orders.load(Relaxed) > 0, live, "{calls:?}");
        }
    }
}

#[test]
fn output_that_is_given_early_is_the_engines_own_through_automation_sleep_and_resets() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut controls = Controls::default();
    let mut engine = Denoiser::new(RATE, 1, 4).unwrap();
    let mut callback = callback(4);
    let mut output = Vec::new();
    let mut expected = vec![0.0; HAND_OVER];
    for stretch in 0..120 {
        if random.u8(..5) == 0 {
            callback.reset();
            engine.reset();
            expected[output.len()..].fill(0.0);
        }
        // Sound on an offset, then a silence about as long as it takes to fall asleep.
        let mut input: Vec<f32> = match stretch % 2 {
            0 => (0..random.usize(..4000)).map(|_| random.f32()).collect(),
            _ => vec![0.0; random.usize(3800..4200)],
        };
        for block in input.chunks_mut(random.usize(1..300)) {
            if random.u8(..8) == 0 {
                let method = *random.choice(Method::ALL).unwrap();
                controls.method = method;
                controls.iterations = random.u8(1..=4);
                controls.mix = random.f32();
            }
            let mut copy = block.to_vec();
            engine.set_controls(controls);
            engine.process(&mut copy);
            expected.extend(copy);
            callback.process_by(&mut [block], controls, None);
            for _ in 0..random.u8(..3) {
                _ = callback.engine().serve();
            }
        }
        output.extend(input);
    }
    let mut pairs = output.iter().zip(&expected);
    assert_eq!(pairs.position(|(found, expected)| found != expected), None);
}

#[test]
fn no_live_block_is_late_while_the_engine_is_free_even_with_no_worker() {
    for (max_iterations, size) in [(1, 1), (3, 8), (6, 64), (6, 700)] {
        let mut callback = callback(max_iterations);
        // The last change, from the method that is ready soonest to one that is ready last, leaves most to make up.
        for method in [Method::Studio, Method::Subtraction, Method::Voiced] {
            let mut controls = Controls::default();
            controls.method = method;
            controls.iterations = max_iterations;
            for block in tone(RATE as usize).chunks_mut(size) {
                play(&mut callback, block, controls);
            }
            assert_eq!(late_blocks(&callback), 0, "{method:?} in blocks of {size}");
        }
    }
}

#[test]
fn the_default_settings_ride_out_a_stall_of_35_ms_at_any_moment() {
    let mut callback = callback(3);
    let millisecond = 8;
    let engine = callback.engine().clone();
    // The cycle has no factor in common with the hop, so the stall meets each phase of it.
    for (index, block) in tone(8 * RATE as usize).chunks_mut(millisecond).enumerate() {
        let claim = (index % 101 >= 101 - 35).then(|| engine.claim());
        play(&mut callback, block, Controls::default());
        while claim.is_none() && engine.serve().is_some() {}
    }
    assert_eq!(late_blocks(&callback), 0);
}

#[test]
fn a_starved_worker_costs_a_faded_stretch_of_dry_signal() {
    let mut controls = Controls::default();
    controls.method = Method::Subtraction;
    // A short stall, and one so long that the ring overflows.
    for stall in [100..120, 100..400] {
        let mut starved = callback(1);
        let input = tone(64 * 700);
        let engine = starved.engine().clone();
        let latency = starved.latency();
        let mut output = input.clone();
        let mut expected = input.clone();
        callback(1).process_by(&mut [&mut expected], controls, None);
        for (index, block) in output.chunks_mut(64).enumerate() {
            let _claim = stall.contains(&index).then(|| engine.claim());
            play(&mut starved, block, controls);
        }
        let dry = 64 * (stall.start + 3)..64 * stall.end;
        assert_eq!(output[dry.clone()], input[dry.start - latency..dry.end - latency]);
        assert!(late_blocks(&starved) as usize >= stall.len() - 2);
        let steepest = output[2 * latency..]
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .fold(0.0, f32::max);
        assert!(steepest < 0.06, "{steepest}");
        let end = 64 * 690;
        for (found, expected) in output[end..].iter().zip(&expected[end..]) {
            assert!((found - expected).abs() < 0.1, "no recovery from a stall in {stall:?}");
        }
        if stall.len() <= 20 {
            assert!(output[64 * 130..] == expected[64 * 130..], "a short stall left a trace");
        }
    }
}

#[test]
fn a_bounce_waits_for_a_starved_worker_and_loses_nothing() {
    let mut starved = callback(1);
    let mut output = tone(40_000);
    let mut expected = tone(40_000);
    callback(1).process_by(&mut [&mut expected], Controls::default(), None);
    let engine = starved.engine().clone();
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Relaxed) {
                if let Some(mut claim) = engine.claim() {
                    std::thread::sleep(std::time::Duration::from_millis(20));
                    claim.work();
                }
                std::thread::sleep(std::time::Duration::from_micros(300));
            }
        });
        for block in output.chunks_mut(64) {
            starved.process(&mut [block], Controls::default(), true);
        }
        done.store(true, Relaxed);
    });
    assert_eq!(late_blocks(&starved), 0);
    assert!(output == expected, "the bounce differs");
}

#[test]
fn a_profile_takes_effect_at_the_next_block_and_is_read_without_the_engine() {
    let mut engine = Denoiser::new(RATE, 1, 1).unwrap();
    let (mut callback, mut profiles) = Callback::new(Denoiser::new(RATE, 1, 1).unwrap(), Arc::default());
    let mut play = |callback: &mut Callback, learn: bool, profile| {
        let mut controls = Controls::default();
        controls.learn = learn;
        let mut expected = tone(4000);
        let mut output = expected.clone();
        if let Some(profile) = profile {
            engine.set_profile(profile);
        }
        engine.set_controls(controls);
        engine.process(&mut expected);
        callback.process_by(&mut [&mut output], controls, None);
        while callback.engine().serve().is_some() {}
        assert!(output[HAND_OVER..] == expected[..4000 - HAND_OVER]);
        engine.profile()
    };
    let learned = play(&mut callback, true, None);
    let shared = callback.engine().clone();
    let claim = shared.claim();
    assert!(learned.is_some());
    assert_eq!(profiles.get(), learned);
    profiles.set(None);
    assert_eq!(profiles.get(), None);
    drop(claim);
    play(&mut callback, false, Some(None));
    profiles.set(learned.clone());
    play(&mut callback, false, Some(learned.clone()));
    assert_eq!(profiles.get(), learned);
}
