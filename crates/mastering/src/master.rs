//! A finished recording, ready to be played into a file or an array.

use anyhow::{Context, Result};
use kalmer_stream::{Stage, Tape};

use crate::cleaning::{Cleaning, Input, Notes};
use crate::format::Format;
use crate::gain::GainSearch;
use crate::meter::{Levels, Meter};
use crate::room_tone::RoomTone;
use crate::settings::Settings;
use crate::workshop::Workshop;

/// What the front end will do with a master.
#[derive(Clone, Copy)]
pub struct Destination {
    /// In Hz.
    pub sample_rate: u32,
    /// Whether it holds samples past full scale.
    pub holds_overs: bool,
    /// Whether it may be longer than the input.
    pub may_grow: bool,
    /// Whether it plays the master more than once.
    pub replays: bool,
}

impl Destination {
    /// Floats that line up with the input.
    pub fn array(sample_rate: u32) -> Self {
        Self {
            sample_rate,
            holds_overs: true,
            may_grow: false,
            replays: false,
        }
    }

    /// Whether all is cleaned before any of it is played.
    pub fn needs_tape(self, settings: &Settings) -> bool {
        settings.mastering.is_some() || self.replays || self.may_clip(settings)
    }

    fn may_clip(self, settings: &Settings) -> bool {
        settings.repairs() && !self.holds_overs
    }
}

/// A cleaned recording that waits on a tape, and what is done to it on its way out.
struct Taped {
    tape: Tape,
    search: GainSearch,
    room_tone: Option<RoomTone>,
    /// Frames that are added before and after it.
    padding: [u64; 2],
}

enum Body<'a> {
    /// It is cleaned as it is played, and so only once.
    Streamed(Option<Cleaning<'a>>),
    Taped(Box<Taped>),
}

/// The result of [`denoise`] or of [`mix`](crate::mix).
pub struct Master<'a> {
    pub format: Format,
    body: Body<'a>,
    notes: Notes,
    settings: &'a Settings,
    workshop: &'a Workshop<'a>,
}

/// Finishes one recording. `stems` takes all stems of each of the input's samples in turn.
pub fn denoise<'a>(
    input: Input<'a>,
    stems: Option<Stage<'a>>,
    destination: Destination,
    settings: &'a Settings,
    workshop: &'a Workshop,
) -> Result<Master<'a>> {
    let format = input.format.at_rate(destination.sample_rate);
    let cleaning = Cleaning {
        input,
        sample_rate: format.sample_rate,
        stems,
    };
    if !destination.needs_tape(settings) {
        return Ok(Master {
            format,
            body: Body::Streamed(Some(cleaning)),
            notes: Notes::default(),
            settings,
            workshop,
        });
    }
    let (mut tape, mut meter) = (workshop.tape(format.channels)?, Meter::new(format));
    let (notes, contents) = cleaning.run(settings, workshop, vec![meter.stage(), tape.recorder()])?;
    let holds_more_than_noise = contents.is_none_or(|contents| contents.holds_more_than_noise());
    let search = match settings.mastering {
        Some(mastering) => GainSearch::new(mastering, &meter.levels(), holds_more_than_noise),
        None if destination.may_clip(settings) && notes.clipped_samples > 0 => {
            GainSearch::under_full_scale(&meter.levels())
        }
        None => GainSearch::UNITY,
    };
    let mut master = Master::of_tape(tape, &meter, search, destination, settings, workshop)?;
    master.notes.warnings.splice(..0, notes.warnings);
    let late_seconds = master.added_frames()[0] as f64 / f64::from(format.sample_rate);
    master.notes.music = notes.music.into_iter().map(|span| span.later(late_seconds)).collect();
    master.notes.clipped_samples = notes.clipped_samples;
    Ok(master)
}

impl<'a> Master<'a> {
    /// Tries gains on a `tape`, which `meter` has measured, until one meets the goal.
    pub(crate) fn of_tape(
        tape: Tape,
        meter: &Meter,
        search: GainSearch,
        destination: Destination,
        settings: &'a Settings,
        workshop: &'a Workshop,
    ) -> Result<Self> {
        let format = meter.format;
        let room_tone = match search.room_tone_db() {
            Some(wanted_db) => RoomTone::find(&tape, format.sample_rate, meter.envelope(), wanted_db)?,
            None => None,
        };
        let lacking = room_tone.as_ref().map_or([0; 2], |room_tone| room_tone.lacking_frames);
        let mut notes = Notes::default();
        for (frames, end) in lacking
            .into_iter()
            .zip(["head", "tail"])
            .filter(|(frames, _)| *frames > 0)
        {
            let seconds = frames as f64 / f64::from(format.sample_rate);
            notes.warnings.push(match destination.may_grow {
                true => format!("{seconds:.1} s of its own room tone were added at its {end}"),
                false => format!(
                    "its {end} lacks {seconds:.1} s of room tone, which were not added as it must keep its length"
                ),
            });
        }
        let mut needs_trial = search.needs_trial(&meter.levels());
        let taped = Taped {
            tape,
            search,
            room_tone,
            padding: if destination.may_grow { lacking } else { [0; 2] },
        };
        let mut master = Self {
            format,
            body: Body::Taped(taped.into()),
            notes,
            settings,
            workshop,
        };
        while needs_trial {
            let mut meter = Meter::new(format);
            master.play(vec![meter.stage()])?;
            needs_trial = master.correct(&meter.levels());
        }
        Ok(master)
    }

    /// Frames that it has before and after those of the input.
    pub fn added_frames(&self) -> [u64; 2] {
        match &self.body {
            Body::Streamed(_) => [0; 2],
            Body::Taped(taped) => taped.padding,
        }
    }

    /// That of the whole, before the limiter.
    pub(crate) fn gain_db(&self) -> f64 {
        match &self.body {
            Body::Streamed(_) => 0.0,
            Body::Taped(taped) => taped.search.gain_db(),
        }
    }

    /// Hands it to the `later` stages.
    pub fn play(&mut self, later: Vec<Stage>) -> Result<()> {
        let Taped {
            tape,
            search,
            room_tone,
            padding,
        } = match &mut self.body {
            Body::Taped(taped) => &mut **taped,
            Body::Streamed(cleaning) => {
                let cleaning = cleaning.take().context("it has been played already")?;
                (self.notes, _) = cleaning.run(self.settings, self.workshop, later)?;
                return Ok(());
            }
        };
        let channels = self.format.channels;
        let [start, end] = [0, tape.frames()].map(|frame| (padding[0] + frame) * channels as u64);
        let filling = room_tone
            .iter()
            .map(|tone| tone.stage(channels, start..end, search.gain_db()));
        let stages = filling
            .chain([search.limiter(self.format).into_stage()])
            .map(|stage| stage as Stage);
        self.workshop.run(tape.play(*padding), stages.chain(later).collect())
    }

    /// Takes in how it measured once it had been through a codec. Returns whether it must be played again.
    pub fn correct(&mut self, delivered: &Levels) -> bool {
        match &mut self.body {
            Body::Streamed(_) => false,
            Body::Taped(taped) => taped.search.correct(delivered),
        }
    }

    /// Whether [`Self::correct`] and [`Self::into_notes`] need true levels.
    pub fn is_measured(&self) -> bool {
        matches!(self.body, Body::Taped(_))
    }

    /// With the figures that were asked for, and that the `delivered` recording misses.
    pub fn into_notes(mut self, delivered: &Levels) -> Notes {
        if let Body::Taped(taped) = &self.body {
            self.notes.warnings.extend(taped.search.remarks(delivered));
            let standard = self.settings.mastering.map(|_| self.settings.preset);
            self.notes
                .warnings
                .extend(standard.and_then(|preset| preset.miss(delivered)));
        }
        self.notes
    }

    pub fn into_samples(self) -> Result<(Vec<f32>, Notes)> {
        let mut samples = Vec::new();
        let notes = self.finish(|block| {
            samples.extend(block);
            Ok(())
        })?;
        Ok((samples, notes))
    }

    /// Plays it into `sink`, for the last time.
    pub fn finish(mut self, mut sink: impl FnMut(&[f32]) -> Result<()> + Send) -> Result<Notes> {
        let mut meter = self.is_measured().then(|| Meter::new(self.format));
        let collect: Stage = Box::new(|block, _| sink(&block.iter().map(|&sample| sample as f32).collect::<Vec<_>>()));
        self.play(meter.iter_mut().map(Meter::stage).chain([collect]).collect())?;
        Ok(self.into_notes(&meter.map(|meter| meter.levels()).unwrap_or_default()))
    }
}
