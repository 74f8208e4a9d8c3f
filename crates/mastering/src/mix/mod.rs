//! An episode from its tracks: each person is cleaned, freed of the others' bleed and levelled, and music is laid around them.

mod bleed;
mod clip;
mod coupling;
mod frames;
mod music;
mod riding;

use std::panic::resume_unwind;

use anyhow::{Context, Result, ensure};
use kalmer_engine::controls::ChannelLink;
use kalmer_engine::denoiser::contents::Contents;
use kalmer_engine::noise::profile::MAX_CHANNELS;
use kalmer_stream::{BLOCK_FRAMES, Stage, Tape};

use self::clip::Clip;
use self::frames::Microphone;
use self::music::{Arrangement, Piece};
use self::riding::Voice;
use crate::cleaning::{Cleaning, Input, Notes};
use crate::envelope::step_frames;
use crate::format::Format;
use crate::gain::{GainSearch, Mastering};
use crate::master::{Destination, Master};
use crate::meter::Meter;
use crate::settings::Settings;
use crate::workshop::Workshop;

/// A recording of one person on each channel.
pub struct Track<'a> {
    pub input: Input<'a>,
    /// How much later than the others it starts. It may be negative.
    pub offset_seconds: f64,
}

impl Track<'_> {
    /// A day either way.
    pub const OFFSET_RANGE: std::ops::RangeInclusive<f64> = -86_400.0..=86_400.0;
}

/// All that is mixed.
#[derive(Default)]
pub struct Episode<'a> {
    pub tracks: Vec<Track<'a>>,
    pub intro: Option<Input<'a>>,
    pub bed: Option<Input<'a>>,
    pub outro: Option<Input<'a>>,
}

/// One channel of a track, as it lies in the episode.
pub struct Person {
    has_words: bool,
    tape: Tape,
    clip: Clip,
}

impl Person {
    pub fn warning(&self, name: &str) -> Option<String> {
        (!self.has_words).then(|| format!("{name} holds no words of its own, and was not levelled"))
    }
}

/// The result of [`mix`].
pub struct Mix<'a> {
    pub master: Master<'a>,
    /// Track after track, and channel after channel.
    pub people: Vec<Person>,
    /// For each track. Their times are the track's own.
    pub notes: Vec<Notes>,
    frames: u64,
}

struct CleanedTrack {
    microphones: Vec<Microphone>,
    start_seconds: f64,
    notes: Notes,
    contents: Option<Contents>,
}

fn clean(
    track: Track,
    start_seconds: f64,
    sample_rate: u32,
    settings: &Settings,
    workshop: &Workshop,
) -> Result<CleanedTrack> {
    let channels = track.input.format.channels;
    let mut tapes: Vec<Tape> = (0..channels).map(|_| workshop.tape(1)).collect::<Result<_>>()?;
    let record: Stage = Box::new(|block, _| {
        tapes.iter_mut().enumerate().try_for_each(|(channel, tape)| {
            let samples = block.iter().skip(channel).step_by(channels);
            tape.append(&samples.map(|&sample| sample as f32).collect::<Vec<_>>())
        })
    });
    let cleaning = Cleaning {
        input: track.input,
        sample_rate,
        stems: None,
    };
    let (notes, contents) = cleaning.run(settings, workshop, vec![record])?;
    let start = (start_seconds * f64::from(sample_rate)).round() as u64;
    Ok(CleanedTrack {
        microphones: tapes.into_iter().map(|tape| Microphone { tape, start }).collect(),
        start_seconds,
        notes,
        contents,
    })
}

fn clean_all(
    tracks: Vec<Track>,
    sample_rate: u32,
    settings: &Settings,
    workshop: &Workshop,
) -> Result<Vec<CleanedTrack>> {
    let mut alone = settings.without_mastering();
    alone.controls.channels = ChannelLink::Separate;
    alone.controls.level = false;
    let earliest = tracks.iter().map(|track| track.offset_seconds).fold(0.0, f64::min);
    let work = &|track: Track| {
        let start_seconds = track.offset_seconds - earliest;
        clean(track, start_seconds, sample_rate, &alone, workshop)
    };
    if !workshop.is_threaded() {
        return tracks.into_iter().map(work).collect();
    }
    std::thread::scope(|scope| {
        let threads: Vec<_> = tracks
            .into_iter()
            .map(|track| scope.spawn(move || work(track)))
            .collect();
        let results = threads.into_iter().map(|thread| thread.join());
        results
            .map(|result| result.unwrap_or_else(|panic| resume_unwind(panic)))
            .collect()
    })
}

impl Episode<'_> {
    /// The highest of its recordings', in Hz.
    pub fn sample_rate(&self) -> u32 {
        let inputs = self.tracks.iter().map(|track| &track.input).chain(self.music());
        inputs.map(|input| input.format.sample_rate).max().unwrap_or(0)
    }

    /// One, or two if any music has.
    pub fn channels(&self) -> usize {
        self.music()
            .map(|input| input.format.channels)
            .max()
            .unwrap_or(1)
            .min(2)
    }

    fn music(&self) -> impl Iterator<Item = &Input<'_>> {
        [&self.intro, &self.bed, &self.outro].into_iter().flatten()
    }
}

/// Mixes an episode. With Level on, each person's turns are evened out too.
pub fn mix<'a>(
    episode: Episode,
    destination: Destination,
    settings: &'a Settings,
    workshop: &'a Workshop,
) -> Result<Mix<'a>> {
    ensure!(
        !settings.controls.listen,
        "Listen gives only noise, which cannot be mixed"
    );
    let count: usize = episode.tracks.iter().map(|track| track.input.format.channels).sum();
    ensure!(
        (1..=MAX_CHANNELS).contains(&count),
        "a mix takes 1 to {MAX_CHANNELS} people, not {count}"
    );
    let is_in_range = |track: &Track| Track::OFFSET_RANGE.contains(&track.offset_seconds);
    ensure!(
        episode.tracks.iter().all(is_in_range),
        "an offset must be a number of seconds, and at most a day"
    );
    let rate = destination.sample_rate;
    let framing = frames::framing(rate)?;
    let format = Format::new(rate, episode.channels());
    let load = |input: Option<Input>, name: &str| {
        let piece = input.map(|input| Piece::load(input, rate, workshop)).transpose();
        piece.with_context(|| format!("cannot use the {name}"))
    };
    let (intro, bed, outro) = (
        load(episode.intro, "intro")?,
        load(episode.bed, "bed")?,
        load(episode.outro, "outro")?,
    );
    let mut tracks = clean_all(episode.tracks, rate, settings, workshop)?;

    let places =
        |(index, track): (usize, &CleanedTrack)| (0..track.microphones.len()).map(move |channel| (index, channel));
    let places: Vec<(usize, usize)> = tracks.iter().enumerate().flat_map(places).collect();
    let microphones: Vec<Microphone> = tracks
        .iter_mut()
        .flat_map(|track| track.microphones.drain(..))
        .collect();
    let separated = bleed::remove(microphones, rate, framing, workshop)?;
    let voice = |(&(track, channel), own): (&(usize, usize), &bleed::Separated)| {
        let CleanedTrack {
            contents,
            start_seconds,
            ..
        } = &tracks[track];
        let has_words = |step: usize| {
            let seconds = ((2 * step + 1) * step_frames(rate)) as f64 / f64::from(2 * rate) - start_seconds;
            own.is_own[step]
                && contents
                    .as_ref()
                    .is_none_or(|contents| contents.has_words(channel, seconds))
        };
        Voice::new(&own.envelope.weighted, has_words)
    };
    let voices: Vec<Voice> = places.iter().zip(&separated).map(voice).collect();

    let talk_frames = separated[0].tape.frames();
    let talk_steps = talk_frames.div_ceil(step_frames(rate) as u64) as usize;
    let arrangement = Arrangement::new(&voices, talk_steps, [&intro, &bed, &outro].map(Option::as_ref));
    // A microphone that nobody speaks into is turned up no further than any other.
    let least_gain_db = voices
        .iter()
        .filter_map(|voice| voice.gain_db)
        .reduce(f64::min)
        .unwrap_or(0.0);
    let mut people = Vec::new();
    for (voice, separated) in voices.iter().zip(separated) {
        let gain_db = voice.gain_db.unwrap_or(least_gain_db);
        let clip = Clip {
            start_step: arrangement.talk_start as i64,
            gains: voice.gains(gain_db, settings.controls.level, talk_steps),
        };
        people.push(Person {
            has_words: voice.gain_db.is_some(),
            tape: separated.tape,
            clip,
        });
    }
    let voice_clips = people.iter().map(|person| (&person.tape, &person.clip));
    let clips: Vec<_> = voice_clips
        .chain(arrangement.clips.iter().map(|(tape, clip)| (*tape, clip)))
        .collect();
    let frames = clips.iter().map(|(tape, clip)| clip.end(tape, rate)).max().unwrap_or(0);
    let (mut tape, mut meter) = (workshop.tape(format.channels)?, Meter::new(format));
    for start in (0..frames).step_by(BLOCK_FRAMES) {
        let block = clip::render(
            &clips,
            format,
            start as i64,
            (frames - start).min(BLOCK_FRAMES as u64) as usize,
        )?;
        meter.add(block.iter().copied());
        tape.append(&block)?;
        (workshop.watch)(0.0)?;
    }

    let mastering = settings.mastering.unwrap_or(Mastering::CEILING);
    let has_words = people.iter().any(|person| person.has_words);
    let search = GainSearch::new(mastering, &meter.levels(), has_words);
    let master = Master::of_tape(tape, &meter, search, destination, settings, workshop)?;
    Ok(Mix {
        master,
        people,
        notes: tracks.into_iter().map(|track| track.notes).collect(),
        frames,
    })
}

impl Mix<'_> {
    /// Those of the tracks and of the people, for a front end that has no names for them.
    pub fn numbered_warnings(&self) -> Vec<String> {
        let tracks = (1..).zip(&self.notes);
        let tracks = tracks.flat_map(|(number, notes)| {
            notes
                .warnings
                .iter()
                .map(move |warning| format!("track {number}: {warning}"))
        });
        let people = (1..)
            .zip(&self.people)
            .filter_map(|(number, person)| person.warning(&format!("person {number}")));
        tracks.chain(people).collect()
    }

    /// Hands one person's finished track to `sink`. It is mono, lines up with the master, and has not been limited.
    pub fn play_person(&self, person: &Person, mut sink: impl FnMut(&[f64]) -> Result<()>) -> Result<()> {
        let format = Format::new(self.master.format.sample_rate, 1);
        let gain = 10.0_f64.powf(self.master.gain_db() / 20.0);
        let [before, after] = self.master.added_frames();
        let end = (self.frames + after) as i64;
        for start in (-(before as i64)..end).step_by(BLOCK_FRAMES) {
            let frames = BLOCK_FRAMES.min((end - start) as usize);
            let block = clip::render(&[(&person.tape, &person.clip)], format, start, frames)?;
            sink(
                &block
                    .into_iter()
                    .map(|sample| gain * f64::from(sample))
                    .collect::<Vec<_>>(),
            )?;
        }
        Ok(())
    }
}
