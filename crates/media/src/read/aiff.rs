//! AIFF and AIFF-C, with plain samples.

use std::io::{Read, Seek};

use anyhow::{Context, Result, ensure};
use symphonia::core::codecs::audio::well_known::CODEC_ID_PCM_S8;

use super::bytes::read_up_to;
use super::chunks::{ChunkReader, Layout};
use super::pcm::{Packing, Samples};
use super::source::{Faults, Found};
use crate::chapters;
use crate::description::{Description, Encoding};

/// Chunks that describe the old layout, and so are not carried over.
const STALE_CHUNKS: [&[u8; 4]; 4] = [b"COMM", b"FVER", b"FLLR", b"PEAK"];
/// The fields that open the chunk of samples: an offset, and a block size.
const SAMPLES_HEADER_BYTES: u64 = 8;

/// A whole number that is stored as an 80-bit float.
fn whole_number(bytes: &[u8]) -> Option<u32> {
    const EXPONENT_BIAS: u64 = 16_383;
    let exponent = Layout::BigEndian
        .number(&bytes[..2])
        .checked_sub(EXPONENT_BIAS)
        .filter(|&exponent| exponent < 31)?;
    Some((Layout::BigEndian.number(&bytes[2..]) >> (62 - exponent)).div_ceil(2) as u32)
}

pub fn open(mut file: impl Read + Seek + Send + 'static, faults: &mut Faults) -> Result<Found> {
    let is_compressed_form = read_up_to(&mut file, 12)?.ends_with(b"AIFC");
    let mut reader = ChunkReader::new(Layout::BigEndian, *b"SSND");
    let stated = reader.read_to_samples(&mut file)?;
    let header = read_up_to(&mut file, SAMPLES_HEADER_BYTES)?;
    let offset = Layout::BigEndian.number(header.get(..4).context("it ends before any audio")?);
    file.seek_relative(offset as i64)?;
    let stated = stated.saturating_sub(SAMPLES_HEADER_BYTES + offset);
    let data_bytes = reader.measure_samples(&mut file, Some(stated), faults)?;

    let common = reader
        .body(b"COMM")
        .filter(|body| body.len() >= 18)
        .context("its `COMM` chunk is missing or too short")?;
    let channels = Layout::BigEndian.number(&common[..2]) as usize;
    let bits = Layout::BigEndian.number(&common[6..8]).next_multiple_of(8) as u32;
    let sample_rate = whole_number(&common[8..18]).context("its sample rate is damaged")?;
    ensure!(channels > 0, "it has no channels");
    let compression = common.get(18..22).filter(|_| is_compressed_form).unwrap_or(b"NONE");
    let encoding = match &compression.to_ascii_lowercase()[..] {
        b"none" | b"twos" | b"sowt" | b"in24" | b"in32" if (8..=32).contains(&bits) => Encoding::Integer(bits),
        b"fl32" => Encoding::Float,
        b"fl64" => Encoding::Double,
        b"alaw" => Encoding::ALaw,
        b"ulaw" => Encoding::MuLaw,
        _ => return Ok(Found::ForFfmpeg("AIFF in a compressed encoding")),
    };
    let mut description = Description::new(sample_rate, channels, encoding);
    let mut packing = Packing::plain(
        &description,
        if compression == b"sowt" {
            Layout::LittleEndian
        } else {
            Layout::BigEndian
        },
    );
    if encoding == Encoding::Integer(8) {
        packing.codec = CODEC_ID_PCM_S8;
    }
    description.length = Some(packing.samples_in(data_bytes));
    description.tags.chapters = chapters::from_aiff(&reader.chunks, sample_rate);
    description.aiff_chunks = reader
        .chunks
        .into_iter()
        .filter(|chunk| !STALE_CHUNKS.contains(&&chunk.id))
        .collect();
    let samples = Samples::new(file, Some(data_bytes), &description, packing)?;
    Ok(Found::new(description, samples))
}
