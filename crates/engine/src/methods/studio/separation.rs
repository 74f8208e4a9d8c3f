//! From any network's output, and the controls, to the voice, the room that is removed and the music that is kept.

use std::array::from_fn;

use super::loudness::SpeechLoudness;
use super::music::{Heard, MusicDetector};
use crate::controls::{Controls, Music};
use crate::dsp::simd::{Arch, sigmoid, vectorized};
use crate::dsp::{CORE_HOP, Complex32, LOWEST_VOICE_BIN, total_power};
use crate::spectral::activity::{Activity, ComingVoice, MusicFate};
use crate::spectral::decoded::Decoded;
use crate::spectral::events::keep_events;
use crate::spectral::parts::Parts;
use crate::timing::Timing;

/// Added to the log-odds of music while it plays, and again while it is in front. A little noise under music is masked,
/// while a hole in it is heard.
const MUSIC_LOGIT_BIAS: f32 = 1.0;
/// Taken off the first stage's log-odds of speech, since it takes more sighs for words.
const FIRST_STAGE_DISCOUNT: f32 = 0.5;

/// What is left of the room is the square of what the control leaves, so that its steps are about equally audible.
fn removed_room_share(controls: &Controls) -> f32 {
    1.0 - (1.0 - controls.dereverb).powi(2)
}

/// The parts of one channel.
pub struct Separation {
    arch: Arch,
    hop_seconds: f32,
    music: MusicDetector,
    /// Of one frame: what is neither voice nor taken for music.
    doubted: Box<[Complex32]>,
    loudness: SpeechLoudness,
    coming: ComingVoice,
}

impl Separation {
    pub fn new(timing: &Timing) -> Self {
        Self {
            arch: Arch::new(),
            hop_seconds: timing.framing.hop_seconds(),
            music: MusicDetector::default(),
            doubted: vec![Complex32::ZERO; timing.bins()].into(),
            loudness: SpeechLoudness::default(),
            coming: ComingVoice::default(),
        }
    }

    pub fn reset(&mut self) {
        self.music = MusicDetector::default();
        self.coming = ComingVoice::default();
    }

    /// Notes the voice in the newest frame that has logits.
    pub fn measure_speech(&mut self, decoded: &impl Decoded, controls: &Controls) {
        let room_share = removed_room_share(controls);
        self.coming = ComingVoice {
            power: vectorized!(self.arch, |_simd| self.loudness.power(decoded, room_share)),
            log_odds: decoded.presence().speech,
            music_power: self.music.power() / CORE_HOP as f32,
        };
    }

    /// As [`Enhancer::estimate`](crate::methods::Enhancer::estimate).
    pub fn estimate(&mut self, decoded: &impl Decoded, controls: &Controls, parts: &mut Parts) -> Activity {
        vectorized!(self.arch, |_simd| self.separate(decoded, controls, parts))
    }

    #[inline(always)]
    fn separate(&mut self, decoded: &impl Decoded, controls: &Controls, parts: &mut Parts) -> Activity {
        let Parts {
            voice,
            room,
            music,
            whole_room,
            all_music,
            ..
        } = parts;
        // The network has learned to doubt the noise estimate, so Noise offset also shifts the odds of its gain.
        let logit_bias = -controls.noise_factor().ln();
        decoded.write_voice(logit_bias, voice);

        let expects_music = controls.music == Music::Keep;
        let heard = hear(decoded, voice);
        self.music.update(&heard, expects_music, self.hop_seconds);
        let in_front = match controls.music {
            Music::Remove => 0.0,
            Music::Auto | Music::Keep => self.music.in_front(),
        };
        let playing = self.music.playing();
        // A bed can be too sparse or too hidden to be detected, and must not come and go.
        let kept = if expects_music { 1.0 } else { in_front };
        if kept > 0.0 {
            music.resize(voice.len(), Complex32::ZERO);
            let logit_bias = MUSIC_LOGIT_BIAS * (playing + in_front);
            self.write_music(decoded, voice, logit_bias, [kept, in_front], music);
        }
        // Music in front keeps its own room.
        let room_share = removed_room_share(controls) * (1.0 - in_front);
        if room_share > 0.0 {
            room.resize(voice.len(), Complex32::ZERO);
            decoded.write_room(logit_bias, voice, room_share, room);
        }
        if parts.is_split {
            let in_front = self.music.in_front();
            whole_room.resize(voice.len(), Complex32::ZERO);
            decoded.write_room(logit_bias, voice, 1.0 - in_front, whole_room);
            all_music.resize(voice.len(), Complex32::ZERO);
            let logit_bias = MUSIC_LOGIT_BIAS * (playing + in_front);
            self.write_music(decoded, voice, logit_bias, [1.0, in_front], all_music);
        }
        Activity {
            // The last stage doubts a distorted or synthetic voice that the first is still fairly sure of.
            log_odds: decoded
                .presence()
                .speech
                .max(self.coming.log_odds - FIRST_STAGE_DISCOUNT),
            music: match (self.music.is_certain(), kept > 0.5) {
                (false, _) => MusicFate::Absent,
                (true, false) => MusicFate::Removed,
                (true, true) => MusicFate::Kept,
            },
            music_in_front: in_front,
            coming: self.coming,
            looks_ahead: false,
        }
    }

    /// Writes the `kept` share of what the network takes for music. As far as that is `in_front`, so is all else that
    /// stands above the steady noise, or a piece would have a hole wherever the network doubts it.
    #[inline(always)]
    fn write_music(
        &mut self,
        decoded: &impl Decoded,
        voice: &[Complex32],
        logit_bias: f32,
        [kept, in_front]: [f32; 2],
        music: &mut [Complex32],
    ) {
        let frame = decoded.frame();
        decoded.spread_music(logit_bias, voice.len(), |bin, share| {
            // A note may have been taken for a steady tone, so those count too.
            let background = frame.spectrum[bin] + frame.tones[bin] - voice[bin];
            music[bin] = background * (kept * share);
            self.doubted[bin] = background * (1.0 - share);
        });
        if in_front > 0.0 {
            keep_events(&mut self.doubted, &frame.noise.best, &frame.tones);
            for (music, event) in music.iter_mut().zip(&self.doubted) {
                *music += event * in_front;
            }
        }
    }
}

/// Powers are those of the core band, which is the same at every rate.
#[inline(always)]
fn hear(decoded: &impl Decoded, voice: &[Complex32]) -> Heard {
    let (frame, presence) = (decoded.frame(), decoded.presence());
    let background_powers: [f32; CORE_HOP] =
        from_fn(|bin| (frame.spectrum[bin] + frame.tones[bin] - voice[bin]).norm_sqr());
    let mut music_powers = [0.0; CORE_HOP];
    decoded.spread_music(0.0, CORE_HOP, |bin, share| {
        music_powers[bin] = background_powers[bin] * share * share;
    });
    Heard {
        speech: sigmoid(presence.speech),
        music: sigmoid(presence.music),
        voice_power: total_power(&voice[LOWEST_VOICE_BIN..CORE_HOP]),
        background_power: background_powers[LOWEST_VOICE_BIN..].iter().sum(),
        music_power: music_powers[LOWEST_VOICE_BIN..].iter().sum(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectral::frame::Frame;
    use crate::spectral::mask::{Logits, NO_RESIDUALS};
    use crate::spectral::shares::{MUSIC, Masked, SHARES, ShareLogits};

    #[test]
    fn keep_holds_a_bed_that_is_not_detected() {
        let bins = Timing::CORE.bins();
        let shares: ShareLogits = from_fn(|index| if index % SHARES == MUSIC { 4.0 } else { -4.0 });
        let shut: Logits = [-20.0; _];
        let mut frame = Frame::new(bins);
        frame.spectrum.fill(Complex32::ONE);
        let masked = Masked {
            frame: &frame,
            mask: &shut,
            shares: &shares,
            residuals: NO_RESIDUALS,
        };
        for (music, wanted) in [(Music::Keep, 1.0), (Music::Auto, 0.0), (Music::Remove, 0.0)] {
            let controls = Controls {
                music,
                ..Controls::default()
            };
            let mut parts = Parts::new(bins);
            Separation::new(&Timing::CORE).estimate(&masked, &controls, &mut parts);
            let kept = total_power(&parts.music) / bins as f32;
            assert!((kept - wanted).abs() < 0.05, "{music:?} keeps {kept}");
        }
    }
}
