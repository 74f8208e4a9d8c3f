//! `kalmer mix`: makes an episode from its tracks, and reports.

mod arguments;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use kalmer_mastering::{Episode, Mix, Track, Workshop};
use kalmer_media::{Container, Description, Encoding, Input};

pub use self::arguments::Arguments;
use super::finishing::arguments::Format;
use super::finishing::delivery::{Delivered, Delivery, Part};
use super::finishing::programme::{Programme, chosen_tracks};
use super::finishing::progress::{self, Share};
use super::finishing::report::{self, Summary, TrackSummary};
use super::finishing::setup::Setup;
use super::finishing::wav_set::{self, WavSet};
use super::paths::{cannot_read, cannot_write, guarded};

/// All that is read.
struct Recordings {
    /// Each sound track of each input, with its offset in seconds.
    voices: Vec<(Programme, f64)>,
    /// The intro, the bed and the outro.
    music: [Option<Programme>; 3],
}

impl Recordings {
    fn open(arguments: &Arguments, setup: &Setup) -> Result<Self> {
        let open = |path: &Path| Input::open(path).with_context(|| cannot_read(path));
        let mut voices = Vec::new();
        for (path, offset_seconds) in arguments.inputs.iter().zip(arguments.offsets()?) {
            let mut input = open(path)?;
            for number in chosen_tracks(&input, setup).with_context(|| cannot_read(path))? {
                let mut programme = Programme::open(&mut input, path, vec![number], setup)?;
                let check = programme.input().check(&setup.settings);
                check.with_context(|| format!("cannot clean {}", path.display()))?;
                voices.push((programme, offset_seconds));
            }
        }
        let piece = |path: &PathBuf| Programme::open(&mut open(path)?, path, vec![0], setup);
        let [intro, bed, outro] = arguments.music().map(|path| path.as_ref().map(piece).transpose());
        Ok(Self {
            voices,
            music: [intro?, bed?, outro?],
        })
    }

    fn episode(&mut self) -> Episode<'_> {
        let [intro, bed, outro] = self.music.each_mut().map(|piece| piece.as_mut().map(Programme::input));
        let tracks = self.voices.iter_mut().map(|(programme, offset_seconds)| Track {
            input: programme.input(),
            offset_seconds: *offset_seconds,
        });
        Episode {
            tracks: tracks.collect(),
            intro,
            bed,
            outro,
        }
    }

    /// The finest of the voices', and at least 16 bits.
    fn encoding(&self) -> Encoding {
        let encodings = self.voices.iter().flat_map(|(programme, _)| programme.descriptions());
        let bits = |description: &Description| match description.encoding {
            Encoding::Float | Encoding::Double => None,
            encoding => Some(encoding.integer_bits()),
        };
        let most_bits = encodings.map(bits).try_fold(16, |most, bits| Some(bits?.max(most)));
        most_bits.map_or(Encoding::Float, Encoding::Integer)
    }

    /// For each person: that of the file, with the number of the track and of the channel where there are several.
    fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for (programme, _) in &self.voices {
            let number = |index: usize, count: usize| {
                if count > 1 {
                    format!("-{}", index + 1)
                } else {
                    String::new()
                }
            };
            let stem = programme.path.file_stem().unwrap_or_default().display();
            let (track, channels) = (
                number(programme.numbers[0], programme.track_count),
                programme.before.format.channels,
            );
            for channel in 0..channels {
                let name = format!("{stem}{track}{}", number(channel, channels));
                let is_taken = names.iter().any(|earlier| earlier.eq_ignore_ascii_case(&name));
                names.push(if is_taken {
                    format!("{name} ({})", names.len() + 1)
                } else {
                    name
                });
            }
        }
        names
    }

    fn warnings(&self) -> Vec<String> {
        let all = self
            .voices
            .iter()
            .map(|(programme, _)| programme)
            .chain(self.music.iter().flatten());
        all.flat_map(|programme| named(programme, programme.warnings()))
            .collect()
    }
}

fn named(programme: &Programme, warnings: Vec<String>) -> impl Iterator<Item = String> {
    warnings
        .into_iter()
        .map(|warning| format!("{}: {warning}", programme.path.display()))
}

fn container(arguments: &Arguments) -> Result<Container> {
    let output = &arguments.output;
    match arguments.flags.format {
        Some(Format::Given(container)) => Ok(container),
        Some(Format::Same) => Container::of(&arguments.inputs[0]).and_then(|own| Format::agreeing(own, output)),
        None => Container::of(output),
    }
    .with_context(|| cannot_write(output))
}

fn mix(arguments: &Arguments, mut recordings: Recordings, setup: &Setup, workshop: &Workshop) -> Result<Summary> {
    let (flags, container) = (setup.flags, container(arguments)?);
    let (names, encoding) = (recordings.names(), recordings.encoding());
    let track_paths = arguments
        .tracks
        .iter()
        .map(|folder| wav_set::paths(folder, names.clone()))
        .next();
    let track_paths = track_paths.transpose()?.unwrap_or_default();
    let inputs = arguments.inputs.iter().chain(arguments.music().into_iter().flatten());
    setup.protect(
        inputs,
        &[&track_paths[..], std::slice::from_ref(&arguments.output)].concat(),
    )?;

    let episode = recordings.episode();
    let sample_rate = setup.rate().unwrap_or(episode.sample_rate());
    let description = Description::new(sample_rate, episode.channels(), encoding);
    let delivery = Delivery {
        target: setup.target(&arguments.output, container),
        original: None,
        numbers: &[0],
        flags,
    };
    delivery.check(0, &description)?;
    let plot_file = delivery.plot_file()?;
    let mut track_files = WavSet::create(
        &track_paths,
        &Description::new(sample_rate, 1, Encoding::Float),
        flags.force,
    )?;

    let destination = setup.destination(&description, container);
    let mut mix = kalmer_mastering::mix(episode, destination, &setup.settings, workshop)?;
    let part = Part {
        master: &mut mix.master,
        tracks: vec![description],
    };
    let Delivered { mut written, monitors } = delivery.write(&mut [part])?;
    for (index, person) in mix.people[..track_paths.len()].iter().enumerate() {
        mix.play_person(person, |block| track_files.write(index, block))?;
    }

    let Mix {
        master, people, notes, ..
    } = mix;
    let (mut warnings, mut tracks) = (recordings.warnings(), Vec::new());
    for ((programme, _), notes) in recordings.voices.iter().zip(notes) {
        tracks.extend(TrackSummary::of(programme, &notes, &monitors[0]));
        warnings.extend(named(programme, notes.warnings));
    }
    warnings.extend(
        people
            .iter()
            .zip(&names)
            .filter_map(|(person, name)| person.warning(name)),
    );
    warnings.extend(master.into_notes(&monitors[0].levels()).warnings);
    warnings.append(&mut written.warnings);
    let clipped = written.clipped;
    track_files.commit()?;
    delivery.commit(written, plot_file, [&recordings.voices[0].0.before, &monitors[0]])?;
    Ok(Summary {
        output: arguments.output.clone(),
        tracks,
        is_mix: true,
        clipped,
        warnings,
    })
}

/// Returns whether the episode was written.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let (flags, output) = (&arguments.flags, &arguments.output);
    let setup = Setup::new(flags)?;
    ensure!(
        !output.is_dir(),
        "{}: it is a folder, and a mix is one file",
        cannot_write(output)
    );
    let bar = progress::bar(1, flags.quiet)?;
    let result = guarded("an input cannot be read", || {
        let recordings = Recordings::open(arguments, &setup)?;
        let share = Share::new(&bar);
        recordings
            .voices
            .iter()
            .for_each(|(programme, _)| share.expect(programme.seconds()));
        setup.with_workshop(output, false, &share, |workshop| {
            mix(arguments, recordings, &setup, workshop)
        })
    });
    bar.finish_and_clear();
    report::file(output, &result, flags, setup.settings.repairs());
    let is_written = result.is_ok();
    report::all(&[(&arguments.inputs[0], result)], Some(output), flags)?;
    Ok(is_written)
}
