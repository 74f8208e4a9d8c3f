//! One sound track of any other format, decoded by ffmpeg.

use std::fs::File;
use std::io::BufReader;
use std::process::Stdio;

use anyhow::{Context, Result, bail, ensure};

use super::ffmpeg::{self, Process};
use super::probe::{Probe, Stream};
use crate::description::Encoding;
use crate::read::source::{Faults, Found, Opened, Source};
use crate::read::wav;
use crate::tags::Tags;

/// Follows the time stamps wherever they are off by more than 40 ms, which is too little to upset lip sync.
const KEEP_TIME: &str = "aresample=async=1:min_hard_comp=0.04";
/// The first libavformat that reads the depth and the byte order of PCM in MP4 (ffmpeg 6.1).
const READS_PCM_IN_MP4: (u32, u32) = (60, 16);

/// A WAV stream from two runs of ffmpeg. The first decodes, and the second places the result in time. One alone would
/// start its timing afresh wherever the track's format changes.
struct Decoded {
    samples: Box<dyn Source>,
    decoder: Process,
    placer: Process,
}

fn encoding(stream: &Stream) -> Encoding {
    match (stream.sample_fmt.trim_end_matches('p'), stream.bits()) {
        ("dbl", _) => Encoding::Double,
        ("flt", _) | (_, None) => Encoding::Float,
        (_, Some(_)) if !stream.codec_name.starts_with("pcm_s") && stream.sample_fmt.starts_with("s16") => {
            Encoding::Integer(16)
        }
        (_, Some(bits)) => Encoding::Integer(bits.clamp(8, 32)),
    }
}

pub fn open(probe: &Probe, track: usize) -> Result<Opened> {
    let stream = probe.sound_tracks().nth(track).context("it has no such track")?;
    ensure!(
        !["ipcm", "fpcm"].contains(&&*stream.codec_tag_string) || probe.has_demuxers(READS_PCM_IN_MP4),
        "its sound is PCM in MP4, which needs ffmpeg 6.1 or later"
    );
    let mut command = ffmpeg::command();
    probe.add_input(&mut command, 0);
    command.args([
        "-map",
        &format!("0:{}", stream.index),
        "-map_metadata",
        "-1",
        "-map_chapters",
        "-1",
    ]);
    command
        .args(["-c:a", "pcm_f64le", "-f", "nut", "pipe:1"])
        .stdout(Stdio::piped());
    let mut decoder = Process::spawn(command, "reading it")?;

    let mut filters = String::from(if probe.has_time_stamps() { KEEP_TIME } else { "anull" });
    if probe.has_time_stamps() && probe.timed_streams().count() > 1 {
        filters += ":first_pts=0";
    }
    let is_name = |letter: char| letter.is_ascii_alphanumeric() || ".()".contains(letter);
    let layout = Some(&*stream.channel_layout)
        .filter(|layout| stream.channels > 2 && !["", "unknown"].contains(layout) && layout.chars().all(is_name));
    filters.extend(layout.map(|layout| format!(",channelmap=channel_layout={layout}")));
    let mut command = ffmpeg::command();
    command.args([
        "-loglevel",
        "verbose",
        "-copyts",
        "-f",
        "nut",
        "-i",
        "pipe:0",
        "-af",
        &filters,
    ]);
    command.args(["-c:a", "pcm_f64le", "-fflags", "+bitexact", "-f", "wav", "pipe:1"]);
    command.stdin(decoder.child.take_stdout().context("ffmpeg has no output")?);
    command.stdout(Stdio::piped());
    let placer = Process::spawn(command, "reading it")?;

    let pipe = BufReader::new(placer.child.take_stdout().context("ffmpeg has no output")?);
    let Ok(Found::BuiltIn(opened)) = wav::open_stream(pipe) else {
        drop(placer);
        decoder.finish()?;
        bail!("it holds no audio that can be decoded");
    };
    let (mut description, samples) = *opened;
    description.encoding = encoding(stream);
    description.channel_mask = layout.and(description.channel_mask).or(stream.side());
    let seconds = probe.format.duration.parse::<f64>().ok();
    description.guessed_length = seconds.map(|seconds| (seconds * f64::from(description.sample_rate)) as u64);
    let fields = probe
        .format
        .tags
        .iter()
        .map(|(name, value)| (name.to_uppercase(), value.clone()));
    description.tags =
        Tags::read(BufReader::new(File::open(&probe.path)?)).unwrap_or_else(|| Tags::from_fields(fields));
    description.tags.chapters = probe.chapters();
    let decoded = Decoded {
        samples,
        decoder,
        placer,
    };
    Ok((description, Box::new(decoded)))
}

impl Source for Decoded {
    fn next_block(&mut self, block: &mut Vec<f64>, faults: &mut Faults) -> Result<bool> {
        if self.samples.next_block(block, faults)? {
            return Ok(true);
        }
        if let Some(error) = self.decoder.finish()?.first() {
            faults.note(format!("it is damaged or cut short; ffmpeg says: {error}"));
        }
        if self.placer.finish()?.iter().any(|line| line.starts_with("discarding")) {
            faults.note("it holds more sound than its time stamps allow; some was left out, to keep it in time");
        }
        Ok(false)
    }
}
