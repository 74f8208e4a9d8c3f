//! The formats that can be written, and the encoders of those that are built in.

mod aiff;
pub mod container;
pub mod flac;
pub mod metadata;
mod quantiser;
pub mod track;
mod wav;

use std::io::Cursor;

use anyhow::Result;
use kalmer_stream::{Source, Stage};

use self::container::Container;
use self::track::{Sink, TrackWriter};
use crate::description::Description;

/// A whole file of WAV, AIFF or FLAC.
pub fn encode(container: Container, mut description: Description, source: Source) -> Result<Vec<u8>> {
    description.encoding = container.encoding(&description, Some(description.encoding))?;
    metadata::convert(&mut description, container)?;
    let mut file = Cursor::new(Vec::new());
    let sink = Sink::built_in(container, &mut file, &description)?;
    let mut track = TrackWriter::new(description, sink)?;
    kalmer_stream::run(
        source,
        vec![Box::new(|block: &mut Vec<f64>, _| track.write(block)) as Stage],
        false,
    )?;
    track.finish()?;
    Ok(file.into_inner())
}
