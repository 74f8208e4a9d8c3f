//! How the command's CPU time and memory grow with the length of its input.

use std::io::Write;
use std::process::{Command, Stdio};

/// A float WAV header for 48 kHz mono of unknown length.
const HEADER: &[u8] =
    b"RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0\x03\0\x01\0\x80\xbb\0\0\0\xee\x02\0\x04\0\x20\0data\xff\xff\xff\xff";

/// CPU time in clock ticks and peak memory in MB, read while the command still waits for the end of its input.
fn measure(take: &[u8], repeats: usize) -> Option<(f64, f64)> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_kalmer"));
    let mut child = command
        .args(["denoise", "-", "-o", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let mut pipe = child.stdin.take().unwrap();
    std::iter::once(HEADER)
        .chain(std::iter::repeat_n(take, repeats))
        .for_each(|bytes| pipe.write_all(bytes).unwrap());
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
    Some((ticks, kilobytes / 1024.0))
}

/// Prints nothing on a system without Linux's `/proc`.
pub fn report(take: &[f32]) {
    let bytes: Vec<u8> = take.iter().flat_map(|sample| sample.to_le_bytes()).collect();
    if let [Some(short), Some(long)] = [6, 60].map(|repeats| measure(&bytes, repeats)) {
        println!(
            "\nthe command on ten times the audio: {:.1} times the CPU, {:.1} MB against {:.1} MB",
            long.0 / short.0,
            long.1,
            short.1
        );
    }
}
