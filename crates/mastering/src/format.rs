//! A stream's rate and channels, and how much each channel counts towards its loudness.

use ebur128::Channel;

/// Bits of WAV's channel mask.
const SUBWOOFER: u32 = 0x8;
const BACK_PAIR: u32 = 0x30;
const SIDE_PAIR: u32 = 0x600;
const FIVE_POINT_ONE: u32 = 0x3f;

/// That of interleaved samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// In Hz.
    pub sample_rate: u32,
    pub channels: usize,
    /// A bit for each channel that is one.
    surrounds: u64,
    subwoofers: u64,
}

impl Format {
    /// Six channels are taken for 5.1, as meters take them. Any others count alike.
    pub fn new(sample_rate: u32, channels: usize) -> Self {
        let alike = Self {
            sample_rate,
            channels,
            surrounds: 0,
            subwoofers: 0,
        };
        alike.with_mask((channels == 6).then_some(FIVE_POINT_ONE))
    }

    /// The channels feed the loudspeakers of WAV's channel `mask`, in its order, if there is one.
    #[must_use]
    pub fn with_mask(self, mask: Option<u32>) -> Self {
        let Some(mask) = mask else { return self };
        let speakers: Vec<u32> = (0..u32::BITS)
            .map(|bit| mask & 1 << bit)
            .filter(|&bit| bit != 0)
            .collect();
        self.with_speakers(&speakers)
    }

    /// Each channel feeds the loudspeaker with that bit of the mask.
    #[must_use]
    pub fn with_speakers(self, speakers: &[u32]) -> Self {
        let feeding = |wanted: u32| {
            (0..)
                .zip(speakers)
                .map(|(channel, bit)| u64::from(bit & wanted != 0) << channel)
                .sum()
        };
        let sides: u64 = feeding(SIDE_PAIR);
        Self {
            // In 7.1 the back pair lies too far behind to count for more.
            surrounds: if sides == 0 { feeding(BACK_PAIR) } else { sides },
            subwoofers: feeding(SUBWOOFER),
            ..self
        }
    }

    #[must_use]
    pub fn at_rate(self, sample_rate: u32) -> Self {
        Self { sample_rate, ..self }
    }

    pub fn seconds(self, samples: usize) -> f64 {
        samples as f64 / self.channels as f64 / f64::from(self.sample_rate)
    }

    /// By ITU-R BS.1770, a surround channel counts 1.41 times, and a subwoofer's not at all.
    pub(crate) fn weights(self) -> Vec<Channel> {
        let weight = |channel: u32| match [self.surrounds, self.subwoofers].map(|bits| bits.unbounded_shr(channel) & 1)
        {
            [1, _] => Channel::LeftSurround,
            [_, 1] => Channel::Unused,
            _ => Channel::Center,
        };
        (0..self.channels as u32).map(weight).collect()
    }
}
