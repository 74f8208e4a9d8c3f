//! The header of a WAV file, which becomes RF64 past 4 GB.

use crate::description::{Description, Encoding};
use crate::riff::{self, CHUNK_HEADER_BYTES};

/// The bytes that an extensible format adds.
const EXTENSION_BYTES: u16 = 22;
/// What follows the encoding's code in the identifier of an extensible format.
const IDENTIFIER_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];

fn push_chunk(bytes: &mut Vec<u8>, id: &[u8; 4], body: &[u8]) {
    bytes.extend([id, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat());
}

/// The body of the `fmt ` chunk.
fn format(description: &Description) -> Vec<u8> {
    let encoding = description.encoding;
    let code = match encoding {
        Encoding::Integer(_) | Encoding::Padded24 => riff::PCM,
        Encoding::Float | Encoding::Double => riff::FLOAT,
        Encoding::ALaw => riff::A_LAW,
        Encoding::MuLaw => riff::MU_LAW,
    };
    let bits = match encoding {
        Encoding::Padded24 => 24,
        _ => 8 * encoding.bytes() as u16,
    };
    let block_bytes = description.block_bytes() as u16;
    let first_code = description.channel_mask.map_or(code, |_| riff::EXTENSIBLE);
    let mut body = first_code.to_le_bytes().to_vec();
    body.extend((description.channels as u16).to_le_bytes());
    body.extend(description.sample_rate.to_le_bytes());
    body.extend(description.sample_rate.saturating_mul(block_bytes.into()).to_le_bytes());
    body.extend(block_bytes.to_le_bytes());
    body.extend(bits.to_le_bytes());
    if let Some(mask) = description.channel_mask {
        body.extend(EXTENSION_BYTES.to_le_bytes());
        body.extend(bits.to_le_bytes());
        body.extend(mask.to_le_bytes());
        body.extend(code.to_le_bytes());
        body.extend(IDENTIFIER_TAIL);
    } else if code != riff::PCM {
        // All but PCM state the size of their extension, even if there is none.
        body.extend([0, 0]);
    }
    body
}

/// Everything before the samples. Its length does not depend on `data_bytes`, so it can be written again at the end.
pub fn header(description: &Description, data_bytes: Option<u64>) -> Vec<u8> {
    let short = |number: Option<u64>| {
        u32::try_from(number.unwrap_or(u64::MAX))
            .unwrap_or(u32::MAX)
            .to_le_bytes()
    };
    let length = data_bytes.map(|bytes| bytes / description.block_bytes());
    let mut chunks = Vec::new();
    push_chunk(&mut chunks, b"fmt ", &format(description));
    if !matches!(description.encoding, Encoding::Integer(_) | Encoding::Padded24) {
        push_chunk(&mut chunks, b"fact", &short(length));
    }
    for chunk in &description.wav_chunks {
        push_chunk(&mut chunks, &chunk.id, &chunk.body);
    }

    // Room for RF64's long lengths is kept in any case.
    let mut long_lengths = [0; 28];
    let other_bytes = b"WAVE".len() + CHUNK_HEADER_BYTES + long_lengths.len() + chunks.len() + CHUNK_HEADER_BYTES;
    let riff_bytes = data_bytes.map(|bytes| other_bytes as u64 + bytes.next_multiple_of(2));
    let is_long = riff_bytes.is_some_and(|bytes| bytes >= u32::MAX.into());
    if is_long {
        let fields = [riff_bytes, data_bytes, length].map(|number| number.unwrap_or(0).to_le_bytes());
        long_lengths[..24].copy_from_slice(fields.as_flattened());
    }
    let mut bytes = [if is_long { *b"RF64" } else { *b"RIFF" }, short(riff_bytes), *b"WAVE"].concat();
    push_chunk(&mut bytes, if is_long { b"ds64" } else { b"JUNK" }, &long_lengths);
    bytes.extend([&chunks[..], b"data", &short(data_bytes.filter(|_| !is_long))].concat());
    bytes
}
