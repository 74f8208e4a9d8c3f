//! Reads the first channel of an audio file.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result};
use symphonia::core::formats::TrackType;
use symphonia::core::io::MediaSourceStream;

/// Mono audio.
pub struct Audio {
    pub samples: Vec<f32>,
    /// In Hz.
    pub rate: u32,
}

/// Decodes a WAV, FLAC, MP3 or Ogg Vorbis file up to its end or its first fault.
pub fn decode(path: &Path) -> Result<Audio> {
    let source = MediaSourceStream::new(Box::new(File::open(path)?), Default::default());
    let probe = symphonia::default::get_probe();
    let mut format = probe.probe(&Default::default(), source, Default::default(), Default::default())?;
    let parameters = format
        .default_track(TrackType::Audio)
        .and_then(|track| track.codec_params.as_ref()?.audio())
        .context("no audio track")?;
    let rate = parameters.sample_rate.context("no sample rate")?;
    let mut decoder = symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default())?;
    let mut samples = Vec::new();
    let mut interleaved = Vec::<f32>::new();
    while let Ok(Some(packet)) = format.next_packet() {
        let Ok(audio) = decoder.decode(&packet) else { break };
        audio.copy_to_vec_interleaved(&mut interleaved);
        samples.extend(interleaved.iter().step_by(audio.spec().channels().count()));
    }
    Ok(Audio { samples, rate })
}
