//! How wrongly the network tells whether someone speaks, and whether music plays.

use kalmer_engine::spectral::bands::BANDS;
use kalmer_engine::spectral::shares::{MUSIC_PRESENCE, SHARES, SPEECH_PRESENCE, presence_logit};

use super::signal::{FRAME_LOGITS, MASK_LOGITS};
use crate::autodiff::tape::Value;
use crate::mixing::Presence;

/// The sum of the two binary cross-entropies, averaged over the frames.
pub fn cross_entropy<'t, 'a>(logits: &Value<'t, 'a>, labels: &[Presence]) -> Value<'t, 'a> {
    let frame_share = 1.0 / labels.len() as f32;
    let mut loss = 0.0;
    let mut slopes = Vec::new();
    for (frame, label) in logits.values.chunks(FRAME_LOGITS).zip(labels) {
        let terms = [(SPEECH_PRESENCE, label.speech), (MUSIC_PRESENCE, label.music)];
        slopes.push(terms.map(|(place, is_present)| {
            let logit = presence_logit(&frame[MASK_LOGITS..], place);
            let wanted = f32::from(is_present);
            loss += frame_share * (logit.max(0.0) + (-logit.abs()).exp().ln_1p() - wanted * logit);
            (place, frame_share * ((1.0 + (-logit).exp()).recip() - wanted))
        }));
    }
    logits.custom(vec![loss], 1, move |gradient, sums| {
        for (sums, slopes) in sums.chunks_mut(FRAME_LOGITS).zip(&slopes) {
            for &(place, slope) in slopes {
                for sum in sums[MASK_LOGITS + place..].iter_mut().step_by(SHARES) {
                    *sum += gradient[0] * slope / BANDS as f32;
                }
            }
        }
    })
}
