//! Finishes one file: each of its programmes goes through the driver to the output.

use std::path::PathBuf;

use anyhow::{Context, Result};
use kalmer_mastering::{STEM_NAMES, Workshop};
use kalmer_media::{Container, Description, Encoding, Input};
use kalmer_stream::Stage;

use crate::cli::finishing::delivery::{Delivered, Delivery, Part};
use crate::cli::finishing::programme::{Programme, chosen_tracks};
use crate::cli::finishing::progress::Share;
use crate::cli::finishing::report::{Summary, TrackSummary};
use crate::cli::finishing::setup::Setup;
use crate::cli::finishing::wav_set::WavSet;
use crate::cli::paths::cannot_read;

/// An input and its output.
pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
    pub container: Container,
    /// For the first programme: none, or one for each of [`STEM_NAMES`].
    pub stems: Vec<PathBuf>,
}

fn stem_sink<'a>(files: &'a mut WavSet) -> Stage<'a> {
    Box::new(|block, _| {
        let stem = |index: usize| {
            block
                .iter()
                .skip(index)
                .step_by(STEM_NAMES.len())
                .copied()
                .collect::<Vec<f64>>()
        };
        (0..STEM_NAMES.len()).try_for_each(|index| files.write(index, &stem(index)))
    })
}

impl Job {
    pub fn run(&self, setup: &Setup, share: &Share) -> Result<Summary> {
        let mut input = Input::open(&self.input).with_context(|| cannot_read(&self.input))?;
        let mut numbers = chosen_tracks(&input, setup).with_context(|| cannot_read(&self.input))?;
        if !self.container.holds_tracks() {
            numbers.truncate(1);
        }
        let groups = input.programmes(&numbers).into_iter();
        let programmes = groups.map(|group| Programme::open(&mut input, &self.input, group, setup));
        let programmes: Vec<Programme> = programmes.collect::<Result<_>>()?;
        programmes
            .iter()
            .for_each(|programme| share.expect(programme.seconds()));
        let delivery = Delivery {
            target: setup.target(&self.output, self.container),
            original: Some(&input),
            numbers: &numbers,
            flags: setup.flags,
        };
        // Sound that goes with a picture or with other tracks must stay in its place.
        let may_grow = !self.container.holds_tracks() || !input.has_picture() && input.track_count() == 1;
        setup.with_workshop(&self.output, !self.input.is_file(), share, |workshop| {
            self.finish(programmes, &delivery, may_grow, setup, workshop)
        })
    }

    fn finish(
        &self,
        mut programmes: Vec<Programme>,
        delivery: &Delivery,
        may_grow: bool,
        setup: &Setup,
        workshop: &Workshop,
    ) -> Result<Summary> {
        let plot_file = delivery.plot_file()?;
        let format = programmes[0].before.format;
        let mut stem_format = Description::new(format.sample_rate, format.channels, Encoding::Float);
        stem_format.channel_mask = programmes[0]
            .descriptions()
            .next()
            .filter(|own| own.channels > 2)
            .and_then(|own| own.channel_mask);
        let mut stem_files = WavSet::create(&self.stems, &stem_format, setup.flags.force)?;
        let mut stems = (!self.stems.is_empty()).then(|| stem_sink(&mut stem_files));

        let (mut masters, mut all_tracks, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        for programme in &mut programmes {
            let mut tracks: Vec<Description> = programme.descriptions().cloned().collect();
            warnings.extend(tracks.iter_mut().filter_map(|track| track.change_rate(setup.rate()?)));
            let mut destination = setup.destination(&tracks[0], self.container);
            (destination.may_grow, destination.replays) = (may_grow, tracks.len() > 1);
            let (number, input) = (programme.numbers[0], programme.input());
            input
                .check(&setup.settings)
                .with_context(|| format!("cannot clean {}", self.input.display()))?;
            if destination.needs_tape(&setup.settings) {
                delivery.check(number, &tracks[0])?;
            }
            let stems = stems.take().map(|stage| stage as Stage);
            masters.push(kalmer_mastering::denoise(
                input,
                stems,
                destination,
                &setup.settings,
                workshop,
            )?);
            all_tracks.push(tracks);
        }
        drop(stems);
        let mut parts: Vec<Part> = masters
            .iter_mut()
            .zip(all_tracks)
            .map(|(master, tracks)| Part { master, tracks })
            .collect();
        let Delivered { mut written, monitors } = delivery.write(&mut parts)?;
        let notes = masters
            .into_iter()
            .zip(&monitors)
            .map(|(master, after)| master.into_notes(&after.levels()));
        let notes: Vec<_> = notes.collect();

        let mut tracks = Vec::new();
        for ((programme, notes), after) in programmes.iter().zip(&notes).zip(&monitors) {
            let which = match programme.track_count {
                1 => String::new(),
                _ => format!("track {}: ", programme.numbers[0] + 1),
            };
            let own = programme.warnings().into_iter().chain(notes.warnings.clone());
            warnings.extend(own.map(|warning| format!("{which}{warning}")));
            tracks.extend(TrackSummary::of(programme, notes, after));
        }
        warnings.append(&mut written.warnings);
        let clipped = written.clipped;
        stem_files.commit()?;
        delivery.commit(written, plot_file, [&programmes[0].before, &monitors[0]])?;
        Ok(Summary {
            output: self.output.clone(),
            tracks,
            is_mix: false,
            clipped,
            warnings,
        })
    }
}
