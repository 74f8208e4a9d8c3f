//! How the command's CPU time and memory grow with the length of its input, and how it uses two cores.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Instant;

/// A float WAV header for 48 kHz mono of unknown length.
const HEADER: &[u8] =
    b"RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0\x03\0\x01\0\x80\xbb\0\0\0\xee\x02\0\x04\0\x20\0data\xff\xff\xff\xff";

/// What a run took.
struct Cost {
    cpu_clock_ticks: f64,
    peak_megabytes: f64,
}

/// Read while the command still waits for the end of its input.
fn measure(take: &[u8], repeats: usize) -> Option<Cost> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_kalmer"));
    let mut child = command
        .args(["denoise", "-", "-o", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let mut pipe = child.stdin.take().unwrap();
    for bytes in std::iter::once(HEADER).chain(std::iter::repeat_n(take, repeats)) {
        pipe.write_all(bytes).unwrap();
    }
    let [times, status] =
        ["stat", "status"].map(|name| std::fs::read_to_string(format!("/proc/{}/{name}", child.id())).ok());
    drop(pipe);
    assert!(child.wait().unwrap().success());
    let ticks = times?
        .split(' ')
        .skip(13)
        .take(2)
        .map(|ticks| ticks.parse::<f64>().unwrap())
        .sum();
    let kilobytes: f64 = status?
        .split_once("VmHWM:")?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(Cost {
        cpu_clock_ticks: ticks,
        peak_megabytes: kilobytes / 1024.0,
    })
}

/// The time on the clock for a folder of eight files with two jobs, against one. Each is the best of three.
fn batch_time_ratio(take: &[u8]) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let takes = folder.path().join("takes");
    std::fs::create_dir(&takes).unwrap();
    for index in 0..8 {
        std::fs::write(takes.join(format!("{index}.wav")), [HEADER, &take.repeat(2)].concat()).unwrap();
    }
    let mut best = [f64::MAX; 2];
    for _ in 0..3 {
        for (best, jobs) in best.iter_mut().zip(["1", "2"]) {
            let mut command = Command::new(env!("CARGO_BIN_EXE_kalmer"));
            command.current_dir(&folder).args([
                "denoise", "takes", "-o", "cleaned", "--force", "--quiet", "--jobs", jobs,
            ]);
            let started = Instant::now();
            assert!(command.status().unwrap().success());
            *best = best.min(started.elapsed().as_secs_f64());
        }
    }
    best[1] / best[0]
}

pub fn report(take: &[f32]) {
    let bytes: Vec<u8> = take.iter().flat_map(|sample| sample.to_le_bytes()).collect();
    println!(
        "\na batch with two jobs: {:.2} of the time with one",
        batch_time_ratio(&bytes)
    );
    // These need Linux's `/proc`.
    if let [Some(short), Some(long)] = [6, 60].map(|repeats| measure(&bytes, repeats)) {
        println!(
            "the command on ten times the audio: {:.1} times the CPU, {:.1} MB against {:.1} MB",
            long.cpu_clock_ticks / short.cpu_clock_ticks,
            long.peak_megabytes,
            short.peak_megabytes
        );
    }
}
