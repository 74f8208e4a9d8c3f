//! The plugin against the command. It is a program of its own so that other tests cannot starve a paced render.

mod support;

use support::files::Folder;
use support::host::{Plugin, bundle};
use support::signals::*;

#[test]
fn a_render_nulls_against_the_command_at_any_block_size_and_pace() {
    let folder = Folder::new();
    let entry = bundle();
    let noisy = noisy_voice(48_000, 1.0).1;
    let stereo = interleaved(&noisy, &sum(&noisy, &hiss(48_000, 0.02, 5)));
    for (channels, input, flags, settings) in [
        (2, stereo, "", &[][..]),
        (
            1,
            noisy.clone(),
            "--quality best --level",
            &[("Quality", "best"), ("Level", "On")],
        ),
        (
            1,
            noisy.iter().map(|sample| sample.clamp(-0.15, 0.15)).collect(),
            "--level --dereverb 60 --repair --tone 70 --breaths 9",
            &[
                ("Level", "On"),
                ("Dereverb", "60"),
                ("Repair", "On"),
                ("Tone", "70"),
                ("Breaths", "9"),
            ],
        ),
    ] {
        folder.write("in.wav", 48_000, channels as u16, &input);
        folder.succeed(&format!("denoise in.wav -o out.wav --force {flags}"));
        let expected = folder.read("out.wav");
        let mut random = fastrand::Rng::with_seed(1);
        let mut plugin = Plugin::started(&entry, 48_000, channels, settings);
        for (size, paced) in [1, 64, 577, 8192, 0]
            .into_iter()
            .flat_map(|size| [(size, false), (size, true)])
        {
            let next_size = || {
                if size > 0 {
                    size
                } else {
                    1 + (random.usize(..8192) >> random.u32(..12))
                }
            };
            assert!(
                plugin.render(&input, &[], paced, next_size) == expected,
                "blocks of {size}, paced: {paced}"
            );
            plugin.processor().unwrap().reset();
        }
    }
}
