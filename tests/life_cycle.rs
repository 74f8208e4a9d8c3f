//! A host that does everything in a random order. It is a program of its own so that it can count the threads,
//! which it finds in Linux's `/proc`.

#![cfg(target_os = "linux")]

mod support;

use support::allocations::counted;
use support::host::{Plugin, linked};
use support::signals::hiss;

fn workers() -> usize {
    let tasks = std::fs::read_dir("/proc/self/task").unwrap().flatten();
    let names = tasks.filter_map(|task| std::fs::read(task.path().join("comm")).ok());
    names.filter(|name| name.starts_with(b"kalmer-worker")).count()
}

/// Threads take a moment to get their names, and to leave the list.
fn assert_workers(expected: usize) {
    let settled = (0..2000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(1));
        workers() == expected
    });
    assert!(settled, "{:?} workers for {expected}", workers());
}

fn play(plugin: &mut Plugin, channels: usize, random: &mut fastrand::Rng) {
    let frames = [0, 1, random.usize(..300), random.usize(..300), random.usize(..=8192)][random.usize(..5)];
    let mut block = hiss(
        frames * channels,
        [0.0, 1e-5, 0.1, 0.1, 10.0][random.usize(..5)],
        random.u64(..),
    );
    if frames > 0 && random.u8(..10) == 0 {
        block[0] = f32::NAN;
    }
    let change = |_| {
        let parameter = &plugin.parameters[random.usize(..plugin.parameters.len())];
        (
            random.usize(..frames.max(1)),
            parameter.id,
            random.f64() * parameter.max_value,
        )
    };
    let mut changes: Vec<_> = (0..2).map(change).collect();
    changes.sort_by_key(|change| change.0);
    plugin.block(&mut block, changes);
    assert!(block.iter().all(|sample| sample.is_finite()));
    assert_eq!(plugin.allocations, 0);
}

#[test]
fn a_random_life_leaves_no_hang_no_thread_and_no_allocation() {
    assert_eq!(counted(|| drop(std::hint::black_box(Box::new(1)))).1, 2);
    let entry = linked();
    let random = &mut fastrand::Rng::with_seed(6);
    let mut plugin = Plugin::new(&entry);
    let mut channels = 1;
    let mut state = plugin.save();
    for _ in 0..4000 {
        match (random.u8(..100), plugin.processor()) {
            (0, _) => plugin = Plugin::new(&entry),
            (1, _) => plugin.deactivate(),
            (2..5, _) => state = plugin.save(),
            (5..8, _) => assert!(plugin.load(&state)),
            (8, _) | (_, None) => {
                channels = [1, 1, 2, 2, 5][random.usize(..5)];
                assert!(plugin.activate(
                    [8000, 11_025, 12_000, 44_100, 48_000, 192_000][random.usize(..6)],
                    channels
                ));
                assert_workers(usize::from(plugin.text("Mode") == "full"));
            }
            (9..12, Some(processor)) => assert_eq!(counted(|| processor.reset()).1, 0),
            _ => play(&mut plugin, channels, random),
        }
    }
    drop(plugin);
    assert_workers(0);
}
