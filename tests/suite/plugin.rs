//! The plugin in a CLAP host.

use clack_extensions::params::ParamInfoFlags;
use clack_extensions::tail::{PluginTail, TailLength};

use crate::support::host::{Plugin, bundle};
use crate::support::signals::*;

#[test]
fn the_reported_latency_and_tail_are_the_measured_delay() {
    let entry = bundle();
    for rate in [8000, 44_100, 48_000, 96_000, 384_000] {
        let voice = sum(
            &voice(rate, rate as usize / 2, 0.1, 1),
            &hiss(rate as usize / 2, 1e-4, 1),
        );
        let mut overheads = Vec::new();
        for max in 1..=6 {
            let count = max.to_string();
            let mut plugin = Plugin::started(
                &entry,
                rate,
                1,
                &[("Max iterations", &count), ("Iterations", &count), ("Reduction", "60")],
            );
            let latency = plugin.latency();
            let tail: PluginTail = plugin.extension();
            assert_eq!(
                tail.get(&plugin.processor().unwrap().plugin_handle()),
                TailLength::Finite(latency as u32)
            );
            let output = plugin.render(&voice, &[], false, || 512);
            let fit = |shift: usize| snr(&voice[8..voice.len() - 8], &output[shift..][..voice.len() - 16]);
            assert!(
                (0..16).all(|shift| shift == 8 || fit(shift) < fit(8)),
                "{rate} Hz, {max}"
            );
            assert!(fit(8) > 15.0, "{rate} Hz, {max}");
            overheads.push(latency - (421 * max * rate as usize).div_ceil(8000));
        }
        assert!(
            overheads.iter().all(|&overhead| overhead == overheads[0]),
            "{overheads:?}"
        );
        assert!(overheads[0] <= rate as usize / 20, "{overheads:?}");
    }
}

#[test]
fn bypass_mix_0_and_reduction_0_give_the_delayed_input() {
    let noisy = noisy_voice(44_100, 0.5).1;
    for setting in [("Bypass", "On"), ("Mix", "0"), ("Reduction", "0")] {
        assert!(
            Plugin::started(&bundle(), 44_100, 1, &[setting]).render(&noisy, &[], false, || 256) == noisy,
            "{setting:?}"
        );
    }
}

#[test]
fn automation_changes_the_sound_at_its_sample_with_no_click() {
    // Nothing above 800 Hz, so that a click stands out.
    let dull = |samples: Vec<f32>| {
        (0..4).fold(samples, |samples, _| {
            samples
                .windows(40)
                .map(|window| window.iter().sum::<f32>() / 40.0)
                .collect()
        })
    };
    let input: Vec<f32> = dull(sum(&noisy_voice(48_000, 2.0).0, &hiss(96_000, 0.3, 1)));
    let entry = bundle();
    let moment = 40_003;
    let untouched = Plugin::started(&entry, 48_000, 1, &[]).render(&input, &[], false, || 512);
    let moves = [
        ("Iterations", "1", "3"),
        ("Learn", "On", "Off"),
        ("Noise offset", "12", "0"),
        ("Adapt speed", "100", "50"),
    ];
    let blends = [
        ("Bypass", "On", "Off"),
        ("Listen", "On", "Off"),
        ("Reduction", "0", "30"),
        ("Mix", "0", "100"),
    ];
    for (name, there, back) in moves.into_iter().chain(blends) {
        let [output, other] = [4096, 97].map(|size| {
            let mut plugin = Plugin::started(&entry, 48_000, 1, &[]);
            let changes = [plugin.change(moment, name, there), plugin.change(70_001, name, back)];
            let latency = plugin.latency();
            let output = plugin.render(&input, &changes, false, || size);
            assert!(plugin.latency() == latency);
            assert!(!plugin.take_request(|requests| &requests.restart));
            output
        });
        assert!(output == other, "{name} depends on the block size");
        assert!(
            snr(&untouched[moment..70_000], &output[moment..70_000]) < 40.0,
            "{name} is not heard"
        );
        let inner = 4800..input.len() - 4800;
        assert!(
            sharpest_bend(&output[inner.clone()]) < 2.0 * sharpest_bend(&input[inner]),
            "{name} clicks"
        );
        let first = output
            .iter()
            .zip(&untouched)
            .position(|(output, untouched)| output != untouched)
            .unwrap();
        // The noise estimate is made on arrival, so what steers it also reaches the frames that look ahead to it,
        // which is by less than the latency.
        let allowed = if moves.iter().any(|(other, ..)| *other == name) {
            moment - 9882..moment + 2 * 1536
        } else {
            moment..moment + 1
        };
        assert!(allowed.contains(&first), "{name} acts at {first}");
    }
}

#[test]
fn max_iterations_changes_the_latency_only_through_a_restart() {
    let mut plugin = Plugin::started(&bundle(), 48_000, 2, &[]);
    let before = plugin.latency();
    let change = plugin.change(0, "Max iterations", "5");
    plugin.take_request(|requests| &requests.latency_changed);
    plugin.block(&mut [0.1; 512], [change]);
    assert!(!plugin.take_request(|requests| &requests.restart));
    plugin.render(&[0.1; 48_000], &[], false, || 512);
    assert!(plugin.take_request(|requests| &requests.restart));
    assert!(!plugin.take_request(|requests| &requests.latency_changed));
    assert_eq!(plugin.latency(), before);
    assert!(plugin.activate(48_000, 2));
    assert!(plugin.take_request(|requests| &requests.latency_changed));
    assert_eq!(plugin.latency(), before + 2 * 421 * 6);
}

#[test]
fn state_that_changes_the_latency_asks_for_one_restart_at_once() {
    let state = Plugin::started(&bundle(), 48_000, 1, &[("Max iterations", "5")]).save();
    let mut plugin = Plugin::started(&bundle(), 48_000, 1, &[]);
    assert!(plugin.load(&state));
    assert!(plugin.take_request(|requests| &requests.restart));
    plugin.render(&[0.1; 48_000], &[], false, || 512);
    assert!(
        !plugin.take_request(|requests| &requests.restart),
        "a second restart would cut into the audio"
    );
}

#[test]
fn a_rate_that_cannot_be_cleaned_passes_through_at_once_and_keeps_the_profile() {
    let mut plugin = Plugin::started(&bundle(), 384_000, 1, &[("Learn", "On")]);
    let mut input = hiss(40_000, 0.1, 1);
    plugin.render(&input, &[], false, || 512);
    plugin.deactivate();
    let state = plugin.save();
    assert!(Plugin::new(&bundle()).load(&state));
    for rate in [1234, 7999, 384_001, 1_234_568] {
        assert!(plugin.activate(rate, 1));
        assert_eq!(plugin.latency(), 0);
        input[0] = f32::NAN;
        assert!(
            plugin.render(&input, &[], false, || 512) == [&[0.0], &input[1..]].concat(),
            "{rate} Hz"
        );
        assert!(plugin.save() == state);
    }
}

#[test]
fn mono_goes_to_both_sides_and_eight_channels_give_the_librarys_samples() {
    let noisy = noisy_voice(16_000, 0.7).1;
    let mono = clean(16_000, 1, Default::default(), &noisy);
    let mut plugin = Plugin::new(&bundle());
    assert!(plugin.activate_ports(16_000, 1, 2));
    let unused_side = vec![0.5; noisy.len()];
    assert!(plugin.render(&interleaved(&noisy, &unused_side), &[], false, || 300) == interleaved(&mono, &mono));
    for channels in 3..=8 {
        let input = hiss(4000 * channels, 0.1, 1);
        assert!(plugin.activate(16_000, channels));
        assert!(plugin.render(&input, &[], false, || 300) == clean(16_000, channels, Default::default(), &input));
    }
}

#[test]
fn parameter_text_parses_back() {
    let mut plugin = Plugin::new(&bundle());
    assert_eq!(plugin.parameters.len(), 21);
    for parameter in plugin.parameters.clone() {
        assert_eq!(
            parameter.flags.contains(ParamInfoFlags::IS_AUTOMATABLE),
            !["Max iterations", "Mode", "Quality"].contains(&parameter.name.as_str())
        );
        for step in 0..=997 {
            let text = plugin.format(parameter.id, parameter.max_value * f64::from(step) / 997.0);
            let value = plugin.parse(parameter.id, &text);
            assert_eq!(plugin.format(parameter.id, value), text);
        }
    }
}
