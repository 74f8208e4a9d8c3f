//! WAV in its many forms, and FLAC.

use crate::support::files::Folder;

fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [id, &(body.len() as u32).to_le_bytes(), body, &vec![0; body.len() % 2]].concat()
}

fn format(tag: u16, channels: u16, bits: u16, extension: &[u8]) -> Vec<u8> {
    let block = channels * bits / 8;
    let fields = [
        &tag.to_le_bytes()[..],
        &channels.to_le_bytes(),
        &8000_u32.to_le_bytes(),
        &(8000 * u32::from(block)).to_le_bytes(),
    ];
    chunk(
        b"fmt ",
        &[
            &fields.concat()[..],
            &block.to_le_bytes(),
            &bits.to_le_bytes(),
            extension,
        ]
        .concat(),
    )
}

fn wav(chunks: &[&[u8]]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
}

fn holds(file: &[u8], part: &[u8]) -> bool {
    file.windows(part.len()).any(|window| window == part)
}

fn noise(length: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..length).map(|_| random.u8(..)).collect()
}

fn pass_through(input: &[u8]) -> Vec<u8> {
    let folder = Folder::new();
    folder.put("in.mp3", input);
    folder.succeed("denoise in.mp3 -o out.wav --reduction 0");
    folder.get("out.wav")
}

#[test]
fn every_sample_format_comes_through_to_the_bit() {
    let floats: Vec<u8> = (0..999).flat_map(|index| (index as f32).sin().to_le_bytes()).collect();
    let doubles: Vec<u8> = (0..999)
        .flat_map(|index| (f64::from(index * 1_234_567) / 2.0_f64.powi(31)).to_le_bytes())
        .collect();
    // µ-law has two codes for zero, of which one is written.
    let mu_law: Vec<u8> = (0..=255).filter(|&code| code != 0x7f).collect();
    let integers = [8, 16, 24, 32].map(|bits| (1, bits, noise(999 * usize::from(bits) / 8)));
    for (tag, bits, data) in integers.into_iter().chain([
        (3, 32, floats),
        (3, 64, doubles),
        (6, 8, (0..255).collect()),
        (7, 8, mu_law),
    ]) {
        let format = format(tag, 3, bits, &[]);
        let data = chunk(b"data", &data);
        let output = pass_through(&wav(&[&format, &data]));
        assert!(holds(&output, &format[8..]), "tag {tag}, {bits} bits");
        assert!(output.ends_with(&data), "tag {tag}, {bits} bits");
    }
}

#[test]
fn metadata_survives_from_before_and_after_the_samples() {
    let extension = [
        &[22, 0, 16, 0, 0x30, 0, 0, 0, 1, 0][..],
        b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71",
    ]
    .concat();
    let chunks = [
        chunk(b"bext", &noise(603)),
        format(0xfffe, 2, 16, &extension),
        chunk(b"iXML", b"<BWFXML/>"),
        chunk(b"data", &noise(4000)),
        chunk(b"cue ", &noise(28)),
        chunk(b"LIST", b"adtllabl\x07\0\0\0\x01\0\0\0Go\0\0"),
    ];
    let output = pass_through(&wav(&chunks.each_ref().map(Vec::as_slice)));
    assert!(chunks.iter().all(|chunk| holds(&output, chunk)));
    assert_eq!(
        u32::from_le_bytes(output[4..8].try_into().unwrap()) as usize,
        output.len() - 8
    );
}

#[test]
fn unfinished_long_and_unpadded_files_are_read_whole() {
    let format = format(1, 1, 16, &[]);
    let data = noise(4000);
    let lengths = chunk(
        b"ds64",
        &[&4072_u64.to_le_bytes()[..], &4000_u64.to_le_bytes(), &[0; 12]].concat(),
    );
    for head in [
        [&b"RIFF\0\0\0\0WAVE"[..], &format, b"data\0\0\0\0"].concat(),
        [&b"RIFF\xff\xff\xff\xffWAVE"[..], &format, b"data\xff\xff\xff\xff"].concat(),
        [
            &b"RF64\xff\xff\xff\xffWAVE"[..],
            &lengths,
            &format,
            b"data\xff\xff\xff\xff",
        ]
        .concat(),
        [
            &b"RIFF\xcd\x0f\0\0WAVEnote\x01\0\0\0!"[..],
            &format,
            b"data\xa0\x0f\0\0",
        ]
        .concat(),
    ] {
        assert!(pass_through(&[&head[..], &data].concat()).ends_with(&chunk(b"data", &data)));
    }
}

#[test]
fn flac_is_written_and_read_without_loss() {
    let folder = Folder::new();
    let data = chunk(b"data", &noise(6 * 5001));
    folder.put("in.wav", &wav(&[&format(1, 2, 24, &[]), &data]));
    folder.succeed("denoise in.wav -o out.flac --reduction 0");
    assert!(folder.get("out.flac").starts_with(b"fLaC"));
    assert!(pass_through(&folder.get("out.flac")).ends_with(&data));
}
