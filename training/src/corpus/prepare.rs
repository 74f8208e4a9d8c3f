//! Decodes and screens every source into one corpus.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use super::breaths;
use super::decoding::decode;
use super::index::{self, Kind, Recording, SAMPLES_FILE};
use super::screening::{Screened, peak, screen};
use super::sources::Source;

/// Files that are held in memory at once.
const FILES_PER_BATCH: usize = 64;

/// A source that has passed.
struct Accepted {
    screened: Screened,
    /// In Hz.
    rate: u32,
    breaths: Vec<Range<usize>>,
}

fn read_and_screen(source: &Source) -> Result<Accepted, &'static str> {
    let audio = decode(&source.path).map_err(|_| "unreadable")?;
    let screened = screen(source.kind, &audio)?;
    let breaths = match source.kind {
        Kind::Speech => breaths::find(&screened.samples, audio.rate),
        _ => Vec::new(),
    };
    Ok(Accepted {
        screened,
        rate: audio.rate,
        breaths,
    })
}

/// Stores those that pass in `folder`, and prints how many did.
pub fn prepare(sources: &[Source], folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    let mut samples_file = BufWriter::new(File::create(folder.join(SAMPLES_FILE))?);
    let mut recordings = Vec::new();
    let mut left_out = BTreeMap::<String, usize>::new();
    let mut start = 0;
    for batch in sources.chunks(FILES_PER_BATCH) {
        let results: Vec<_> = batch.par_iter().map(read_and_screen).collect();
        for (source, result) in batch.iter().zip(results) {
            let Accepted {
                screened,
                rate,
                breaths,
            } = match result {
                Ok(accepted) => accepted,
                Err(reason) => {
                    *left_out.entry(format!("{:?}, {reason}", source.kind)).or_default() += 1;
                    continue;
                }
            };
            let scale = 32_767.0 / peak(&screened.samples);
            for sample in &screened.samples {
                samples_file.write_all(&((scale * sample).round() as i16).to_le_bytes())?;
            }
            let recording = Recording {
                kind: source.kind,
                group: source.group.clone(),
                held_back: source.held_back,
                rate,
                start,
                length: screened.samples.len(),
                speech_to_floor_db: screened.speech_to_floor_db,
                bandwidth_hz: screened.bandwidth_hz,
                decay_db: screened.decay_db,
                file: source
                    .path
                    .file_name()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into_owned(),
            };
            recordings.extend(breaths.iter().map(|breath| Recording {
                kind: Kind::Breath,
                start: start + breath.start as u64,
                length: breath.len(),
                ..recording.clone()
            }));
            recordings.push(recording);
            start += screened.samples.len() as u64;
        }
    }
    ensure!(!recordings.is_empty(), "no recording was found and fit");
    samples_file.flush()?;
    report(&recordings, &left_out);
    index::write(folder, &recordings)
}

fn report(recordings: &[Recording], left_out: &BTreeMap<String, usize>) {
    let mut hours = BTreeMap::<String, f32>::new();
    for recording in recordings {
        let side = if recording.held_back { "held back" } else { "training" };
        *hours.entry(format!("{:?}, {side}", recording.kind)).or_default() += recording.seconds() / 3600.0;
    }
    for (part, hours) in hours {
        println!("{part}: {hours:.2} h");
    }
    for (reason, files) in left_out {
        println!("left out: {reason}: {files} files");
    }
}
