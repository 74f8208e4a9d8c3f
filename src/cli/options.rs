//! The flags that stand for the plugin's controls.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::file_denoiser::Settings;
use crate::engine::controls::MAX_ITERATIONS;
use crate::engine::menus::Menu;
use crate::network::weights::Network;
use crate::{ChannelLink, Controls, Method, Mode, Music, NoiseModel, NoiseSource};

/// A parser that takes one of the names, and gives what goes with it.
pub fn one_of<T: Clone + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    let choices: Vec<_> = choices.into_iter().collect();
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).try_map(move |text| {
        choices
            .iter()
            .find(|(name, _)| *name == text)
            .map(|(_, value)| value.clone())
            .ok_or("unknown name")
    })
}

pub fn within(range: RangeInclusive<f32>) -> impl Fn(&str) -> Result<f32, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

pub fn iteration_count() -> impl TypedValueParser<Value = u8> {
    clap::value_parser!(u8).range(1..=i64::from(MAX_ITERATIONS))
}

/// A parser for the choices of one of the controls.
pub fn menu<T: Menu>() -> impl TypedValueParser<Value = T> {
    one_of(T::NAMES.iter().copied().zip(T::CHOICES.iter().copied()))
}

/// Seconds, as `2.5` or `1:02.5`.
fn seconds(text: &str) -> Option<f64> {
    let mut total = 0.0;
    for part in text.split(':') {
        let number: f64 = part.trim().parse().ok()?;
        total = 60.0 * total + number;
    }
    total.is_finite().then_some(total)
}

/// `START-END`; either may be left out.
pub fn time_range(text: &str) -> Result<Range<f64>, String> {
    let seconds_or = |text: &str, default: f64| if text.is_empty() { Some(default) } else { seconds(text) };
    let range = text
        .split_once('-')
        .and_then(|(start, end)| Some(seconds_or(start, 0.0)?..seconds_or(end, f64::INFINITY)?));
    range
        .filter(|range| !range.is_empty())
        .ok_or_else(|| "expected START-END in seconds, such as 0-1.5 or 1:02-1:05".into())
}

/// The flags that stand for the controls.
#[derive(clap::Args)]
#[command(next_help_heading = "Controls")]
pub struct ControlOptions {
    /// full sounds best; live is what the 20 ms mode of the plugins gives
    #[arg(long, default_value = "full", value_parser = menu::<Mode>())]
    mode: Mode,
    /// auto keeps a stereo image still, and cleans different voices apart
    #[arg(long, default_value = "auto", value_parser = menu::<ChannelLink>())]
    channels: ChannelLink,
    /// How speech is told from noise
    #[arg(long, default_value = "studio", value_parser = menu::<Method>())]
    method: Method,
    /// Iterations of the cascade, 1 to 6
    #[arg(long, value_name = "N", default_value_t = Controls::default().iterations, value_parser = iteration_count())]
    iterations: u8,
    /// The most that noise is lowered, 0 to 60 dB
    #[arg(long, value_name = "DB", default_value_t = Controls::default().reduction, value_parser = within(Controls::REDUCTION_RANGE))]
    reduction: f32,
    /// How much of the room is taken off the voice, 0 to 100
    #[arg(long, value_name = "PERCENT", default_value_t = 0.0, value_parser = within(0.0..=100.0))]
    dereverb: f32,
    /// auto keeps music that stands in front, and removes it behind a voice; keep also keeps a bed under the words
    #[arg(long, default_value = "auto", value_parser = menu::<Music>())]
    music: Music,
    /// Turn Learn on over this time range of noise alone, such as 0-1.5
    #[arg(long, value_name = "START-END", value_parser = time_range, allow_hyphen_values = true)]
    learn: Option<Range<f64>>,
    /// auto uses the profile once there is one; adaptive always tracks
    #[arg(long, default_value = "auto", value_parser = menu::<NoiseSource>())]
    noise: NoiseSource,
    /// What the papers' Kalman filters assume of the noise
    #[arg(long, default_value = "coloured", value_parser = menu::<NoiseModel>())]
    noise_model: NoiseModel,
    /// How fast the tracker follows, 0 (slow) to 100 (fast)
    #[arg(long, value_name = "PERCENT", default_value_t = 100.0 * Controls::default().adapt_speed, value_parser = within(0.0..=100.0))]
    adapt_speed: f32,
    /// Treat the noise as louder or quieter than estimated, -12 to 12 dB
    #[arg(long, value_name = "DB", default_value_t = 0.0, value_parser = within(Controls::NOISE_OFFSET_RANGE), allow_negative_numbers = true)]
    noise_offset: f32,
    /// The cleaned share of the output, 0 to 100
    #[arg(long, value_name = "PERCENT", default_value_t = 100.0, value_parser = within(0.0..=100.0))]
    mix: f32,
    /// Write what is removed
    #[arg(long)]
    listen: bool,
    /// Write the input unchanged
    #[arg(long)]
    bypass: bool,
    /// Try out weights from the trainer in place of the built-in ones
    #[arg(long, value_name = "FILE", value_parser = read_network)]
    weights: Option<Arc<Network>>,
}

fn read_network(path: &str) -> anyhow::Result<Arc<Network>> {
    Ok(Arc::new(Network::from_bytes(&std::fs::read(path)?)?))
}

impl ControlOptions {
    pub fn settings(&self) -> Settings {
        Settings {
            mode: self.mode,
            learn: self.learn.clone(),
            network: self.weights.clone(),
            ..Settings::new(self.controls())
        }
    }

    fn controls(&self) -> Controls {
        Controls {
            method: self.method,
            iterations: self.iterations,
            learn: false,
            noise: self.noise,
            noise_model: self.noise_model,
            adapt_speed: self.adapt_speed / 100.0,
            noise_offset: self.noise_offset,
            reduction: self.reduction,
            mix: self.mix / 100.0,
            listen: self.listen,
            bypass: self.bypass,
            channels: self.channels,
            dereverb: self.dereverb / 100.0,
            music: self.music,
        }
    }
}
