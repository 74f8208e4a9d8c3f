//! A whole recording in the worker's memory: how it is read, shown and saved.

use anyhow::{Result, ensure};
use kalmer_engine::error::MAX_RATE;
use kalmer_mastering::{Format, Input, Levels, Meter, Spectrogram};
use kalmer_media::{Container, Description, Encoding, Reading};
use kalmer_stream::{Memory, Source, Stage, Tape};
use serde_json::json;
use wasm_bindgen::prelude::*;

use crate::file::OpenFile;
use crate::picture::Picture;

/// Of all channels together: 70 minutes of mono at 48 kHz. The page needs about 16 bytes for each.
const MOST_SAMPLES: f64 = 70.0 * 60.0 * 48_000.0;
const LEAST_RATE: u32 = 8000;
/// What an integer file keeps free under full scale, if it must be lowered.
const HEADROOM_DB: f64 = 0.1;

pub fn js_error(error: anyhow::Error) -> JsError {
    JsError::new(&format!("{error:#}"))
}

fn check(rate: u32, channels: usize, seconds: f64) -> Result<()> {
    ensure!(
        (LEAST_RATE..=MAX_RATE).contains(&rate),
        "its sample rate of {rate} Hz is outside {LEAST_RATE} to {MAX_RATE} Hz"
    );
    let [minutes, most] = [seconds, MOST_SAMPLES / f64::from(rate) / channels as f64].map(|seconds| seconds / 60.0);
    ensure!(
        minutes <= most,
        "it lasts {} minutes or more, and this page takes {} at its rate and channels. The command `kalmer` has no such limit",
        minutes.ceil(),
        most.floor()
    );
    Ok(())
}

/// Refuses a recording that the page cannot take.
#[wasm_bindgen]
pub fn check_limits(rate: u32, channels: usize, seconds: f64) -> Result<(), JsError> {
    check(rate, channels, seconds).map_err(js_error)
}

#[wasm_bindgen(getter_with_clone)]
pub struct SavedFile {
    pub bytes: js_sys::Uint8Array,
    /// By how much it was lowered, so that no integer clips.
    pub lowered_db: f64,
}

#[wasm_bindgen(getter_with_clone)]
pub struct Clip {
    /// In Hz.
    pub rate: u32,
    pub channels: usize,
    /// WAV's, for the loudspeakers.
    pub mask: Option<u32>,
    /// Of reading or finishing it.
    pub warnings: Vec<String>,
    pub(crate) tape: Tape,
}

#[wasm_bindgen]
impl Clip {
    #[wasm_bindgen(constructor)]
    pub fn new(rate: u32, channels: usize, mask: Option<u32>) -> Self {
        Self {
            rate,
            channels,
            mask,
            warnings: Vec::new(),
            tape: Tape::new(Box::new(Memory::default()), channels),
        }
    }

    /// Reads the open file, of `length` bytes, as the command would. `None` if its format is left to the browser.
    pub fn read_file(length: f64) -> Result<Option<Self>, JsError> {
        let read = || {
            let Reading::BuiltIn(mut reader) = Reading::of(OpenFile::new(length))? else {
                return Ok(None);
            };
            let Description {
                sample_rate,
                channels,
                length,
                ..
            } = reader.description;
            let seconds = |frames: u64| frames as f64 / f64::from(sample_rate);
            check(sample_rate, channels, seconds(length.unwrap_or(0)))?;
            let mut clip = Self::new(sample_rate, channels, reader.description.speaker_mask());
            let mut block = Vec::new();
            while reader.read(&mut block)? {
                clip.tape.recorder()(&mut block, false)?;
                check(sample_rate, channels, seconds(clip.tape.frames()))?;
            }
            clip.warnings = reader.warnings();
            Ok(Some(clip))
        };
        read().map_err(js_error)
    }

    pub fn frames(&self) -> f64 {
        self.tape.frames() as f64
    }

    pub fn append(&mut self, samples: &[f32]) -> Result<(), JsError> {
        self.tape
            .append(samples)
            .map_err(|_| JsError::new("this browser has too little memory for it"))
    }

    pub fn samples(&self, start: f64, frames: usize) -> Result<Vec<f32>, JsError> {
        self.tape.read(start as i64, frames).map_err(js_error)
    }

    /// Its levels, as JSON.
    pub fn measure(&mut self) -> Result<String, JsError> {
        let levels = self.levels().map_err(js_error)?;
        let report = json!({
            "loudness": levels.loudness_lufs,
            "usualLoudness": levels.usual_lufs,
            "truePeak": levels.true_peak_dbtp,
            "noiseFloor": levels.noise_floor_db,
            "rms": levels.rms_db,
        });
        Ok(report.to_string())
    }

    pub fn picture(&mut self, width: usize, height: usize) -> Result<Picture, JsError> {
        let mut spectrogram = Spectrogram::new(self.rate, self.channels);
        let (total, mut done) = (self.tape.frames() * self.channels as u64, 0);
        let mut peaks = vec![0.0_f32; width];
        let watch: Stage = Box::new(|block, _| {
            spectrogram.add(block.iter().map(|&sample| sample as f32));
            for piece in block.chunks((total / (4 * width as u64)).clamp(1, 1024) as usize) {
                let peak = &mut peaks[(done * width as u64 / total) as usize];
                *peak = piece.iter().fold(*peak, |peak, sample| peak.max(sample.abs() as f32));
                done += piece.len() as u64;
            }
            Ok(())
        });
        kalmer_stream::run(self.tape.play([0; 2]), vec![watch], false).map_err(js_error)?;
        Ok(Picture::new(peaks, &spectrogram, height))
    }

    /// As a file with this `ending`, of integers with so many `bits` or else of floats.
    pub fn into_file(mut self, ending: &str, bits: Option<u32>) -> Result<SavedFile, JsError> {
        let container = Container::named(ending).ok_or_else(|| JsError::new("there is no such format"))?;
        let mut description = Description::new(
            self.rate,
            self.channels,
            bits.map_or(Encoding::Float, Encoding::Integer),
        );
        description.channel_mask = self.mask;
        let over_db = self
            .levels()
            .map_err(js_error)?
            .true_peak_dbtp
            .filter(|peak| bits.is_some() && *peak > 0.0);
        let lowered_db = over_db.map_or(0.0, |over_db| over_db + HEADROOM_DB);
        let (gain, mut source) = (10.0_f64.powf(-lowered_db / 20.0), self.tape.into_source());
        let lowered: Source = Box::new(move |block| {
            let has_more = source(block)?;
            block.iter_mut().for_each(|sample| *sample *= gain);
            Ok(has_more)
        });
        let bytes = kalmer_media::encode(container, description, lowered).map_err(js_error)?;
        Ok(SavedFile {
            bytes: bytes[..].into(),
            lowered_db,
        })
    }
}

impl Clip {
    fn format(&self) -> Format {
        Format::new(self.rate, self.channels).with_mask(self.mask)
    }

    fn levels(&mut self) -> Result<Levels> {
        let mut meter = Meter::new(self.format());
        kalmer_stream::run(self.tape.play([0; 2]), vec![meter.stage()], false)?;
        Ok(meter.levels())
    }

    pub(crate) fn into_input<'a>(self) -> Input<'a> {
        Input {
            format: self.format(),
            source: self.tape.into_source(),
        }
    }
}
