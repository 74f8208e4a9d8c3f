//! What the plugin saves with a project.

use crate::support::host::{Plugin, bundle};
use crate::support::signals::*;

/// The state's JSON, behind its length.
fn framed(json: &str) -> Vec<u8> {
    [&(json.len() as u64).to_le_bytes(), json.as_bytes()].concat()
}

const FIRST_VERSION: &str = include_str!("../fixtures/state-1.json");

#[test]
fn saved_state_restores_the_profile_in_a_new_instance_at_any_rate() {
    let entry = bundle();
    let subtraction = [("Method", "subtraction")];
    let mut plugin = Plugin::started(&entry, 48_000, 1, &subtraction);
    let changes = [plugin.change(0, "Learn", "On"), plugin.change(24_000, "Learn", "Off")];
    plugin.render(&tone(48_000, 24_000, 1000.0, 0.1), &changes, false, || 300);
    let state = plugin.save();
    assert_eq!(plugin.save(), state);

    for rate in [48_000, 44_100, 8000] {
        // A tracker would keep both new tones for a while. The profile knows one of them as noise.
        let burst = |hertz| {
            sum(
                &[vec![0.0; rate as usize / 2], tone(rate, rate as usize / 4, hertz, 0.05)].concat(),
                &hiss(rate as usize, 1e-4, 1),
            )
        };
        let mut restored = Plugin::new(&entry);
        assert!(restored.load(&state));
        assert!(restored.activate(rate, 1));
        let [known, new] = [1000.0, 2000.0].map(|hertz| {
            restored.processor().unwrap().reset();
            level(&restored.render(&burst(hertz), &[], false, || 512)) - level(&burst(hertz))
        });
        assert!(known < -12.0, "{rate} Hz: {known} and {new} dB");
        assert!(new > -1.0, "{rate} Hz: {known} and {new} dB");
        assert_eq!(restored.save(), state);
    }

    let noisy = noisy_voice(48_000, 0.5).1;
    let mut running = Plugin::started(&entry, 48_000, 1, &[]);
    assert!(running.load(&state));
    assert!(plugin.activate(48_000, 1));
    assert!(running.render(&noisy, &[], false, || 512) == plugin.render(&noisy, &[], false, || 512));
}

#[test]
fn the_first_state_format_still_opens_whole() {
    // What that version did not have goes back to its default.
    let later_settings = [
        ("Channels", "linked"),
        ("Mode", "live"),
        ("Dereverb", "40"),
        ("Music", "keep"),
        ("Level", "On"),
        ("Quality", "best"),
        ("Repair", "On"),
        ("Tone", "50"),
        ("Breaths", "6"),
    ];
    let mut plugin = Plugin::started(&bundle(), 8000, 1, &later_settings);
    assert!(plugin.load(&framed(FIRST_VERSION)));
    let names: Vec<String> = plugin
        .parameters
        .iter()
        .map(|parameter| parameter.name.clone())
        .collect();
    let texts: Vec<String> = names.iter().map(|name| plugin.text(name)).collect();
    assert_eq!(
        texts,
        [
            "18.5 dB", "4", "On", "On", "adaptive", "75.0 %", "-3.0 dB", "80.0 %", "vector", "white", "5", "On",
            "auto", "full", "0.0 %", "auto", "Off", "fast", "Off", "0.0 %", "0.0 dB"
        ]
    );
    let fields = |json: &[u8]| serde_json::from_slice::<serde_json::Value>(json).unwrap()["fields"].clone();
    assert_eq!(fields(&plugin.save()[8..]), fields(FIRST_VERSION.as_bytes()));
}

#[test]
fn damaged_or_newer_state_leaves_the_settings_in_place() {
    let mut plugin = Plugin::started(&bundle(), 8000, 1, &[("Reduction", "7")]);
    let before = plugin.save();
    let oversized = format!("\\\"1:{}", "A".repeat(4 << 20));
    for (old, new) in [
        ("\\\"1:", "\\\"2:"),
        ("\\\"1:", "\\\""),
        ("S0FM", "S0FN"),
        ("S0FM", "?"),
        ("\\\"1:", &oversized),
        ("kalmer", "other"),
        ("{", ""),
    ] {
        assert!(FIRST_VERSION.contains(old));
        plugin.load(&framed(&FIRST_VERSION.replace(old, new)));
        assert!(plugin.save() == before, "{old}");
    }
    plugin.load(&framed(
        &FIRST_VERSION
            .replace("18.5", "1e30")
            .replace("\"i32\": 5", "\"i32\": 900"),
    ));
    assert_eq!(
        [plugin.text("Reduction"), plugin.text("Max iterations")],
        ["60.0 dB", "6"]
    );
}

/// Loads 300 damaged copies of a state, checks that no output is harmful, and counts those that are still cleaned.
fn fuzz(mut damage: impl FnMut(serde_json::Value, &mut fastrand::Rng) -> Vec<u8>) -> usize {
    // The fixture has Bypass and Listen on, under which no setting could do harm.
    let mut state: serde_json::Value = serde_json::from_str(FIRST_VERSION).unwrap();
    for id in ["bypass", "listen", "learn"] {
        state["params"][id]["bool"] = false.into();
    }
    state["params"]["noise"]["string"] = "auto".into();
    let mut plugin = Plugin::started(&bundle(), 8000, 1, &[]);
    let mut random = fastrand::Rng::with_seed(1);
    // The fixture's profile is of this hiss.
    let noisy = sum(&voice(8000, 4800, 0.02, 1), &hiss(4800, 0.01, 2));
    let mut cleaned_count = 0;
    for _ in 0..300 {
        plugin.load(&damage(state.clone(), &mut random));
        assert!(plugin.activate(8000, 1));
        let output = plugin.render(&noisy, &[], false, || 512);
        assert!(output.iter().all(|sample| sample.abs() < 2.0));
        cleaned_count += usize::from((1.0..20.0).contains(&snr(&noisy, &output)));
    }
    cleaned_count
}

#[test]
fn a_state_with_changed_bytes_never_harms_the_output() {
    let cleaned_count = fuzz(|state, random| {
        let mut bytes = framed(&state.to_string());
        // Most other changes are refused, and prove less.
        let digits: Vec<usize> = (8..bytes.len())
            .filter(|&index| bytes[index].is_ascii_digit())
            .collect();
        for _ in 0..random.usize(1..3) {
            if random.bool() {
                bytes[random.choice(&digits).copied().unwrap()] = random.digit(10) as u8;
            } else {
                let place = random.usize(..bytes.len());
                bytes[place] = random.u8(..);
            }
        }
        bytes
    });
    assert!(cleaned_count > 250, "only {cleaned_count} outputs were cleaned");
}

#[test]
fn a_state_with_a_number_out_of_range_never_harms_the_output() {
    let cleaned_count = fuzz(|mut state, random| {
        let parameters = state["params"].as_object_mut().unwrap().values_mut();
        let numbers =
            parameters.filter_map(|value| value.as_object_mut()?.values_mut().find(|value| value.is_number()));
        let number = random.choice(numbers.collect::<Vec<_>>()).unwrap();
        *number = random
            .choice([-2_000_000_000, -90, -1, 0, 7, 900, 2_000_000_000])
            .unwrap()
            .into();
        framed(&state.to_string())
    });
    // A control at the end of its range, such as Reduction 0, may rightly clean nothing.
    assert!(cleaned_count > 150, "only {cleaned_count} outputs were cleaned");
}
