//! Cleans one file.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use indicatif::ProgressBar;

use super::audio::{Container, Description, Encoding, Reader, Target, Unsupported, Writer};
use super::file_denoiser::{FileDenoiser, Settings};
use super::output::OutputFile;
use super::paths::{cannot_read, cannot_write, is_pipe};
use super::plot::{self, Spectrogram};

/// Steps of the progress bar that one file fills.
pub const PROGRESS_STEPS: u64 = 1000;
/// Samples of each channel that are cleaned at a time: enough to be worth sharing among threads.
const BLOCK_SAMPLES: usize = 1 << 15;

/// An input and its output.
pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
}

/// What all the jobs of one command have in common.
pub struct Options<'a> {
    pub settings: Settings,
    /// In place of the one that the output's name gives.
    pub container: Option<Container>,
    /// In place of the input's.
    pub encoding: Option<Encoding>,
    pub overwrite: bool,
    pub plot: Option<&'a Path>,
}

/// What is reported of a file that was cleaned.
#[derive(Default)]
pub struct Summary {
    pub sample_rate: u32,
    pub channels: usize,
    /// Samples of each channel.
    pub length: u64,
    /// Sums of squares.
    pub input_energy: f64,
    pub output_energy: f64,
    pub clipped: u64,
    pub warnings: Vec<String>,
}

/// Measures the samples on one side of the denoiser.
struct Meter {
    energy: f64,
    spectrogram: Option<Spectrogram>,
}

impl Meter {
    fn observe(&mut self, block: &[f64]) {
        self.energy += block
            .iter()
            .map(|sample| sample * sample)
            .filter(|square| square.is_finite())
            .sum::<f64>();
        if let Some(spectrogram) = &mut self.spectrogram {
            spectrogram.extend(block);
        }
    }
}

impl Job {
    pub fn run(&self, options: &Options, progress: &ProgressBar) -> Result<Summary> {
        let mut shown_steps = 0;
        let mut show = |steps: u64| progress.inc(steps.saturating_sub(std::mem::replace(&mut shown_steps, steps)));
        let reading = || cannot_read(&self.input);
        let mut result = self.clean(Reader::open(&self.input).with_context(reading)?, options, &mut show);
        // Some files show only part way that they need ffmpeg.
        if let Err(error) = &result
            && let Some(reason) = error.downcast_ref::<Unsupported>()
            && !is_pipe(&self.output)
        {
            let reader = Reader::open_with_ffmpeg(&self.input, reason).with_context(reading)?;
            result = self.clean(reader, options, &mut show);
        }
        show(PROGRESS_STEPS);
        result
    }

    fn target(&self, options: &Options) -> Result<Target<'_>> {
        let container = match options.container {
            Some(container) => container,
            None => Container::of(&self.output)?,
        };
        Ok(Target {
            path: &self.output,
            container,
            encoding: options.encoding,
            overwrite: options.overwrite,
            original: self.input.is_file().then_some(&self.input),
        })
    }

    /// Appends the next samples to `block`. Returns false if the input has ended.
    fn fill(&self, block: &mut Vec<f64>, reader: &mut Reader) -> Result<bool> {
        // A pipe may be live, so what has arrived is not held back.
        let least_samples = if self.input.is_file() { BLOCK_SAMPLES } else { 1 };
        let mut part = Vec::new();
        while block.len() < least_samples * reader.description.channels {
            if !reader.read(&mut part)? {
                return Ok(false);
            }
            block.append(&mut part);
        }
        Ok(true)
    }

    fn clean(&self, mut reader: Reader, options: &Options, show_progress: &mut impl FnMut(u64)) -> Result<Summary> {
        let writing = || cannot_write(&self.output);
        let Description {
            sample_rate,
            channels,
            length: promised,
            ..
        } = reader.description;
        let mut denoiser = FileDenoiser::new(sample_rate, channels, options.settings.clone())
            .with_context(|| format!("cannot clean {}", self.input.display()))?;
        let target = self.target(options).with_context(writing)?;
        let mut writer = Writer::create(target, reader.description.clone()).with_context(writing)?;
        let create_plot = |path: &Path| OutputFile::create(path, options.overwrite).with_context(|| cannot_write(path));
        let plot_file = options.plot.map(create_plot).transpose()?;
        let [mut input, mut output] = [(); 2].map(|()| Meter {
            energy: 0.0,
            spectrogram: options.plot.map(|_| Spectrogram::new(sample_rate, channels)),
        });

        let mut length = 0;
        let mut has_more = true;
        while has_more {
            let mut block = Vec::new();
            has_more = self
                .fill(&mut block, &mut reader)
                .with_context(|| cannot_read(&self.input))?;
            length += (block.len() / channels) as u64;
            input.observe(&block);
            denoiser.process(&mut block);
            if !has_more {
                block.extend(denoiser.flush());
            }
            output.observe(&block);
            writer.write(&block).with_context(writing)?;
            show_progress(promised.map_or(0, |promised| PROGRESS_STEPS * length / promised.max(length).max(1)));
        }
        if let (Some(path), Some(file), Some(before), Some(after)) =
            (options.plot, plot_file, input.spectrogram, output.spectrogram)
        {
            file.commit_bytes(&plot::png(&before, &after)?)
                .with_context(|| cannot_write(path))?;
        }
        let clipped = writer.finish().with_context(writing)?;
        let mut warnings = reader.warnings();
        warnings.extend(output_warnings(&reader.description, target.container, clipped));
        warnings.extend(denoiser.warnings());
        Ok(Summary {
            sample_rate,
            channels,
            length,
            input_energy: input.energy,
            output_energy: output.energy,
            clipped,
            warnings,
        })
    }
}

fn output_warnings(input: &Description, container: Container, clipped: u64) -> Vec<String> {
    let mut warnings = Vec::new();
    let is_tag = |id: &[u8; 4]| [b"LIST", b"id3 ", b"ID3 "].contains(&id);
    if container != Container::Wav && input.wav_chunks.iter().any(|chunk| !is_tag(&chunk.id)) {
        let name = container.extension().to_uppercase();
        warnings.push(format!(
            "{name} has no place for the input's timecode, markers and other WAV chunks"
        ));
    }
    if clipped > 0 {
        let remedy = if container.holds_floats() {
            "--sample-format float"
        } else {
            "WAV with --sample-format float"
        };
        warnings.push(format!("{clipped} samples were clipped; {remedy} keeps them"));
    }
    warnings
}
