//! What Channels does with one voice in two channels, and with two voices.

use kalmer::{ChannelLink, Controls, Denoiser};

use crate::support::signals::*;

const RATE: u32 = 16_000;
const LENGTH: usize = 3 * RATE as usize;

fn clean_pair(link: ChannelLink, left: &[f32], right: &[f32]) -> [Vec<f32>; 2] {
    let output = clean(
        RATE,
        2,
        controls(|controls| controls.channels = link),
        &interleaved(left, right),
    );
    [side(&output, 0), side(&output, 1)]
}

#[test]
fn separate_gives_what_each_channel_gives_alone() {
    let left = noisy_voice(RATE, 3.0).1;
    let right = sum(&voice(RATE, LENGTH, 0.05, 7), &hiss(LENGTH, 0.02, 8));
    let alone = [&left, &right].map(|channel| clean(RATE, 1, Controls::default(), channel));
    assert!(clean_pair(ChannelLink::Separate, &left, &right) == alone);
    assert!(clean_pair(ChannelLink::Linked, &left, &right) != alone);
}

#[test]
fn auto_cleans_two_people_apart_whatever_their_noise_and_bleed() {
    let host = voice(RATE, LENGTH, 0.08, 1);
    let guest = voice(RATE, LENGTH, 0.08, 7);
    for (host_noise, guest_noise, bleed) in [
        (3e-4, 0.04, 0.0),
        (3e-4, 0.04, 0.2),
        (0.02, 0.02, 0.0),
        (0.02, 0.02, 0.08),
    ] {
        let voices = [sum(&host, &scaled(&guest, bleed)), sum(&guest, &scaled(&host, bleed))];
        let left = sum(&voices[0], &hiss(LENGTH, host_noise, 2));
        let right = sum(&voices[1], &hiss(LENGTH, guest_noise, 3));
        let auto = clean_pair(ChannelLink::Auto, &left, &right);
        let separate = clean_pair(ChannelLink::Separate, &left, &right);
        for channel in 0..2 {
            let loss = snr(&voices[channel], &separate[channel]) - snr(&voices[channel], &auto[channel]);
            assert!(
                loss < 0.5,
                "{loss} dB in channel {channel}, with {guest_noise} of noise and {bleed} of bleed"
            );
        }
    }
}

#[test]
fn a_recorders_mix_track_does_not_link_its_microphones() {
    let microphones = [1, 7].map(|seed| sum(&voice(RATE, LENGTH, 0.08, seed), &hiss(LENGTH, 0.01, seed + 1)));
    let [host, guest] = &microphones;
    let input: Vec<f32> = host
        .iter()
        .zip(guest)
        .flat_map(|(&host, &guest)| [host + guest, host, guest])
        .collect();
    let output = clean(RATE, 3, Controls::default(), &input);
    for (channel, microphone) in (1..).zip(&microphones) {
        let found: Vec<f32> = output.iter().skip(channel).step_by(3).copied().collect();
        let alone = clean(RATE, 1, Controls::default(), microphone);
        let likeness = snr(&alone[LENGTH / 2..], &found[LENGTH / 2..]);
        assert!(likeness > 30.0, "{likeness} dB in channel {channel}");
    }
}

#[test]
fn an_idle_microphone_stays_quiet_when_the_next_speaker_comes_up_in_the_mix_track() {
    for seed in 1..=3 {
        let turn = LENGTH + RATE as usize / 2;
        let host = [voice(RATE, LENGTH, 0.08, seed), vec![0.0; 3 * RATE as usize / 2]].concat();
        let guest = [vec![0.0; turn], voice(RATE, RATE as usize, 0.08, seed + 6)].concat();
        let [host, guest] = [(host, 1), (guest, 2)].map(|(words, seed)| sum(&words, &hiss(words.len(), 0.014, seed)));
        let [_, idle] = clean_pair(ChannelLink::Auto, &scaled(&sum(&host, &guest), 0.5), &host);
        let fall = level(&host[turn..]) - level(&idle[turn..]);
        assert!(fall > 22.0, "{fall} dB with seed {seed}");
    }
}

#[test]
fn a_silent_copied_or_inverted_side_changes_nothing() {
    let noisy = noisy_voice(RATE, 3.0).1;
    let mono = clean(RATE, 1, Controls::default(), &noisy);
    for link in [ChannelLink::Auto, ChannelLink::Linked] {
        for gain in [1.0, 0.0, -1.0] {
            let [left, right] = clean_pair(link, &noisy, &scaled(&noisy, gain));
            assert!(
                snr(&interleaved(&mono, &scaled(&mono, gain)), &interleaved(&left, &right)) > 80.0,
                "{link:?}, {gain}"
            );
        }
    }
}

#[test]
fn a_panned_voice_in_diffuse_noise_keeps_its_place() {
    let (voice, left) = noisy_voice(RATE, 3.0);
    for link in [ChannelLink::Auto, ChannelLink::Linked] {
        for (pan, delay) in [(0.3, 0), (0.7, 9)] {
            let delayed = [&vec![0.0; delay], &voice[..LENGTH - delay]].concat();
            let right = sum(&scaled(&delayed, pan), &hiss(LENGTH, 0.045, 9));
            let [left, right] = clean_pair(link, &left, &right);
            let share = |output: &[f32], voice: &[f32]| output.iter().zip(voice).map(|(a, b)| a * b).sum::<f32>();
            let found = share(&right, &delayed) / share(&left, &voice);
            assert!((found - pan).abs() < 0.02, "{found} for {pan} with {link:?}");
        }
    }
}

#[test]
fn planar_buffers_and_whole_clips_give_the_streams_samples() {
    let mut channels = [noisy_voice(RATE, 1.0).1, hiss(RATE as usize, 0.02, 5)];
    let input = interleaved(&channels[0], &channels[1]);
    let mut denoiser = Denoiser::new(RATE, 2, 3).unwrap();
    let mut streamed = input.clone();
    denoiser.process(&mut streamed);
    denoiser.reset();
    denoiser.process_planar(&mut channels);
    assert!(interleaved(&channels[0], &channels[1]) == streamed);
    // Longer than the latency, shorter than it, and empty.
    for length in [input.len(), 200, 0] {
        let mut clip = input[..length].to_vec();
        denoiser.process_clip(&mut clip);
        assert!(
            clip == clean(RATE, 2, Controls::default(), &input[..length]),
            "{length} samples"
        );
    }
}
