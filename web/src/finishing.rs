//! Takes one clip, or several tracks, through the driver.

use std::sync::Mutex;

use anyhow::Result;
use kalmer_mastering::{Destination, Episode, Master, Notes, Track, Workshop};
use kalmer_stream::{BLOCK_FRAMES, Resampler, Stage};
use wasm_bindgen::prelude::*;

use crate::clip::{Clip, js_error};
use crate::settings::Settings;

#[wasm_bindgen]
extern "C" {
    /// Is told the share that is cleaned.
    #[wasm_bindgen(js_name = reportProgress)]
    fn report_progress(share: f64);
}

fn remarks(notes: &Notes, is_repaired: bool) -> impl Iterator<Item = String> {
    let fate = if is_repaired {
        "and were redrawn"
    } else {
        "which Repair redraws"
    };
    let clipped = notes
        .is_clipped()
        .then(|| format!("{} samples are clipped, {fate}", notes.clipped_samples));
    clipped
        .into_iter()
        .chain(notes.music.iter().map(|span| format!("music {span}")))
}

fn record(master: Master, mask: Option<u32>) -> Result<(Clip, Notes)> {
    let mut clip = Clip::new(master.format.sample_rate, master.format.channels, mask);
    let notes = master.finish(|block| clip.tape.append(block))?;
    Ok((clip, notes))
}

/// Cleans one clip, or mixes several. The result's warnings hold all that is worth saying.
#[wasm_bindgen]
pub fn finish(clips: Vec<Clip>, settings: &Settings) -> Result<Clip, JsError> {
    let settings = settings.resolve()?;
    let total: f64 = clips.iter().map(|clip| clip.frames() / f64::from(clip.rate)).sum();
    let done = Mutex::new(0.0);
    let watch = |seconds: f64| {
        let mut done = done.lock().expect("there is one thread");
        *done += seconds;
        report_progress(*done / total);
        Ok(())
    };
    let workshop = Workshop::in_memory(&watch);
    let work = || match <[Clip; 1]>::try_from(clips) {
        Ok([clip]) => {
            let (destination, mask) = (Destination::array(clip.rate), clip.mask);
            let master = kalmer_mastering::denoise(clip.into_input(), None, destination, &settings, &workshop)?;
            let (mut result, notes) = record(master, mask)?;
            result.warnings = notes
                .warnings
                .iter()
                .cloned()
                .chain(remarks(&notes, settings.repairs()))
                .collect();
            Ok(result)
        }
        Err(clips) => {
            let track = |clip: Clip| Track {
                input: clip.into_input(),
                offset_seconds: 0.0,
            };
            let episode = Episode {
                tracks: clips.into_iter().map(track).collect(),
                ..Episode::default()
            };
            let destination = Destination::array(episode.sample_rate());
            let mix = kalmer_mastering::mix(episode, destination, &settings, &workshop)?;
            let mut warnings = mix.numbered_warnings();
            for (number, notes) in (1..).zip(&mix.notes) {
                warnings.extend(remarks(notes, settings.repairs()).map(|remark| format!("track {number}: {remark}")));
            }
            let (mut result, notes) = record(mix.master, None)?;
            result.warnings = [warnings, notes.warnings].concat();
            Ok(result)
        }
    };
    work().map_err(js_error)
}

/// All channels of all `clips` added as they are, at the highest of their rates: what a mix is compared with.
#[wasm_bindgen]
pub fn plain_sum(clips: Vec<Clip>) -> Result<Clip, JsError> {
    let rate = clips.iter().map(|clip| clip.rate).max().unwrap_or(0);
    let work = || {
        let mut monos = Vec::new();
        for clip in clips {
            let (channels, mut mono) = (clip.channels, Clip::new(rate, 1, None));
            let mut resampler = (clip.rate != rate)
                .then(|| Resampler::new(clip.rate, rate, 1))
                .transpose()?;
            let fold: Stage = Box::new(|block, is_last| {
                *block = block.chunks(channels).map(|frame| frame.iter().sum()).collect();
                resampler
                    .as_mut()
                    .map_or(Ok(()), |resampler| resampler.process(block, is_last))
            });
            kalmer_stream::run(clip.tape.into_source(), vec![fold, mono.tape.recorder()], false)?;
            monos.push(mono.tape);
        }
        let (frames, mut sum) = (
            monos.iter().map(|mono| mono.frames()).max().unwrap_or(0),
            Clip::new(rate, 1, None),
        );
        for start in (0..frames).step_by(BLOCK_FRAMES) {
            let mut block = vec![0.0; BLOCK_FRAMES.min((frames - start) as usize)];
            for mono in &monos {
                let samples = mono.read(start as i64, block.len())?;
                block.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
            }
            sum.tape.append(&block)?;
        }
        Ok(sum)
    };
    work().map_err(js_error)
}
