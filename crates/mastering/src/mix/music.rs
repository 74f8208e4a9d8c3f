//! Lays an intro, a bed and an outro around the talk. All times are in steps.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use anyhow::{Context, Result, ensure};
use kalmer_engine::denoiser::sanitised;
use kalmer_engine::dsp::amplitude;
use kalmer_stream::{Stage, Tape};

use super::clip::{Clip, WORKING_LUFS};
use super::riding::Voice;
use crate::cleaning::Input;
use crate::envelope::{EnvelopeMeter, lufs_of, usual_power};
use crate::workshop::Workshop;

/// A piece starts and ends where it is within this of its loudness.
const AUDIBLE_RANGE_DB: f64 = 25.0;
/// For this long an intro goes on under the first words, and an outro starts under the last.
const OVERLAP: usize = 20;
/// A bed's fade at each end, and from one playing to the next.
const BED_FADE: usize = 15;
const LOOP_FADE: usize = 10;
/// Against the voices: a bed in a pause, and how much further any music goes down under words.
const BED_DB: f32 = -10.0;
const DUCK_DB: f32 = -10.0;
/// Music goes down over the first time before a word. It waits the second after one, and rises over the third.
const DUCK_ATTACK: usize = 6;
const DUCK_HOLD: usize = 10;
const DUCK_RELEASE: usize = 12;

/// Music at the episode's rate.
pub struct Piece {
    tape: Tape,
    steps: usize,
    audible: Range<usize>,
    /// To the working loudness.
    gain: f32,
}

impl Piece {
    pub fn load(input: Input, sample_rate: u32, workshop: &Workshop) -> Result<Self> {
        let channels = input.format.channels;
        ensure!(
            channels <= 2,
            "it has {channels} channels, and music must be mono or stereo"
        );
        let mut tape = workshop.tape(channels)?;
        let mut meter = EnvelopeMeter::new(input.format.at_rate(sample_rate));
        let sanitise: Stage = Box::new(|block, _| {
            block
                .iter_mut()
                .for_each(|sample| *sample = sanitised(*sample as f32).into());
            Ok(())
        });
        let record: Stage = Box::new(|block, _| {
            let samples: Vec<f32> = block.iter().map(|&sample| sample as f32).collect();
            meter.add(&samples);
            tape.append(&samples)
        });
        let stages = [
            Some(sanitise),
            input.resampling(sample_rate)?.map(|stage| stage as Stage),
            Some(record),
        ];
        workshop.run(input.source, stages.into_iter().flatten().collect())?;
        let envelope = meter.envelope;
        let measures = usual_power(&envelope.weighted).zip(envelope.sounding_steps(AUDIBLE_RANGE_DB));
        let (power, audible) = measures.context("it is silent, or shorter than 0.4 s")?;
        Ok(Self {
            tape,
            steps: envelope.weighted.len() + 1,
            audible,
            gain: 10.0_f64.powf((WORKING_LUFS - lufs_of(power)) / 20.0) as f32,
        })
    }

    fn overlap(&self) -> usize {
        OVERLAP.min(self.audible.len() / 3)
    }

    /// Its first so many `steps`, from `start` on. `gain` is told the piece's own step, and the episode's.
    fn clip(&self, start: i64, steps: usize, gain: impl Fn(i64, i64) -> f32) -> (&Tape, Clip) {
        let gains = (0..=steps as i64).map(|step| self.gain * gain(step, start + step));
        let clip = Clip {
            start_step: start,
            gains: gains.collect(),
        };
        (&self.tape, clip)
    }
}

/// Rises from 0 to 1 as `steps` go from zero to `length`. Two that cross keep their power.
fn fade(steps: i64, length: usize) -> f32 {
    (FRAC_PI_2 * (steps as f32 / length.max(1) as f32).clamp(0.0, 1.0)).sin()
}

/// From 0 to 1 for each of the episode's steps: how far music is ducked.
fn ducking(turns: &[Range<usize>]) -> Vec<f32> {
    let end = turns.iter().map(|turn| turn.end + DUCK_HOLD + DUCK_RELEASE).max();
    let mut depths = vec![0.0_f32; end.unwrap_or(0)];
    for turn in turns {
        let released = turn.end + DUCK_HOLD + DUCK_RELEASE;
        for (step, depth) in depths[..released]
            .iter_mut()
            .enumerate()
            .skip(turn.start.saturating_sub(DUCK_ATTACK))
        {
            let falling = fade((step + DUCK_ATTACK - turn.start) as i64, DUCK_ATTACK);
            *depth = depth.max(falling.min(fade((released - step) as i64, DUCK_RELEASE)).powi(2));
        }
    }
    depths
}

/// Where all goes.
pub struct Arrangement<'a> {
    pub talk_start: usize,
    pub clips: Vec<(&'a Tape, Clip)>,
}

impl<'a> Arrangement<'a> {
    /// Nothing of the talk is cut. If it is silent for longer than the intro lasts, the intro waits.
    pub fn new(voices: &[Voice], talk_steps: usize, [intro, bed, outro]: [Option<&'a Piece>; 3]) -> Self {
        let turns = || voices.iter().flat_map(|voice| &voice.turns);
        let first_word = turns().map(|turn| turn.start).min().unwrap_or(0);
        let last_word = turns().map(|turn| turn.end).max().unwrap_or(talk_steps);
        let lead = intro.map_or(0, |intro| intro.audible.end - intro.overlap());
        let talk_start = lead.saturating_sub(first_word);
        let [first_word, last_word] = [first_word, last_word].map(|step| (talk_start + step) as i64);
        let turns: Vec<_> = turns()
            .map(|turn| talk_start + turn.start..talk_start + turn.end)
            .collect();
        let depths = ducking(&turns);
        let ducked = |step: i64| amplitude(DUCK_DB * depths.get(step as usize).unwrap_or(&0.0));

        let mut clips = Vec::new();
        clips.extend(intro.map(|intro| {
            let end = intro.audible.end;
            let gain = |own: i64, step: i64| ducked(step) * fade(end as i64 - own, intro.overlap());
            intro.clip(first_word - lead as i64, end, gain)
        }));
        clips.extend(outro.map(|outro| {
            let start = last_word - outro.overlap() as i64;
            // No word follows, so it rises as soon as the last is over.
            let rise = |step: i64| amplitude(DUCK_DB * (1.0 - fade(step - last_word, DUCK_ATTACK).powi(2)));
            let gain = |_, step: i64| rise(step) * fade(step - start, outro.overlap());
            outro.clip(start - outro.audible.start as i64, outro.steps, gain)
        }));
        if let Some(bed) = bed {
            let start = intro.map_or(0, |_| first_word);
            let end = outro.map_or((talk_start + talk_steps - 1) as i64, |_| last_word);
            let whole = |step: i64| amplitude(BED_DB) * ducked(step) * fade((step - start).min(end - step), BED_FADE);
            let crossing = LOOP_FADE.min(bed.audible.len() / 3);
            let [first, last] = [bed.audible.start, bed.audible.end].map(|step| step as i64);
            let gain = |own: i64, step: i64| whole(step) * fade((own - first).min(last - own), crossing);
            for playing in (start..end).step_by(bed.audible.len() - crossing) {
                clips.push(bed.clip(playing - first, last.min(end - playing + first) as usize, gain));
            }
        }
        Self { talk_start, clips }
    }
}
