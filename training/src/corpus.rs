//! Folders of recordings, split into a part to train on and a part held back.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use rayon::prelude::*;
use symphonia::core::formats::TrackType;
use symphonia::core::io::MediaSourceStream;

/// One file in this many is held back.
const HELD_BACK_EVERY: usize = 16;

pub struct Recording {
    pub samples: Vec<f32>,
    pub rate: f32,
}

impl Recording {
    /// The first channel of a WAV, FLAC or Ogg Vorbis file.
    fn read(path: &Path) -> Result<Self> {
        let source = MediaSourceStream::new(Box::new(File::open(path)?), Default::default());
        let mut format = symphonia::default::get_probe().probe(
            &Default::default(),
            source,
            Default::default(),
            Default::default(),
        )?;
        let track = format.default_track(TrackType::Audio).context("no audio track")?;
        let parameters = track
            .codec_params
            .as_ref()
            .and_then(|found| found.audio())
            .context("no audio track")?;
        let mut decoder = symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default())?;
        let mut recording = Self {
            samples: Vec::new(),
            rate: parameters.sample_rate.context("no rate")? as f32,
        };
        let mut interleaved = Vec::<f32>::new();
        while let Some(packet) = format.next_packet()? {
            let audio = decoder.decode(&packet)?;
            audio.copy_to_vec_interleaved(&mut interleaved);
            recording
                .samples
                .extend(interleaved.iter().step_by(audio.spec().channels().count()));
        }
        // Clips that were padded to a fixed length would teach that noise comes with digital silence.
        let length = recording
            .samples
            .iter()
            .rposition(|sample| sample.abs() > 1e-4)
            .context("it is silent")?;
        recording.samples.truncate(length + 1);
        Ok(recording)
    }

    pub fn seconds(&self) -> f32 {
        self.samples.len() as f32 / self.rate
    }

    /// How far the quietest twentieth lies below the mean, in dB.
    pub fn clearance(&self) -> f32 {
        let frames = self.samples.chunks((0.032 * self.rate) as usize);
        let mut powers: Vec<f32> = frames.map(mean_square).collect();
        powers.sort_by(f32::total_cmp);
        10.0 * (mean_square(&self.samples) / (powers[powers.len() / 20] + 1e-12)).log10()
    }
}

pub fn mean_square(samples: &[f32]) -> f32 {
    (samples.iter().map(|&sample| f64::from(sample * sample)).sum::<f64>() / samples.len() as f64) as f32
}

/// Recordings, each with its chance of being drawn.
pub struct Shelf {
    recordings: Vec<Recording>,
    cumulative_weights: Vec<f32>,
}

impl Shelf {
    pub fn new(recordings: Vec<Recording>, weight: fn(&Recording) -> f32) -> Self {
        let running_sum = |sum: &mut f32, recording| {
            *sum += weight(recording);
            Some(*sum)
        };
        Self {
            cumulative_weights: recordings.iter().scan(0.0, running_sum).collect(),
            recordings,
        }
    }

    pub fn draw(&self, random: &mut Rng) -> &Recording {
        let point = random.f32() * self.cumulative_weights[self.recordings.len() - 1];
        &self.recordings[self.cumulative_weights.partition_point(|&sum| sum < point)]
    }
}

pub struct Corpus {
    pub speech: Shelf,
    pub noise: Shelf,
}

fn list(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    for entry in folder
        .read_dir()
        .with_context(|| format!("cannot list {}", folder.display()))?
    {
        let path = entry?.path();
        if path.is_dir() {
            list(&path, files)?;
        } else if path
            .extension()
            .is_some_and(|found| ["wav", "flac", "ogg"].iter().any(|known| found == *known))
        {
            files.push(path);
        }
    }
    Ok(())
}

fn shelves(folders: &[PathBuf], weight: fn(&Recording) -> f32) -> Result<[Shelf; 2]> {
    let mut files = Vec::new();
    folders.iter().try_for_each(|folder| list(folder, &mut files))?;
    ensure!(
        files.len() >= 2,
        "{folders:?} must hold at least two WAV, FLAC or Ogg files"
    );
    files.sort();
    let read = |path: &PathBuf| Recording::read(path).with_context(|| format!("cannot read {}", path.display()));
    let mut parts = [Vec::new(), Vec::new()];
    for (index, recording) in files
        .par_iter()
        .map(read)
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .enumerate()
    {
        parts[usize::from(index % HELD_BACK_EVERY == 0)].push(recording);
    }
    Ok(parts.map(|recordings| Shelf::new(recordings, weight)))
}

impl Corpus {
    /// The part to train on, and the part held back.
    pub fn read(speech: &[PathBuf], noise: &[PathBuf]) -> Result<[Self; 2]> {
        // Speech with noise of its own teaches the network to leave noise in, so it is drawn less often.
        let speech_weight =
            |speech: &Recording| speech.seconds().sqrt() * ((speech.clearance() - 18.0) / 14.0).clamp(0.15, 1.0);
        // Backgrounds that never stop are what voice tracks mostly have.
        let noise_weight = |noise: &Recording| noise.seconds() * if noise.clearance() < 15.0 { 1.0 } else { 0.4 };
        let ([mut speech, mut held_speech], [noise, held_noise]) =
            (shelves(speech, speech_weight)?, shelves(noise, noise_weight)?);
        // Every third of the quietest keeps its room, since real tracks have one.
        let recordings = speech
            .recordings
            .par_iter_mut()
            .chain(&mut held_speech.recordings)
            .enumerate();
        let to_dry = recordings.filter(|(index, recording)| index % 3 != 0 || recording.clearance() < 36.0);
        to_dry.for_each(|(_, recording)| crate::drying::dry(recording));
        Ok([
            Self { speech, noise },
            Self {
                speech: held_speech,
                noise: held_noise,
            },
        ])
    }
}
