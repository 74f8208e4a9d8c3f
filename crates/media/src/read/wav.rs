//! WAV, RF64, RIFX and Wave64. Symphonia's own reader takes only the first, and drops the chunks that editors need.

use std::io::{Cursor, Read, Seek};

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::codecs::audio::well_known::{CODEC_ID_ADPCM_IMA_WAV, CODEC_ID_ADPCM_MS};

use super::bytes::read_up_to;
use super::chunks::{ChunkReader, Layout};
use super::pcm::{Packing, Samples};
use super::source::{Faults, Found};
use crate::chapters;
use crate::description::{Description, Encoding};
use crate::riff::{A_LAW, EXTENSIBLE, FLOAT, IMA_ADPCM, MS_ADPCM, MU_LAW, PCM};
use crate::tags::Tags;
use crate::wav_header::header;

/// Chunks that describe the old samples or the old layout, and so are not carried over.
const STALE_CHUNKS: [&[u8; 4]; 10] = [
    b"fmt ", b"ds64", b"fact", b"JUNK", b"junk", b"PAD ", b"FLLR", b"PEAK", b"levl", b"MD5 ",
];
const COMPRESSED: Found = Found::ForFfmpeg("WAV in a compressed encoding");
const WAVE64_START: &[u8] = b"riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb";

pub fn recognises(start: &[u8]) -> bool {
    let is_riff = matches!(start.first_chunk(), Some(b"RIFF" | b"RIFX" | b"RF64" | b"BW64"));
    (is_riff && start.get(8..12) == Some(b"WAVE")) || start.starts_with(WAVE64_START)
}

/// Whether a length is what a recorder or a pipe writes before it knows the true one.
fn is_placeholder(length: u64) -> bool {
    matches!(length, 0x7fff_0000..=0x8000_0000 | 0xffff_ff00..=0xffff_ffff | 0x7fff_ffff_ffff_ff00..)
}

/// Reads up to the samples, and returns their length in bytes if the writer has stated one.
fn read_header(stream: &mut impl Read) -> Result<(ChunkReader, Option<u64>)> {
    let start = read_up_to(stream, 12)?;
    ensure!(recognises(&start), "it is not a WAV stream");
    let layout = match &start[..4] {
        b"RIFX" => Layout::BigEndian,
        b"riff" => Layout::Wave64,
        _ => Layout::LittleEndian,
    };
    if layout == Layout::Wave64 {
        read_up_to(stream, 28)?;
    }
    let mut reader = ChunkReader::new(layout, *b"data");
    let length = reader.read_to_samples(stream)?;
    let stated = match reader.body(b"ds64") {
        Some(lengths) if length == u64::from(u32::MAX) => {
            Some(layout.number(lengths.get(8..16).context("the `ds64` chunk is too short")?))
                .filter(|&long| long < u64::MAX / 2)
        }
        _ => Some(length).filter(|&length| !is_placeholder(length)),
    };
    Ok((reader, stated))
}

/// `None` for an encoding that is not built in.
fn describe(reader: &ChunkReader, data_bytes: Option<u64>) -> Result<Option<(Description, Packing)>> {
    let layout = reader.layout;
    let field = |start: usize, bytes: usize| Some(layout.number(reader.body(b"fmt ")?.get(start..start + bytes)?));
    let required = |start, bytes| field(start, bytes).context("its `fmt ` chunk is missing or too short");
    let channels = required(2, 2)?;
    let sample_rate = required(4, 4)?;
    let block_bytes = required(12, 2)?;
    let bits = required(14, 2)?;
    let first_code = required(0, 2)?;
    let is_extensible = first_code == u64::from(EXTENSIBLE);
    let code = if is_extensible {
        field(24, 4).context("its extensible `fmt ` chunk is too short")?
    } else {
        first_code
    };
    let Ok(code) = u16::try_from(code) else { return Ok(None) };
    ensure!(channels > 0, "it has no channels");
    let encoding = match (code, block_bytes / channels) {
        (MS_ADPCM | IMA_ADPCM, 8..) if bits == 4 && channels <= 2 => Encoding::Integer(16),
        (PCM | FLOAT | A_LAW | MU_LAW, _) if !block_bytes.is_multiple_of(channels) => {
            bail!("its {channels} channels do not fit its block size")
        }
        (PCM, 4) if bits == 24 && !is_extensible => Encoding::Padded24,
        (PCM, bytes @ 1..=4) if bits.div_ceil(8) == bytes || is_extensible => Encoding::Integer(8 * bytes as u32),
        (FLOAT, 4) => Encoding::Float,
        (FLOAT, 8) => Encoding::Double,
        (A_LAW, 1) => Encoding::ALaw,
        (MU_LAW, 1) => Encoding::MuLaw,
        (PCM | FLOAT, bytes) => bail!("samples of {bits} bits in {bytes} bytes are not supported"),
        _ => return Ok(None),
    };
    let mut description = Description::new(sample_rate as u32, channels as usize, encoding);
    description.channel_mask = field(20, 4).filter(|_| is_extensible).map(|mask| mask as u32);
    // Each block of ADPCM opens with a header for each channel, which holds its first samples.
    let adpcm = |codec, header_bytes: u64, header_samples: u64| Packing {
        codec,
        block_bytes,
        block_samples: 2 * (block_bytes / channels - header_bytes) + header_samples,
    };
    let packing = match code {
        MS_ADPCM => adpcm(CODEC_ID_ADPCM_MS, 7, 2),
        IMA_ADPCM => adpcm(CODEC_ID_ADPCM_IMA_WAV, 4, 1),
        _ => Packing::plain(&description, layout),
    };
    let counted = reader
        .body(b"fact")
        .and_then(|fact| Some(layout.number(fact.get(..4)?)));
    description.length = data_bytes.map(|bytes| {
        // The `fact` chunk is believed only about the filling of the last block.
        let held = packing.samples_in(bytes);
        counted
            .filter(|&counted| counted <= held && held - counted < packing.block_samples)
            .unwrap_or(held)
    });
    // Big-endian numbers would be wrong in the file that is written, and Wave64's names are longer than WAV's.
    let is_carried = |id: &[u8; 4]| match layout {
        Layout::LittleEndian => !STALE_CHUNKS.contains(&id),
        Layout::Wave64 => id == b"bext",
        Layout::BigEndian => false,
    };
    description.wav_chunks = reader
        .chunks
        .iter()
        .filter(|chunk| is_carried(&chunk.id))
        .cloned()
        .collect();
    description.tags = Tags::read(Cursor::new(header(&description, Some(0)))).unwrap_or_default();
    description.tags.chapters = chapters::from_wav(&description.wav_chunks, description.sample_rate);
    Ok(Some((description, packing)))
}

/// Opens a stream that cannot seek, so chunks after the samples are lost.
pub fn open_stream(mut stream: impl Read + Send + 'static) -> Result<Found> {
    let (reader, stated) = read_header(&mut stream)?;
    let stated = stated.filter(|&length| length > 0);
    let Some((description, packing)) = describe(&reader, stated)? else {
        return Ok(COMPRESSED);
    };
    let samples = Samples::new(stream, stated, &description, packing)?.doubting_length(reader.layout);
    Ok(Found::new(description, samples))
}

pub fn open_file(mut file: impl Read + Seek + Send + 'static, faults: &mut Faults) -> Result<Found> {
    let (mut reader, stated) = read_header(&mut file)?;
    let data_bytes = reader.measure_samples(&mut file, stated, faults)?;
    let Some((description, packing)) = describe(&reader, Some(data_bytes))? else {
        return Ok(COMPRESSED);
    };
    let samples = Samples::new(file, Some(data_bytes), &description, packing)?;
    Ok(Found::new(description, samples))
}
