//! A learned noise spectrum, and its file format.

use std::io::{self, Read};
use std::path::Path;

/// The most channels that an engine or a profile has.
pub const MAX_CHANNELS: usize = 64;

/// A profile of less noise than this is too rough to help.
pub const LEAST_USEFUL_SECONDS: f32 = 0.4;

const MAGIC: &[u8; 8] = b"KALMERNP";
const VERSION: u32 = 1;
/// The magic, then five 32-bit fields.
const HEADER_BYTES: usize = 28;
const MAX_BINS: usize = 4096;
const MAX_BYTES: usize = HEADER_BYTES + 4 * MAX_CHANNELS * MAX_BINS + 4;
/// Far above any sound, and far below where sums of powers overflow.
const MAX_POWER: f32 = 1e15;

/// The average spectrum of a noise, for each channel. It can be used at any sample rate.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    /// Hz from one bin to the next.
    spacing_hz: f32,
    seconds: f32,
    /// For each channel, the power in each bin from 0 Hz up.
    spectra: Vec<Box<[f32]>>,
}

/// Why some bytes are not a profile.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProfileError {
    /// The bytes are of another kind.
    #[error("not a Kalmer noise profile")]
    NotAProfile,
    /// The format's version is later than this build knows.
    #[error("the profile has format version {0}; update Kalmer to open it")]
    NewerVersion(u32),
    /// The bytes were cut short or changed.
    #[error("the profile is damaged: {0}")]
    Damaged(&'static str),
}

/// FNV-1a, 32 bits.
fn checksum(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0x811c_9dc5, |hash, &byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    })
}

/// A profile of the powers in each channel. At rates above 256 kHz, the bins beyond the format's limit are left out,
/// and the tracker serves there.
pub fn from_spectra<'a>(spacing_hz: f32, seconds: f32, spectra: impl IntoIterator<Item = &'a [f32]>) -> Profile {
    let within_limit = |powers: &[f32]| powers[..powers.len().min(MAX_BINS)].into();
    Profile {
        spacing_hz,
        seconds,
        spectra: spectra.into_iter().map(within_limit).collect(),
    }
}

/// What to tell a person whose Learn has `learned` too little, or nothing beyond the profile that was `given`.
pub fn learning_warning(learned: Option<&Profile>, given: Option<&Profile>) -> Option<String> {
    let Some(&Profile { seconds, .. }) = learned.filter(|_| learned != given) else {
        return Some("Learn heard nothing: its range is silent, shorter than 50 ms or past the end".into());
    };
    (seconds < LEAST_USEFUL_SECONDS)
        .then(|| format!("Learn found only {seconds:.1} s of noise without words; choose a longer pause"))
}

impl Profile {
    /// How much noise was heard, in seconds.
    pub fn seconds(&self) -> f32 {
        self.seconds
    }

    /// Fills `powers`, whose bins are `spacing_hz` Hz apart, as far as the profile reaches.
    /// Channels that the profile lacks get its last.
    pub(crate) fn resample(&self, channel: usize, spacing_hz: f32, powers: &mut [f32]) {
        let spectrum = &self.spectra[channel.min(self.spectra.len() - 1)];
        let step = spacing_hz / self.spacing_hz;
        let last = spectrum.len() - 1;
        let covered = powers.len().min((last as f32 / step) as usize + 1);
        for (bin, power) in powers[..covered].iter_mut().enumerate() {
            let position = bin as f32 * step;
            let below = (position as usize).min(last);
            *power = spectrum[below] + position.fract() * (spectrum[last.min(below + 1)] - spectrum[below]);
        }
    }

    /// The profile as it is stored in a file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let channels = self.spectra.len() as u32;
        let bins = self.spectra[0].len() as u32;
        let header = [
            VERSION,
            channels,
            bins,
            self.spacing_hz.to_bits(),
            self.seconds.to_bits(),
        ];
        let powers = self.spectra.iter().flatten().map(|power| power.to_bits());
        let mut bytes = MAGIC.to_vec();
        bytes.extend(header.into_iter().chain(powers).flat_map(u32::to_le_bytes));
        bytes.extend(checksum(&bytes).to_le_bytes());
        bytes
    }

    /// Reads a profile's file. A [`ProfileError`] comes back as [`io::ErrorKind::InvalidData`].
    pub fn read(path: &Path) -> io::Result<Self> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)?
            .take(MAX_BYTES as u64 + 1)
            .read_to_end(&mut bytes)?;
        Self::from_bytes(&bytes).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))
    }

    /// Reads what [`Self::to_bytes`] wrote, in this or any earlier version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ProfileError> {
        let (words, rest) = bytes
            .strip_prefix(MAGIC)
            .ok_or(ProfileError::NotAProfile)?
            .as_chunks::<4>();
        if let Some(version) = words
            .first()
            .map(|word| u32::from_le_bytes(*word))
            .filter(|found| *found > VERSION)
        {
            return Err(ProfileError::NewerVersion(version));
        }
        let ([_, channels, bins, spacing_hz, seconds, powers @ .., sum], []) = (words, rest) else {
            return Err(ProfileError::Damaged("it is cut short"));
        };
        let [channels, bins] = [channels, bins].map(|word| u32::from_le_bytes(*word) as usize);
        let [spacing_hz, seconds] = [spacing_hz, seconds].map(|word| f32::from_le_bytes(*word));
        if !(1..=MAX_CHANNELS).contains(&channels) || !(2..=MAX_BINS).contains(&bins) || powers.len() != channels * bins
        {
            return Err(ProfileError::Damaged("its size does not match its header"));
        }
        if checksum(&bytes[..bytes.len() - 4]) != u32::from_le_bytes(*sum) {
            return Err(ProfileError::Damaged("its checksum is wrong"));
        }
        let spectra: Vec<Box<[f32]>> = powers
            .chunks(bins)
            .map(|words| words.iter().map(|word| f32::from_le_bytes(*word)).collect())
            .collect();
        let powers_fit = spectra.iter().flatten().all(|power| (0.0..=MAX_POWER).contains(power));
        if !powers_fit || !(1.0..=1000.0).contains(&spacing_hz) || !(f32::MIN_POSITIVE..1e9).contains(&seconds) {
            return Err(ProfileError::Damaged("it holds a value that is out of range"));
        }
        Ok(Self {
            spacing_hz,
            seconds,
            spectra,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fuzzed_fields_behind_a_valid_checksum_are_refused_or_usable() {
        let mut random = fastrand::Rng::with_seed(1);
        let original = from_spectra(31.25, 1.0, [&[1.0; 4][..], &[2.0; 4]]).to_bytes();
        let mut accepted = 0;
        for _ in 0..20_000 {
            let mut bytes = original[..original.len() - 4].to_vec();
            for _ in 0..random.usize(1..4) {
                let index = random.usize(..bytes.len());
                bytes[index] = random.u8(..);
            }
            bytes.truncate(random.usize(..10 * original.len()));
            bytes.extend(checksum(&bytes).to_le_bytes());
            if let Ok(profile) = Profile::from_bytes(&bytes) {
                let mut powers = [0.0; 129];
                profile.resample(random.usize(..4), 31.25, &mut powers);
                assert!(powers.iter().all(|power| (0.0..=MAX_POWER).contains(power)));
                accepted += 1;
            }
        }
        assert!((100..15_000).contains(&accepted), "{accepted}");
    }
}
