//! The 14th-order LPC coder of Gibson et al. (section IV-B), unquantised. Pitch and voicing come from the clean speech,
//! so all its distortion is that of the envelope.

use std::array::from_fn;

use kalmer_engine::dsp::fourier::hamming_window;
use kalmer_engine::dsp::history::History;
use kalmer_engine::dsp::lpc::Autoregression;
use kalmer_engine::dsp::simd::Scalar;
use kalmer_engine::estimate::pitch;

const ORDER: usize = 14;
const FRAME: usize = 120;
const WINDOW: usize = 256;

pub fn code(clean: &[f32], input: &[f32]) -> Vec<f32> {
    let window = hamming_window(WINDOW);
    let window_level = (window.iter().map(|weight| weight * weight).sum::<f32>() / WINDOW as f32).sqrt();
    let mut random = fastrand::Rng::with_seed(0);
    let mut past = History::new(ORDER);
    let mut since_pulse = 0;
    let mut output = vec![0.0; input.len()];
    for (index, frame) in output.chunks_mut(FRAME).enumerate() {
        let around = |signal: &[f32]| -> [f32; WINDOW] {
            let start = (index * FRAME).wrapping_sub((WINDOW - FRAME) / 2);
            from_fn(|offset| *signal.get(start.wrapping_add(offset)).unwrap_or(&0.0))
        };
        let voicing = pitch::by_centre_clipping(Scalar::new(), &around(clean));
        let segment = around(input);
        let windowed: [f32; WINDOW] = from_fn(|offset| segment[offset] * window[offset] / window_level);
        let model = Autoregression::<ORDER>::fit(&windowed);
        for sample in frame {
            since_pulse += 1;
            let excitation = match voicing {
                Some(voicing) if since_pulse >= voicing.period => {
                    since_pulse = 0;
                    (voicing.period as f32).sqrt()
                }
                Some(_) => 0.0,
                None => (random.f32() - 0.5) * 12.0_f32.sqrt(),
            };
            *sample = model.predict(past.window(0, ORDER)) + model.variance.sqrt() * excitation;
            past.push(*sample);
        }
    }
    output
}
