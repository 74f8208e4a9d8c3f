//! How the command's CPU time and memory grow with the length of its input, and how it uses two cores.

use std::io::Write;
use std::path::Path;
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

/// The time on the clock that `kalmer denoise` takes in a folder.
fn run(folder: &Path, arguments: &str) -> f64 {
    let mut command = Command::new(env!("CARGO_BIN_EXE_kalmer"));
    command
        .current_dir(folder)
        .args(["denoise", "--force"])
        .args(arguments.split(' '));
    let started = Instant::now();
    assert!(command.output().unwrap().status.success());
    started.elapsed().as_secs_f64()
}

/// The second run's time against the first's: the median of several pairs. A virtual machine's speed drifts by more
/// than a third within a minute, so only neighbouring runs can be compared.
fn time_ratio(folder: &Path, runs: [&str; 2]) -> f64 {
    let mut ratios: [f64; 7] = std::array::from_fn(|_| {
        let [first, second] = runs.map(|arguments| run(folder, arguments));
        second / first
    });
    ratios.sort_by(f64::total_cmp);
    ratios[ratios.len() / 2]
}

fn report_times(take: &[u8]) {
    let temporary = tempfile::tempdir().unwrap();
    let folder = temporary.path();
    std::fs::create_dir(folder.join("takes")).unwrap();
    for index in 0..8 {
        std::fs::write(folder.join(format!("takes/{index}.wav")), [HEADER, take].concat()).unwrap();
    }
    std::fs::write(folder.join("long.wav"), [HEADER, &take.repeat(9)].concat()).unwrap();
    let ratio = time_ratio(folder, ["long.wav -o 1.wav -j1", "long.wav -o 2.wav -j2"]);
    let [first, second] = ["1.wav", "2.wav"].map(|name| std::fs::read(folder.join(name)).unwrap());
    assert!(first == second, "the samples depend on the jobs");
    println!("\none mono file with two jobs: {ratio:.2} of the time with one");
    let ratio = time_ratio(folder, ["takes -o cleaned -j1", "takes -o cleaned -j2"]);
    println!("a batch with two jobs: {ratio:.2} of the time with one");
    // With one job, the time on the clock is CPU time. Writing Opus needs ffmpeg.
    run(folder, "long.wav -o long.opus --reduction 0 --method fast");
    let ratio = time_ratio(folder, ["long.wav -o 1.wav -j1", "long.opus -o 1.wav -j1"]);
    println!("an Opus file: {ratio:.2} times the time of WAV");
}

pub fn report(take: &[f32]) {
    let bytes: Vec<u8> = take.iter().flat_map(|sample| sample.to_le_bytes()).collect();
    report_times(&bytes);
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
