//! From the network's shares and the controls Dereverb and Music to what is removed of the room and kept of the music.

use std::array::from_fn;

use super::music::{Heard, MusicDetector};
use crate::controls::{Controls, Music};
use crate::dsp::simd::sigmoid;
use crate::dsp::{CORE_HOP, Complex32, LOWEST_VOICE_BIN, total_power};
use crate::spectral::activity::MusicFate;
use crate::spectral::bands::spread;
use crate::spectral::frame::Frame;
use crate::spectral::shares::{self, DIRECT, MUSIC, MUSIC_PRESENCE, SPEECH_PRESENCE, Shares};

/// Added to the log-odds of music while it plays, and again while it is in front. A little noise under music is masked,
/// while a hole in it is heard.
const MUSIC_LOGIT_BIAS: f32 = 1.0;

/// What is left of the room is the square of what the control leaves, so that its steps are about equally audible.
pub fn removed_room_share(controls: &Controls) -> f32 {
    1.0 - (1.0 - controls.dereverb).powi(2)
}

/// The music and the room of one channel.
pub struct Separation {
    hop_seconds: f32,
    music: MusicDetector,
}

impl Separation {
    pub fn new(hop_seconds: f32) -> Self {
        Self {
            hop_seconds,
            music: MusicDetector::default(),
        }
    }

    pub fn reset(&mut self) {
        self.music = MusicDetector::default();
    }

    /// Takes in the next frame, with its `logits` of the shares and the `voice` that was found in it.
    #[inline(always)]
    pub fn shares(
        &mut self,
        logits: &[f32],
        frame: &Frame,
        voice: &[Complex32],
        controls: &Controls,
    ) -> (Shares, MusicFate) {
        let expects_music = controls.music == Music::Keep;
        self.music
            .update(&hear(logits, frame, voice), expects_music, self.hop_seconds);
        let in_front = match controls.music {
            Music::Remove => 0.0,
            Music::Auto | Music::Keep => self.music.in_front(),
        };
        let playing = self.music.playing();
        // A bed can be too sparse or too hidden to be detected, and must not come and go.
        let kept = if expects_music { 1.0 } else { in_front };
        // Music in front keeps its own room.
        let removed = removed_room_share(controls) * (1.0 - in_front);
        let direct = shares::band_shares(logits, DIRECT, 0.0);
        let music = shares::band_shares(logits, MUSIC, MUSIC_LOGIT_BIAS * (playing + in_front));
        let shares = Shares {
            removed_reverberation: from_fn(|band| removed * (1.0 - direct[band])),
            kept_music: from_fn(|band| kept * music[band]),
        };
        let fate = match (playing > 0.5, kept > 0.5) {
            (false, _) => MusicFate::Absent,
            (true, false) => MusicFate::Removed,
            (true, true) => MusicFate::Kept,
        };
        (shares, fate)
    }
}

/// Powers are those of the core band, which is the same at every rate.
#[inline(always)]
fn hear(logits: &[f32], frame: &Frame, voice: &[Complex32]) -> Heard {
    let background_powers: [f32; CORE_HOP] =
        from_fn(|bin| (frame.spectrum[bin] + frame.tones[bin] - voice[bin]).norm_sqr());
    let mut music_powers = [0.0; CORE_HOP];
    spread(&shares::band_shares(logits, MUSIC, 0.0), CORE_HOP, |bin, share| {
        music_powers[bin] = background_powers[bin] * share * share;
    });
    Heard {
        speech: sigmoid(shares::presence_logit(logits, SPEECH_PRESENCE)),
        music: sigmoid(shares::presence_logit(logits, MUSIC_PRESENCE)),
        voice_power: total_power(&voice[LOWEST_VOICE_BIN..CORE_HOP]),
        background_power: background_powers[LOWEST_VOICE_BIN..].iter().sum(),
        music_power: music_powers[LOWEST_VOICE_BIN..].iter().sum(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectral::bands::BANDS;
    use crate::spectral::shares::{SHARES, ShareLogits};

    #[test]
    fn keep_holds_a_bed_that_is_not_detected() {
        let logits: ShareLogits = from_fn(|index| if index % SHARES == MUSIC { 4.0 } else { -4.0 });
        let (frame, voice) = (Frame::new(CORE_HOP), [Complex32::ZERO; CORE_HOP]);
        for (music, wanted) in [(Music::Keep, 1.0), (Music::Auto, 0.0), (Music::Remove, 0.0)] {
            let controls = Controls {
                music,
                ..Controls::default()
            };
            let (shares, _) = Separation::new(0.016).shares(&logits, &frame, &voice, &controls);
            let kept = shares.kept_music.iter().sum::<f32>() / BANDS as f32;
            assert!((kept - wanted).abs() < 0.05, "{music:?} keeps {kept}");
        }
    }
}
