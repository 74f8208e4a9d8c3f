//! The `export` command: writes held-back mixes as files, to be scored or looked at.

use std::path::{Path, PathBuf};

use anyhow::Result;
use kalmer_engine::controls::Mode;

use crate::corpus::sampler::{Corpus, Side};
use crate::corpus::screening::peak;
use crate::mixing::Mix;

/// Writes mixes of the held-back recordings to clean/ and noisy/
#[derive(clap::Args)]
pub struct Arguments {
    /// Folder that `prepare` wrote
    #[arg(long)]
    corpus: PathBuf,
    /// Folder to write to
    #[arg(long)]
    output: PathBuf,
    #[arg(long, default_value_t = 96)]
    mixes: u64,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let corpus = Corpus::open(&arguments.corpus, Side::HeldBack)?;
    for seed in 0..arguments.mixes {
        let mix = Mix::new(&corpus, Mode::Full, seed);
        let noisy = mix.tracks.sum();
        let gain = 0.7 / peak(&noisy).max(peak(&mix.tracks.wanted));
        for (name, samples) in [("clean", &mix.tracks.wanted), ("noisy", &noisy)] {
            let folder = arguments.output.join(name);
            std::fs::create_dir_all(&folder)?;
            write_wav(
                &folder.join(format!("{seed:04}.wav")),
                samples.iter().map(|sample| gain * sample),
                mix.rate,
            )?;
        }
    }
    Ok(())
}

pub fn write_wav(path: &Path, mut samples: impl Iterator<Item = f32>, sample_rate: u32) -> Result<()> {
    let format = hound::WavSpec {
        channels: 1,
        sample_rate,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut file = hound::WavWriter::create(path, format)?;
    samples.try_for_each(|sample| file.write_sample(sample))?;
    Ok(file.finalize()?)
}
