//! The plugin in a VST3 host.

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::SpeakerArr;

use crate::support::host::{Plugin, bundle};
use crate::support::signals::*;
use crate::support::vst3_host::Vst3;

#[test]
fn automation_lands_on_the_same_samples_as_in_clap() {
    let input = noisy_voice(48_000, 0.5).1;
    let mut clap = Plugin::started(&bundle(), 48_000, 1, &[]);
    let changes = [
        (0, "Mix", "50"),
        (1001, "Reduction", "15"),
        (1001, "Listen", "On"),
        (7000, "Reduction", "60"),
        (8192, "Listen", "Off"),
    ];
    let changes = changes.map(|(sample, name, text)| clap.change(sample, name, text));
    let expected = clap.render(&input, &changes, false, || 512);

    let mut plugin = Vst3::new();
    plugin.start(true);
    let mut output = [input, vec![0.0; plugin.latency()]].concat();
    let (first, rest) = output.split_at_mut(8192);
    plugin.block(&mut [], &[("Mix", &[(0, 0.5)])]);
    plugin.block(
        first,
        &[
            ("Reduction", &[(1001, 0.25), (7000, 1.0)]),
            ("Listen", &[(1001, 1.0), (8192, 0.0)]),
        ],
    );
    for block in rest.chunks_mut(333) {
        plugin.block(block, &[]);
    }
    assert!(output[plugin.latency()..] == expected);
}

#[test]
fn the_tail_is_the_latency_before_any_block() {
    let mut plugin = Vst3::new();
    plugin.start(false);
    assert_eq!(plugin.latency(), 9882);
    assert_eq!(plugin.tail(), 9882);
}

#[test]
fn state_that_changes_the_latency_asks_for_one_restart_at_once_on_the_loading_thread() {
    for (name, value, latency) in [("Max iterations", 0.0, 4830), ("Mode", 1.0, 960)] {
        let other = Vst3::new();
        other.set(name, value);
        let mut plugin = Vst3::new();
        plugin.start(true);
        plugin.load(&plugin.save());
        assert_eq!(plugin.restarts(), [], "the same state needs no restart");
        plugin.load(&other.save());
        assert_eq!(plugin.restarts(), [std::thread::current().id()]);
        for block in hiss(48_000, 0.1, 1).chunks_mut(512) {
            plugin.block(block, &[]);
        }
        assert_eq!(plugin.restarts().len(), 1, "a second restart would cut into the audio");
        plugin.start(true);
        assert_eq!(plugin.latency(), latency);
    }
}

#[test]
fn up_to_eight_channels_are_accepted_and_keep_their_loudspeakers() {
    let plugin = Vst3::new();
    assert!(plugin.arrange(SpeakerArr::kMono, SpeakerArr::kStereo));
    for arrangement in [
        SpeakerArr::k30Cine,
        SpeakerArr::k40Music,
        SpeakerArr::k51,
        SpeakerArr::k71Music,
    ] {
        assert!(plugin.arrange(arrangement, arrangement));
        assert_eq!(plugin.output_arrangement(), arrangement);
    }
    assert!(!plugin.arrange(SpeakerArr::k81Cine, SpeakerArr::k81Cine));
    assert!(!plugin.arrange(SpeakerArr::kStereo, SpeakerArr::kMono));
}

#[test]
fn a_value_that_is_set_during_playback_reads_back_before_a_block_brings_it() {
    let mut plugin = Vst3::new();
    plugin.start(false);
    plugin.set("Bypass", 1.0);
    assert_eq!(plugin.get("Bypass"), 1.0);
    plugin.block(&mut [0.0; 64], &[("Bypass", &[(0, 1.0), (32, 0.0)])]);
    assert_eq!(plugin.get("Bypass"), 0.0);
}
