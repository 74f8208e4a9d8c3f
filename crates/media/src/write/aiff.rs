//! The bytes of an AIFF file, which is AIFF-C if it holds floats.

use anyhow::{Context, Result};

use super::quantiser::Quantiser;
use super::wav;
use crate::description::{Description, Encoding};

/// The one version of AIFF-C.
const VERSION: u32 = 0xa280_5140;

fn push_chunk(bytes: &mut Vec<u8>, id: &[u8; 4], body: &[u8]) {
    bytes.extend([id, &(body.len() as u32).to_be_bytes(), body, &[0][..body.len() % 2]].concat());
}

/// A whole number as an 80-bit float.
fn extended_float(number: u32) -> Vec<u8> {
    const EXPONENT_BIAS: u32 = 16_383;
    let exponent = number.max(1).ilog2();
    [
        &((EXPONENT_BIAS + exponent) as u16).to_be_bytes()[..],
        &(u64::from(number) << (63 - exponent)).to_be_bytes(),
    ]
    .concat()
}

/// Everything before the samples. Its length does not depend on `data_bytes`, so it can be written again at the end.
pub fn header(description: &Description, data_bytes: u64) -> Result<Vec<u8>> {
    let short = |length: u64| {
        u32::try_from(length)
            .ok()
            .context("AIFF holds at most 4 GB: write WAV")
            .map(u32::to_be_bytes)
    };
    let compression = match description.encoding {
        Encoding::Float => Some(b"fl32"),
        Encoding::Double => Some(b"fl64"),
        _ => None,
    };
    let mut common = (description.channels as u16).to_be_bytes().to_vec();
    common.extend(short(data_bytes / description.block_bytes())?);
    common.extend((8 * description.encoding.bytes() as u16).to_be_bytes());
    common.extend(extended_float(description.sample_rate));
    let mut form = if compression.is_some() { b"AIFC" } else { b"AIFF" }.to_vec();
    if let Some(compression) = compression {
        push_chunk(&mut form, b"FVER", &VERSION.to_be_bytes());
        common.extend(compression);
        // Its name for people, which is empty.
        common.extend([0, 0]);
    }
    push_chunk(&mut form, b"COMM", &common);
    for chunk in &description.aiff_chunks {
        push_chunk(&mut form, &chunk.id, &chunk.body);
    }
    // The samples follow an offset and a block size, both zero.
    form.extend([&b"SSND"[..], &short(8 + data_bytes)?, &[0; 8]].concat());
    Ok([
        &b"FORM"[..],
        &short(form.len() as u64 + data_bytes.next_multiple_of(2))?,
        &form,
    ]
    .concat())
}

pub fn encode(encoding: Encoding, quantiser: &mut Quantiser, sample: f64, bytes: &mut Vec<u8>) {
    let start = bytes.len();
    wav::encode(encoding, quantiser, sample, bytes);
    bytes[start..].reverse();
    // Single bytes are signed, unlike WAV's.
    if encoding.bytes() == 1 {
        bytes[start] ^= 0x80;
    }
}
