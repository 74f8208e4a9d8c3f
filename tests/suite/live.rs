//! The live mode, in every format.

use kalmer::{Config, Controls, Denoiser, Mode};

use crate::support::allocations::counted;
use crate::support::files::Folder;
use crate::support::host::{Plugin, bundle};
use crate::support::ladspa_host::Ladspa;
use crate::support::signals::*;
use crate::support::vst3_host::Vst3;

const HOST_RATES: [u32; 4] = [16_000, 44_100, 48_000, 96_000];

fn live(rate: u32) -> Denoiser {
    Denoiser::with_config(Config::new(rate, 1).with_mode(Mode::Live)).unwrap()
}

fn clean_live(controls: Controls, input: &[f32]) -> Vec<f32> {
    let mut denoiser = live(16_000);
    denoiser.set_controls(controls);
    finish(&mut denoiser, input)
}

#[test]
fn the_measured_latency_is_the_reported_one_and_at_most_20_ms() {
    for rate in [8000, 11_025, 16_000, 22_050, 44_100, 48_000, 96_000, 384_000] {
        let (voice, mut samples) = noisy_voice(rate, 1.5);
        let mut denoiser = live(rate);
        let latency = denoiser.latency();
        assert!(50 * latency <= rate as usize, "{latency} samples at {rate} Hz");
        let noisy = samples.clone();
        denoiser.process(&mut samples);
        let length = samples.len() - 2 * latency;
        // The noise that stays under the voice is white, so it matches the input at one delay only.
        let likeness = |delay: usize| {
            let steps = |signal: &[f32]| signal.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>();
            let products = steps(&noisy[..length]).into_iter().zip(steps(&samples[delay..]));
            products.map(|(input, output)| input * output).sum::<f32>()
        };
        let measured = (latency - 8..latency + 8).max_by(|&left, &right| likeness(left).total_cmp(&likeness(right)));
        assert_eq!(measured, Some(latency), "at {rate} Hz");
        let snr = snr(&voice[..length], &samples[latency..][..length]);
        assert!(snr > 9.0, "{snr} dB at {rate} Hz");
    }
}

#[test]
fn clap_ladspa_and_the_command_null_at_any_block_size() {
    let folder = Folder::new();
    for rate in HOST_RATES {
        let (_, input) = noisy_voice(rate, 0.7);
        folder.write("in.wav", rate, 1, &input);
        folder.succeed("denoise in.wav -o out.wav --mode live --force");
        let expected = folder.read("out.wav");
        for size in [1, 64, 577, 8192] {
            let mut clap = Plugin::started(&bundle(), rate, 1, &[("Mode", "live")]);
            let latency = clap.latency();
            assert_eq!(latency, live(rate).latency());
            assert!(
                clap.render(&input, &[], false, || size) == expected,
                "CLAP, {rate} Hz, blocks of {size}"
            );

            let mut ladspa = Ladspa::new(rate);
            let mut output = [&input[..], &vec![0.0; latency]].concat();
            let ((), allocations) = counted(|| {
                for block in output.chunks_mut(size) {
                    assert_eq!(ladspa.block(block, 30.0), latency);
                }
            });
            assert_eq!(allocations, 0);
            assert!(output[latency..] == expected, "LADSPA, {rate} Hz, blocks of {size}");
        }
    }
}

#[test]
fn vst3_nulls_against_the_library() {
    for rate in HOST_RATES {
        let (_, input) = noisy_voice(rate, 0.7);
        let mut plugin = Vst3::new();
        plugin.set("Mode", 1.0);
        plugin.start_at(rate, false);
        let mut output = [&input[..], &vec![0.0; plugin.latency()]].concat();
        for block in output.chunks_mut(100) {
            plugin.block(block, &[]);
        }
        assert!(
            output[plugin.latency()..] == finish(&mut live(rate), &input),
            "{rate} Hz"
        );
    }
}

#[test]
fn ladspa_passes_audio_through_at_a_rate_that_cannot_be_cleaned() {
    let mut samples = [0.5, f32::NAN, -0.25];
    assert_eq!(Ladspa::new(4000).block(&mut samples, 30.0), 0);
    assert_eq!(samples, [0.5, 0.0, -0.25]);
}

#[cfg(target_os = "linux")]
#[test]
fn ffmpeg_runs_the_stereo_ladspa_plugin_with_its_defaults_and_takes_out_the_latency() {
    let folder = Folder::new();
    let (_, noisy) = noisy_voice(48_000, 1.0);
    folder.write("in.wav", 48_000, 2, &interleaved(&noisy, &hiss(noisy.len(), 0.02, 5)));
    std::os::unix::fs::symlink(crate::support::host::bundle_path(), folder.path("kalmer.so")).unwrap();
    folder.ffmpeg("-i in.wav -af ladspa=./kalmer.so:kalmer_stereo:latency=1 -c:a pcm_f32le ffmpeg.wav");
    folder.succeed("denoise in.wav -o out.wav --mode live");
    assert!(folder.read("ffmpeg.wav") == folder.read("out.wav"));
}

#[test]
fn reduction_mix_listen_and_learn_work() {
    let noise = hiss(32_000, 0.05, 1);
    let fall = |controls: Controls| level(&noise) - level(&clean_live(controls, &noise)[16_000..30_000]);
    assert!((fall(controls(|controls| controls.reduction = 12.0)) - 12.0).abs() < 1.0);
    assert!((fall(controls(|controls| controls.mix = 0.5)) - 6.0).abs() < 1.0);

    let (_, noisy) = noisy_voice(16_000, 1.0);
    let removed = clean_live(controls(|controls| controls.listen = true), &noisy);
    assert!(snr(&noisy, &sum(&clean_live(Controls::default(), &noisy), &removed)) > 120.0);

    let mut denoiser = live(16_000);
    denoiser.set_controls(controls(|controls| controls.learn = true));
    denoiser.process(&mut noise.clone());
    assert!((denoiser.profile().unwrap().seconds() - 2.0).abs() < 0.1);
    denoiser.set_controls(Controls::default());
    denoiser.reset();
    assert!(finish(&mut denoiser, &noisy) != clean_live(Controls::default(), &noisy));
}
