//! The samples of a WAV file.

use super::quantiser::Quantiser;
use crate::description::Encoding;

#[inline]
pub fn encode(encoding: Encoding, quantiser: &mut Quantiser, sample: f64, bytes: &mut Vec<u8>) {
    match encoding {
        Encoding::Integer(bits) => {
            let word = (quantiser.integer(sample, bits) << (32 - bits)).to_le_bytes();
            // Single bytes are unsigned.
            if bits <= 8 {
                bytes.push(word[3] ^ 0x80)
            } else {
                bytes.extend(&word[4 - encoding.bytes()..])
            }
        }
        Encoding::Padded24 => bytes.extend((quantiser.integer(sample, 24) & 0x00ff_ffff).to_le_bytes()),
        Encoding::Float => bytes.extend((sample as f32).to_le_bytes()),
        Encoding::Double => bytes.extend(sample.to_le_bytes()),
        Encoding::ALaw => bytes.push(quantiser.a_law(sample)),
        Encoding::MuLaw => bytes.push(quantiser.mu_law(sample)),
    }
}
