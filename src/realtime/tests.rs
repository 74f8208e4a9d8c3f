//! The hand-over, with the worker's every move played by hand.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::callback::Callback;
use crate::{Controls, Denoiser, Method};

const RATE: u32 = 8000;
/// At that rate.
const HAND_OVER: usize = 96;

fn tone(length: usize) -> Vec<f32> {
    (0..length).map(|index| 0.5 * (0.05 * index as f32 + 1.0).sin()).collect()
}

fn callback() -> Callback {
    Callback::new(Denoiser::new(RATE, 1, 1).unwrap(), RATE, Arc::default())
}

/// Live and out of time: the callback may run a free engine, and may not wait for a claimed one.
fn play(callback: &mut Callback, block: &mut [f32], controls: Controls) {
    callback.process_by(&mut [block], controls, Some(Instant::now()));
}

fn late_blocks(callback: &Callback) -> u32 {
    callback.station().telemetry.late_blocks.load(Relaxed)
}

/// The flag and the rings are all that the threads share, so an order of these moves is an interleaving. With
/// Reduction at zero, cleaned and dry samples are the same, and one lost, repeated or shifted sample shows.
#[test]
fn every_interleaving_of_six_moves_stays_aligned_and_recovers() {
    const MOVES: usize = 5;
    let controls = Controls { method: Method::Subtraction, reduction: 0.0, ..Controls::default() };
    let (mut callback, mut late_orders) = (callback(), 0);
    let (station, latency) = (callback.station().clone(), callback.latency());
    for order in 0..MOVES.pow(6) {
        callback.reset();
        let (mut input, mut played, mut claim) = (tone(latency + 6 * 3 * HAND_OVER), 0, None);
        let (expected, late_before, mut was_claimed) = (input.clone(), late_blocks(&callback), false);
        let mut play_next = |callback: &mut Callback, played: &mut usize, frames: usize| {
            let block = &mut input[*played..][..frames];
            block.copy_from_slice(&expected[*played..][..frames]);
            play(callback, block, controls);
            for (time, &sample) in (*played..).zip(block.iter()) {
                assert_eq!(sample, time.checked_sub(latency).map_or(0.0, |time| expected[time]), "order {order}");
            }
            *played += frames;
        };
        play_next(&mut callback, &mut played, latency);
        for step in 0..6 {
            match order / MOVES.pow(step) % MOVES {
                0 => play_next(&mut callback, &mut played, HAND_OVER / 2 + 1),
                1 => play_next(&mut callback, &mut played, 2 * HAND_OVER),
                2 => claim = if claim.is_some() { None } else { station.claim() },
                3 => drop(claim.as_mut().map(|core| core.work())),
                _ => {
                    callback.reset();
                    played = 0;
                }
            }
            was_claimed |= claim.is_some();
        }
        drop(claim);
        let late = late_blocks(&callback);
        assert!(was_claimed || late == late_before, "order {order}");
        late_orders += usize::from(late > late_before);
        station.visit(|_| ());
        play_next(&mut callback, &mut played, 2 * HAND_OVER);
        assert_eq!(late_blocks(&callback), late, "order {order}");
    }
    assert!(late_orders > 1000, "{late_orders}");
}

#[test]
fn a_starved_worker_costs_a_faded_stretch_of_dry_signal() {
    let controls = Controls { method: Method::Subtraction, ..Controls::default() };
    // A short stall, and one so long that the ring overflows.
    for stall in [100..120, 100..400] {
        let (mut starved, input) = (callback(), tone(64 * 700));
        let (station, latency) = (starved.station().clone(), starved.latency());
        let (mut output, mut expected) = (input.clone(), input.clone());
        callback().process_by(&mut [&mut expected], controls, None);
        for (index, block) in output.chunks_mut(64).enumerate() {
            let _claim = stall.contains(&index).then(|| station.claim());
            play(&mut starved, block, controls);
        }
        let dry = 64 * (stall.start + 3)..64 * stall.end;
        assert_eq!(output[dry.clone()], input[dry.start - latency..dry.end - latency]);
        assert!(late_blocks(&starved) as usize >= stall.len() - 2);
        let steepest = output[2 * latency..].windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max);
        assert!(steepest < 0.06, "{steepest}");
        let end = 64 * 690;
        assert!(output[end..].iter().zip(&expected[end..]).all(|(found, expected)| (found - expected).abs() < 0.1));
        assert!(stall.len() > 20 || output[64 * 130..] == expected[64 * 130..]);
    }
}

#[test]
fn a_bounce_waits_for_a_starved_worker_and_loses_nothing() {
    let (mut starved, mut output, mut expected) = (callback(), tone(40_000), tone(40_000));
    callback().process_by(&mut [&mut expected], Controls::default(), None);
    let (station, done) = (starved.station().clone(), std::sync::atomic::AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Relaxed) {
                if let Some(mut core) = station.claim() {
                    std::thread::sleep(std::time::Duration::from_millis(20));
                    core.work();
                }
                std::thread::sleep(std::time::Duration::from_micros(300));
            }
        });
        output.chunks_mut(64).for_each(|block| starved.process(&mut [block], Controls::default(), false));
        done.store(true, Relaxed);
    });
    assert_eq!((output, late_blocks(&starved)), (expected, 0));
}
