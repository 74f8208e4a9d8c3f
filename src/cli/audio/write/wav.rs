//! The bytes of a WAV file, which becomes RF64 past 4 GB.

use super::quantiser::Quantiser;
use crate::cli::audio::description::{Description, Encoding};

/// What follows the format tag in the identifier of an extensible format.
const IDENTIFIER_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];

fn push_chunk(bytes: &mut Vec<u8>, id: &[u8; 4], body: &[u8]) {
    bytes.extend([id, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat());
}

fn format(description: &Description) -> Vec<u8> {
    let encoding = description.encoding;
    let tag: u16 = match encoding {
        Encoding::Integer(_) | Encoding::Padded24 => 1,
        Encoding::Float | Encoding::Double => 3,
        Encoding::ALaw => 6,
        Encoding::MuLaw => 7,
    };
    let bits = if encoding == Encoding::Padded24 {
        24
    } else {
        8 * encoding.bytes() as u16
    };
    let block_bytes = (description.channels * encoding.bytes()) as u16;
    let mut body = Vec::new();
    body.extend(
        if description.channel_mask.is_some() {
            0xfffe
        } else {
            tag
        }
        .to_le_bytes(),
    );
    body.extend((description.channels as u16).to_le_bytes());
    body.extend(description.sample_rate.to_le_bytes());
    body.extend(description.sample_rate.saturating_mul(block_bytes.into()).to_le_bytes());
    body.extend([block_bytes, bits].into_iter().flat_map(u16::to_le_bytes));
    match description.channel_mask {
        Some(mask) => body.extend(
            [
                &[22, 0],
                &bits.to_le_bytes()[..],
                &mask.to_le_bytes(),
                &tag.to_le_bytes(),
                &IDENTIFIER_TAIL,
            ]
            .concat(),
        ),
        None if tag != 1 => body.extend([0, 0]),
        None => {}
    }
    body
}

/// Everything before the samples. Its length does not depend on `data_bytes`, so it can be written again at the end.
pub fn header(description: &Description, data_bytes: Option<u64>) -> Vec<u8> {
    let short = |length: Option<u64>| {
        length
            .and_then(|length| u32::try_from(length).ok())
            .unwrap_or(u32::MAX)
            .to_le_bytes()
    };
    let length = data_bytes.map(|bytes| bytes / description.block_bytes());
    let mut chunks = Vec::new();
    push_chunk(&mut chunks, b"fmt ", &format(description));
    if !matches!(description.encoding, Encoding::Integer(_) | Encoding::Padded24) {
        push_chunk(&mut chunks, b"fact", &short(length));
    }
    description
        .wav_chunks
        .iter()
        .for_each(|chunk| push_chunk(&mut chunks, &chunk.id, &chunk.body));

    let mut lengths = [0; 28];
    let riff_bytes =
        data_bytes.map(|bytes| (4 + 8 + lengths.len() + chunks.len() + 8) as u64 + bytes.next_multiple_of(2));
    let is_long = riff_bytes.is_some_and(|bytes| bytes >= u32::MAX.into());
    if is_long {
        lengths[..24].copy_from_slice(
            [riff_bytes, data_bytes, length]
                .map(|length| length.unwrap_or(0).to_le_bytes())
                .as_flattened(),
        );
    }
    let mut bytes = [if is_long { *b"RF64" } else { *b"RIFF" }, short(riff_bytes), *b"WAVE"].concat();
    push_chunk(&mut bytes, if is_long { b"ds64" } else { b"JUNK" }, &lengths);
    bytes.extend([&chunks[..], b"data", &short(data_bytes.filter(|_| !is_long))].concat());
    bytes
}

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
