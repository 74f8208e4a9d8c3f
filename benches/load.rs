//! Plays instances of the plugin through a CLAP host in real time, in blocks of 64 samples at 48 kHz, and times the
//! callback. `-- INSTANCES SECONDS` replaces the default of 16 for 600. It fails if any block is not what a bounce gives.

#[path = "../tests/support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use support::host::{Plugin, bundle};
use support::signals::noisy_voice;

const BLOCK: usize = 64;

/// Plays the take over and over. Returns a hash of each block, for each instance, and the time of each callback.
fn play(instances: usize, blocks: usize, take: &[f32], paced: bool) -> (Vec<Vec<u32>>, Vec<Duration>) {
    let mut plugins: Vec<Plugin> = (0..instances).map(|_| Plugin::started(&bundle(), 48_000, 1, &[])).collect();
    let (mut hashes, mut times) = (vec![vec![1; blocks]; instances], vec![Duration::MAX; blocks * instances]);
    let started = Instant::now();
    for (index, input) in take.chunks_exact(BLOCK).cycle().take(blocks).enumerate() {
        if paced {
            std::thread::sleep(
                Duration::from_secs_f64((index * BLOCK) as f64 / 48_000.0).saturating_sub(started.elapsed()),
            );
        }
        for (instance, plugin) in plugins.iter_mut().enumerate() {
            let mut block = input.to_vec();
            plugin.block(&mut block, []);
            hashes[instance][index] =
                block.iter().fold(0, |hash: u32, sample| hash.wrapping_mul(31) ^ sample.to_bits());
            times[index * instances + instance] = plugin.duration;
        }
    }
    (hashes, times)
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
    let (instances, seconds) = (*numbers.first().unwrap_or(&16), *numbers.get(1).unwrap_or(&600));
    let (take, blocks) = (noisy_voice(48_000, 10.0).1, seconds * 48_000 / BLOCK);
    let bounce = play(1, blocks, &take, false).0.remove(0);
    let count_wrong = |hashes: Vec<Vec<u32>>| {
        hashes.iter().flat_map(|hashes| hashes.iter().zip(&bounce)).filter(|(found, right)| found != right).count()
    };
    let lost = count_wrong(play(instances, blocks / 20, &take, false).0);

    let real_time = raise_priority();
    let (hashes, mut times) = play(instances, blocks, &take, true);
    let late = count_wrong(hashes);
    times.sort();
    let share = |quantile: f64| {
        100.0 * times[((times.len() - 1) as f64 * quantile) as usize].as_secs_f64() * 48_000.0 / BLOCK as f64
    };
    println!("{instances} instances for {seconds} s, real-time priority: {real_time}");
    println!(
        "callback, % of a block: median {:.2}, 99.9th percentile {:.2}, longest {:.0}",
        share(0.5),
        share(0.999),
        share(1.0)
    );
    println!("blocks that differ: {late} of {} live, {lost} in a bounce of all the instances", times.len());
    assert_eq!((late, lost), (0, 0));
}
