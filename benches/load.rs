//! Plays instances of the plugin through a CLAP host in real time, in blocks of 64 samples at 48 kHz, and times the
//! callback. `-- INSTANCES SECONDS` replaces the default of 16 for 600, and a last word `live` or `best` sets that mode or quality.
//! The word `broken` turns Repair on, and plays sound that is all clipped or all clicks.
//! It fails if any block is not what a bounce gives.

#[path = "../tests/support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use support::host::{Plugin, bundle};
use support::signals::noisy_voice;

const BLOCK: usize = 64;
/// Stalls this long are counted, to show how rough the machine was.
const STALL: Duration = Duration::from_millis(10);

/// What one run gave.
struct Run {
    /// For each instance, a hash of each block.
    hashes: Vec<Vec<u32>>,
    /// The time of each callback.
    times: Vec<Duration>,
    /// For each sleep of the host's own, how long after the agreed time it woke.
    oversleeps: Vec<Duration>,
}

/// Plays the take over and over.
fn play(instances: usize, blocks: usize, take: &[f32], paced: bool) -> Run {
    let settings = match std::env::args()
        .find(|word| ["live", "best", "broken"].contains(&word.as_str()))
        .as_deref()
    {
        Some("live") => [("Mode", "live")],
        Some("best") => [("Quality", "best")],
        Some(_) => [("Repair", "On")],
        None => [("Mode", "full")],
    };
    let mut plugins: Vec<Plugin> = (0..instances)
        .map(|_| Plugin::started(&bundle(), 48_000, 1, &settings))
        .collect();
    // Filled, so that no page is first touched while playing.
    let mut run = Run {
        hashes: vec![vec![1; blocks]; instances],
        times: vec![Duration::MAX; blocks * instances],
        oversleeps: vec![Duration::from_nanos(1); blocks],
    };
    let started = Instant::now();
    for (index, input) in take.chunks_exact(BLOCK).cycle().take(blocks).enumerate() {
        let due = started + Duration::from_secs_f64((index * BLOCK) as f64 / 48_000.0);
        if let Some(wait) = due.checked_duration_since(Instant::now()).filter(|_| paced) {
            std::thread::sleep(wait);
            run.oversleeps[index] = due.elapsed();
        }
        for (instance, plugin) in plugins.iter_mut().enumerate() {
            let mut block = input.to_vec();
            plugin.block(&mut block, []);
            run.hashes[instance][index] = block
                .iter()
                .fold(0, |hash: u32, sample| hash.wrapping_mul(31) ^ sample.to_bits());
            run.times[index * instances + instance] = plugin.duration;
        }
    }
    run
}

/// Clips the first half harder each second, and fills the second with clicks.
fn break_up(take: &mut [f32]) {
    let (clipped, clicking) = take.split_at_mut(take.len() / 2);
    for (decibels, second) in (20..).step_by(10).zip(clipped.chunks_mut(48_000)) {
        let gain = 10.0_f32.powf(decibels as f32 / 20.0);
        second
            .iter_mut()
            .for_each(|sample| *sample = (gain * *sample).clamp(-1.0, 1.0));
    }
    clicking.iter_mut().step_by(500).for_each(|sample| *sample += 0.5);
}

/// As a host does for its audio thread.
fn raise_priority() -> bool {
    #[cfg(unix)]
    let result = {
        use thread_priority::*;
        set_thread_priority_and_policy(
            thread_native_id(),
            ThreadPriority::Max,
            ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo),
        )
    };
    #[cfg(not(unix))]
    let result = thread_priority::ThreadPriority::Max.set_for_current();
    result.is_ok()
}

fn main() {
    let numbers: Vec<usize> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    let instances = *numbers.first().unwrap_or(&16);
    let seconds = *numbers.get(1).unwrap_or(&600);
    let mut take = noisy_voice(48_000, 10.0).1;
    if std::env::args().any(|word| word == "broken") {
        break_up(&mut take);
    }
    let blocks = seconds * 48_000 / BLOCK;
    let bounce = play(1, blocks, &take, false).hashes.remove(0);
    let count_wrong = |hashes: Vec<Vec<u32>>| {
        hashes
            .iter()
            .flat_map(|hashes| hashes.iter().zip(&bounce))
            .filter(|(found, right)| found != right)
            .count()
    };
    let lost = count_wrong(play(instances, blocks / 20, &take, false).hashes);

    let real_time = raise_priority();
    let spent = ProcessTime::now();
    let Run {
        hashes,
        mut times,
        oversleeps,
    } = play(instances, blocks, &take, true);
    let load = 100.0 * spent.elapsed().as_secs_f64() / seconds as f64;
    let late = count_wrong(hashes);
    times.sort();
    let share = |quantile: f64| {
        100.0 * times[((times.len() - 1) as f64 * quantile) as usize].as_secs_f64() * 48_000.0 / BLOCK as f64
    };
    println!("{instances} instances for {seconds} s, real-time priority: {real_time}, {load:.0} % of a core");
    println!(
        "callback, % of a block: median {:.2}, 99.9th percentile {:.2}, longest {:.0}",
        share(0.5),
        share(0.999),
        share(1.0)
    );
    let stalls = oversleeps.iter().filter(|oversleep| **oversleep > STALL).count();
    let worst = oversleeps.iter().max().unwrap();
    println!("the machine woke the host over {STALL:?} late {stalls} times, at worst by {worst:.0?}");
    println!(
        "blocks that differ: {late} of {} live, {lost} in a bounce of all the instances",
        times.len()
    );
    assert_eq!((late, lost), (0, 0));
}
