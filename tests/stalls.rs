//! Hosts whose plugin's threads are stopped, as a busy machine stops them. A signal holds up a thread wherever it is,
//! so this is a program of its own, with one test.

#![cfg(target_os = "linux")]

mod support;

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::Duration;

use support::host::{Plugin, bundle};
use support::signals::*;
use support::vst3_host::Vst3;

const BLOCK: usize = 256;
const BLOCK_TIME: Duration = Duration::from_micros(BLOCK as u64 * 1_000_000 / 48_000);

static IS_STALLED: AtomicBool = AtomicBool::new(false);

extern "C" fn wait_for_release(_: i32) {
    while IS_STALLED.load(Ordering::SeqCst) {
        sleep(Duration::from_micros(200));
    }
}

/// Stops the threads of that name until [`release`]. With `only_at_work`, spares those that are asleep.
/// Returns whether it stopped any.
fn stall(name: &str, only_at_work: bool) -> bool {
    IS_STALLED.store(true, Ordering::SeqCst);
    let mut has_stopped = false;
    for task in std::fs::read_dir("/proc/self/task").unwrap().flatten() {
        let status = std::fs::read_to_string(task.path().join("stat")).unwrap_or_default();
        if status.contains(&format!("({name}) {}", if only_at_work { "R" } else { "" })) {
            let thread = task.file_name().to_str().unwrap().parse().unwrap();
            // SAFETY: the handler only reads an atomic and sleeps, and the thread is one of this process.
            unsafe {
                libc::signal(libc::SIGUSR1, wait_for_release as *const () as usize);
                libc::tgkill(libc::getpid(), thread, libc::SIGUSR1);
            }
            has_stopped = true;
        }
    }
    has_stopped
}

fn release() {
    IS_STALLED.store(false, Ordering::SeqCst);
}

/// Runs `host` while the worker is stopped for 100 ms each time that it is found at work. Returns how often that was.
fn with_stalling_worker(host: impl FnOnce()) -> usize {
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let stalls = scope.spawn(|| {
            let mut stalls = 0;
            while !is_done.load(Ordering::SeqCst) {
                if stall("kalmer-worker", true) {
                    stalls += 1;
                    sleep(Duration::from_millis(100));
                    release();
                    sleep(Duration::from_millis(10));
                }
            }
            stalls
        });
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(host));
        is_done.store(true, Ordering::SeqCst);
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        stalls.join().unwrap()
    })
}

/// Plays no faster than the clock, even after a wait, so that the host is never ahead.
fn play_in_time(samples: &mut [f32], mut process: impl FnMut(&mut [f32])) {
    for block in samples.chunks_mut(BLOCK) {
        process(block);
        sleep(BLOCK_TIME);
    }
}

fn a_bounce_that_says_so_is_exact_at_the_speed_of_playback() {
    let input = noisy_voice(48_000, 1.5).1;
    let mut clap = Plugin::started(&bundle(), 48_000, 1, &[]);
    clap.set_offline(true);
    let expected = clap.render(&input, &[], false, || BLOCK);
    let latency = clap.latency();
    let mut vst3 = Vst3::new();
    let mut bounce = |name: &str, process: &mut dyn FnMut(&mut Plugin, &mut Vst3, &mut [f32])| {
        clap.processor().unwrap().reset();
        vst3.start(true);
        let mut output = [&input[..], &vec![0.0; latency]].concat();
        let stalls = with_stalling_worker(|| play_in_time(&mut output, |block| process(&mut clap, &mut vst3, block)));
        assert!(stalls > 0, "the worker was never stopped");
        assert!(output[latency..] == expected, "the {name} bounce differs");
    };
    bounce("VST3", &mut |_, vst3, block| vst3.block(block, &[]));
    bounce("CLAP", &mut |clap, _, block| clap.block(block, []));
}

/// If a callback or a save waited for the worker, this would never end.
fn playback_and_saving_go_on_while_the_worker_holds_the_engine() {
    let input = hiss(24_000, 0.1, 1);
    let mut plugin = Vst3::new();
    plugin.start(true);
    plugin.block(&mut input[..BLOCK].to_vec(), &[]);
    let stood_in = (0..200).any(|_| {
        // Straight after a bounce and a reset.
        plugin.start(false);
        let mut output = input.clone();
        let mut is_stopped = false;
        for block in output.chunks_mut(BLOCK) {
            plugin.block(block, &[]);
            let began = std::time::Instant::now();
            while began.elapsed() < BLOCK_TIME {
                is_stopped = is_stopped || stall("kalmer-worker", true);
            }
        }
        plugin.load(&plugin.save());
        release();
        // The dry signal stands in only if the worker was stopped while it held the engine.
        output.last() == input.get(input.len() - 1 - plugin.latency())
    });
    assert!(stood_in, "the worker was never stopped while it held the engine");
}

fn removing_an_instance_with_tasks_queued_leaves_the_host_alive() {
    let last = Vst3::new();
    let mut first = Vst3::new();
    first.start(false);
    sleep(Duration::from_millis(50));
    assert!(stall("bg-worker", false));
    std::thread::scope(|scope| {
        // Loading on another thread, and a change of Max iterations, each queue a task.
        let queue_tasks = || {
            first.load(&first.save());
            first.block(&mut [0.0; 8192], &[("Max iterations", &[(0, 1.0)])]);
            first.block(&mut [0.0; 8192], &[]);
        };
        scope.spawn(queue_tasks);
    });
    let releasing = std::thread::spawn(|| {
        sleep(Duration::from_millis(300));
        release();
    });
    drop(first);
    releasing.join().unwrap();
    sleep(Duration::from_millis(50));
    drop(last);
    for _ in 0..1000 {
        let mut plugin = Vst3::new();
        plugin.start(false);
        std::thread::scope(|scope| _ = scope.spawn(|| plugin.block(&mut [0.1; 64], &[("Reduction", &[(0, 0.25)])])));
    }
}

#[test]
fn no_stalled_thread_harms_a_host() {
    removing_an_instance_with_tasks_queued_leaves_the_host_alive();
    a_bounce_that_says_so_is_exact_at_the_speed_of_playback();
    playback_and_saving_go_on_while_the_worker_holds_the_engine();
}
