//! Opus and Vorbis in Ogg, in one stream or a chain of them.
//!
//! A page says where its audio ends. Each is decoded whole and placed by that, so a lost page moves nothing.

use std::io::{Read, Seek};

use anyhow::{Context, Result, bail};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::CODEC_ID_VORBIS;
use symphonia::core::packet::Packet;

use super::codec::Decoder;
use super::ogg_pages::{Page, Pages};
use super::source::{Faults, Found};
use super::timeline::{JITTER_SECONDS, Packets, Timeline};
use crate::description::Description;

/// Cover art can make a header this long.
const LONGEST_PACKET_BYTES: usize = 32 << 20;

/// Joins the packets of one logical stream from its pages.
struct Assembler {
    serial: u64,
    next_sequence: u64,
    /// The start of a packet that goes on in the next page.
    partial: Vec<u8>,
    /// Whether a page has gone missing since audio was last placed.
    has_lost_page: bool,
}

impl Assembler {
    fn packets(&mut self, page: Page) -> Vec<Vec<u8>> {
        if page.sequence != self.next_sequence {
            self.has_lost_page = true;
            self.partial.clear();
        }
        self.next_sequence = page.sequence + 1;
        let lacks_start = page.continues_packet && self.partial.is_empty();
        let mut packets = Vec::new();
        for part in page.parts.into_iter().skip(lacks_start.into()) {
            self.partial.extend(part.bytes);
            self.partial.truncate(LONGEST_PACKET_BYTES);
            if part.ends_packet {
                packets.push(std::mem::take(&mut self.partial));
            }
        }
        packets
    }
}

/// One logical stream of audio.
struct Stream {
    assembler: Assembler,
    decoder: Decoder,
    is_vorbis: bool,
    /// Vorbis overlaps each packet with the one before, so the first gives no audio.
    skips_packet: bool,
    /// The position that the pages give to the timeline's start; `None` before the first audio.
    origin: Option<i64>,
    has_ended: bool,
}

impl Stream {
    /// Reads the headers of the stream that `first` opens, if it is of a built-in kind.
    fn open(first: Page, pages: &mut Pages<impl Read>) -> Result<Option<Self>> {
        let header = first.parts.first().map_or(&[][..], |part| &part.bytes);
        // Symphonia undoes the coupling of more than two channels in the wrong order.
        let is_vorbis = header.starts_with(b"\x01vorbis") && header.get(11).is_some_and(|&channels| channels <= 2);
        if !is_vorbis && Decoder::opus(header).is_none() {
            return Ok(None);
        }
        let mut assembler = Assembler {
            serial: first.serial,
            next_sequence: first.sequence,
            partial: Vec::new(),
            has_lost_page: false,
        };
        let mut headers = assembler.packets(first);
        while headers.len() < 2 + usize::from(is_vorbis) {
            match pages.next()? {
                Some(page) if page.serial == assembler.serial => headers.extend(assembler.packets(page)),
                // Two streams side by side are two tracks, or a sound and a picture.
                Some(page) if page.is_first => return Ok(None),
                Some(_) => {}
                None => bail!("its header is damaged or cut short"),
            }
        }
        let decoder = if is_vorbis {
            let mut parameters = AudioCodecParameters::new();
            parameters
                .for_codec(CODEC_ID_VORBIS)
                .with_extra_data([&headers[0][..], &headers[2]].concat().into());
            Decoder::new(&parameters)?
        } else {
            Decoder::opus(&headers[0]).context("its header is damaged")?
        };
        Ok(Some(Self {
            assembler,
            decoder,
            is_vorbis,
            skips_packet: is_vorbis,
            origin: None,
            has_ended: false,
        }))
    }

    fn decode(&mut self, page: Page) -> Vec<f64> {
        let had_lost_page = self.assembler.has_lost_page;
        let packets = self.assembler.packets(page);
        self.skips_packet |= self.is_vorbis && self.assembler.has_lost_page && !had_lost_page;
        let mut samples = Vec::new();
        for packet in packets.into_iter().filter(|packet| !packet.is_empty()) {
            match self.decoder.decode(&Packet::new(0, 0_i64.into(), 0_u64.into(), packet)) {
                Some(_) if std::mem::take(&mut self.skips_packet) => {}
                Some(decoded) => samples.extend(decoded),
                None => self.assembler.has_lost_page = true,
            }
        }
        samples
    }

    fn place(&mut self, page: Page, timeline: &mut Timeline, faults: &mut Faults) {
        self.has_ended = page.is_last;
        let stated_end = page.end_position;
        let mut samples = self.decode(page);
        let Some(end) = stated_end.filter(|_| !samples.is_empty()) else {
            return timeline.push(&samples);
        };
        let channels = self.decoder.description.channels;
        let start = end as i64 - (samples.len() / channels) as i64;
        let has_lost_page = std::mem::take(&mut self.assembler.has_lost_page);
        let origin = *self.origin.get_or_insert_with(|| {
            // A stream that was cut from a longer one starts late, and one that starts early drops its first samples.
            let origin = if has_lost_page || (self.has_ended && start < 0) {
                0
            } else {
                start
            };
            timeline.begin_at(self.decoder.priming + origin.min(0).unsigned_abs());
            origin
        });
        let lead = start
            .saturating_sub(origin)
            .saturating_sub_unsigned(timeline.position());
        if lead < 0 && self.has_ended {
            // The last packet was filled up.
            let filling = (lead.unsigned_abs() as usize).saturating_mul(channels);
            samples.truncate(samples.len().saturating_sub(filling));
        }
        let jitter_samples = (JITTER_SECONDS * f64::from(self.decoder.description.sample_rate)) as i64;
        let is_gap = lead > if has_lost_page { 0 } else { jitter_samples };
        if is_gap && !timeline.push_gap(lead as u64, faults) {
            self.origin = Some(origin.saturating_add(lead));
        }
        timeline.push(&samples);
    }
}

/// An Ogg file, as it is decoded.
struct Ogg<R> {
    pages: Pages<R>,
    stream: Stream,
    timeline: Timeline,
}

pub fn open(mut file: impl Read + Seek + Send + Sync + 'static) -> Result<Found> {
    const OTHER_KIND: Found = Found::ForFfmpeg("Ogg that holds more than one plain Opus or Vorbis track");
    // A first pass finds the highest rate and the most channels of a chain.
    let mut widest: Option<Description> = None;
    let mut pages = Pages::new(&mut file);
    while let Some(page) = pages.next()? {
        if page.is_first {
            let Some(stream) = Stream::open(page, &mut pages)? else {
                return Ok(OTHER_KIND);
            };
            let part = stream.decoder.description;
            let sample_rate = part
                .sample_rate
                .max(widest.as_ref().map_or(0, |widest| widest.sample_rate));
            let wider = widest.filter(|widest| widest.channels >= part.channels).unwrap_or(part);
            widest = Some(Description { sample_rate, ..wider });
        } else if let Some(widest) = &mut widest {
            widest.guessed_length = widest.guessed_length.max(page.end_position);
        }
    }
    file.rewind()?;
    let mut pages = Pages::new(file);
    let first = pages.next()?.filter(|page| page.is_first);
    let (description, first) = widest.zip(first).context("its header is damaged")?;
    let Some(stream) = Stream::open(first, &mut pages)? else {
        return Ok(OTHER_KIND);
    };
    let timeline = Timeline::new(
        stream.decoder.description.sample_rate,
        stream.decoder.description.channels,
    );
    Ok(Found::new(
        description,
        Ogg {
            pages,
            stream,
            timeline,
        },
    ))
}

impl<R: Read + Send> Packets for Ogg<R> {
    fn timeline(&mut self) -> &mut Timeline {
        &mut self.timeline
    }

    fn decode_more(&mut self, faults: &mut Faults) -> Result<bool> {
        let Some(page) = self.pages.next()? else {
            // Some recorders never mark their last page, so only a broken one shows a cut.
            faults.is_cut_short |= !self.stream.has_ended && self.pages.ends_in_junk;
            return Ok(false);
        };
        if page.is_first {
            self.stream = Stream::open(page, &mut self.pages)?.context("it has changed while it was read")?;
            self.timeline.set_format(&self.stream.decoder.description);
        } else if page.serial == self.stream.assembler.serial {
            self.stream.place(page, &mut self.timeline, faults);
        } else if self.stream.has_ended && page.sequence < 4 {
            faults.note("a later part of it has lost its header, and is left out");
        }
        Ok(true)
    }
}
