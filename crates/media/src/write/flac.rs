//! Sets up a FLAC encoder, with the tags, the pictures and the channel mask.

use std::io::{BufWriter, Seek, Write};

use anyhow::Result;
use flac_codec::encode::{FlacSampleWriter, Options};
use flac_codec::metadata::{Picture, PictureType, VorbisComment};
use lofty::picture::PictureInformation;

use crate::description::Description;
use crate::tags::CHANNEL_MASK_FIELD;

/// An encoder that writes to a file.
pub type Encoder<F> = FlacSampleWriter<BufWriter<F>>;

fn converted(picture: &lofty::picture::Picture) -> Picture {
    use lofty::picture::PictureType as Kind;
    let information = PictureInformation::from_picture(picture).unwrap_or_default();
    Picture {
        picture_type: match picture.pic_type() {
            Kind::CoverFront => PictureType::FrontCover,
            Kind::CoverBack => PictureType::BackCover,
            Kind::Artist => PictureType::Artist,
            _ => PictureType::Other,
        },
        media_type: picture.mime_type().map(ToString::to_string).unwrap_or_default(),
        description: picture.description().unwrap_or_default().into(),
        width: information.width,
        height: information.height,
        color_depth: information.color_depth,
        colors_used: std::num::NonZero::new(information.num_colors),
        data: picture.data().into(),
    }
}

pub fn encoder<F: Write + Seek>(file: F, description: &Description) -> Result<Encoder<F>> {
    let mut comments = VorbisComment::default();
    let mask = description
        .channel_mask
        .map(|mask| (CHANNEL_MASK_FIELD.into(), format!("{mask:#06x}")));
    let fields = description.tags.comments().into_iter().chain(mask);
    comments
        .fields
        .extend(fields.map(|(name, value)| format!("{name}={value}")));
    let mut options = Options::default();
    if !comments.fields.is_empty() {
        options = options.comment(comments);
    }
    for picture in description.tags.pictures() {
        options = options.picture(converted(picture));
    }
    let bits = description.encoding.integer_bits();
    Ok(Encoder::new(
        BufWriter::new(file),
        options,
        description.sample_rate,
        bits,
        description.channels as u8,
        None,
    )?)
}
