"""The sets that `score.py` scores: how each is mixed from a folder of recordings."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile as sf
import soxr
from scipy.signal import butter, fftconvolve, sosfilt

FULL_RATE = 48_000
SNRS = (0, 5, 10, 15, 20)
DIRECT_TO_REVERBERANT_DB = (-3, 0, 3, 6)


class Case(NamedTuple):
    """One input and what it should become. A real recording has no `clean`."""

    clean: np.ndarray | None
    noisy: np.ndarray
    rate: int = FULL_RATE
    lead_in: int = 0
    """Samples at the start that are not scored."""
    is_speech: bool = True
    voice_end: int | None = None
    """The sample after which only the room and the noise sound."""


def read_all(folder: Path, rate: int = FULL_RATE) -> list[np.ndarray]:
    files = sorted([*folder.glob("*.flac"), *folder.glob("*.wav")])
    if not files:
        raise SystemExit(f"score: no audio in {folder}")
    takes = [sf.read(file) for file in files]
    return [samples if own_rate == rate else soxr.resample(samples, own_rate, rate) for samples, own_rate in takes]


def mix(speech: np.ndarray, noise: np.ndarray, snr: float, lead_in: int, rate: int, seed: int) -> Case:
    clean = np.pad(speech, (lead_in, 0))
    spare = max(len(noise) - len(clean), 1)
    noise = np.resize(noise[np.random.default_rng(seed).integers(spare) :], len(clean))
    noisy = clean + noise * np.sqrt(np.mean(speech**2) / np.mean(noise**2) / 10 ** (snr / 10))
    scale = min(1.0, 0.9 / np.abs(noisy).max())
    return Case(clean * scale, noisy * scale, rate, lead_in)


def steady_noises(corpus: Path) -> list[np.ndarray]:
    """The recorded ones, preamp hiss, and mains hum with its harmonics over a little hiss."""
    time = np.arange(15 * FULL_RATE) / FULL_RATE
    hiss = np.random.default_rng(0).standard_normal(len(time))
    hum = sum(np.sin(2 * np.pi * 50 * k * time + k * k) / k for k in range(1, 20))
    return [*read_all(corpus / "steady"), hiss, hum + 0.1 * hiss]


def narrowband(name: str, corpus: Path) -> Iterator[Case]:
    noise_name, snr = name.split("@")
    noise = sf.read(corpus / "noisex" / f"{noise_name}.flac")[0]
    for i, speech in enumerate(read_all(corpus / "noizeus", 8000)):
        yield mix(speech, noise, float(snr), 0, 8000, i)


def pairs(name: str, corpus: Path) -> Iterator[Case]:
    for clean, noisy in zip(read_all(corpus / name / "clean"), read_all(corpus / name / "noisy"), strict=True):
        yield Case(clean, noisy)


def noiseless(_name: str, corpus: Path) -> Iterator[Case]:
    return (Case(speech, speech) for speech in read_all(corpus / "speech"))


def known_voices(name: str, corpus: Path) -> Iterator[Case]:
    noises = read_all(corpus / "busy") if name == "busy" else steady_noises(corpus)
    for i, speech in enumerate(read_all(corpus / "speech") * 2):
        snr = SNRS[(i + i // 20 * 2 + (i // 5 if name == "busy" else 0)) % len(SNRS)]
        case = mix(speech, noises[i % len(noises)], snr, FULL_RATE, FULL_RATE, i)
        if name == "cold" and case.clean is not None:
            onset = int(np.argmax(np.abs(case.clean) > 0.2 * np.abs(case.clean).max()))
            case = Case(case.clean[onset:], case.noisy[onset:])
        yield case


def unseen_voices(name: str, corpus: Path) -> Iterator[Case]:
    folders, snrs = (("events", "events"), SNRS[1:]) if name == "events" else (("steady", "busy"), SNRS)
    for turn, folder in enumerate(folders):
        noises = read_all(corpus / folder)
        for i, speech in enumerate(read_all(corpus / "unseen")):
            snr = snrs[(i + i // len(noises) + 2 * turn) % len(snrs)]
            yield mix(speech, noises[(i + 3 * turn) % len(noises)], snr, FULL_RATE, FULL_RATE, i + turn)


def gaps(_name: str, corpus: Path) -> Iterator[Case]:
    noises = steady_noises(corpus)
    gap_end = 14 * FULL_RATE // 10
    for i, speech in enumerate(read_all(corpus / "speech")):
        case = mix(speech, noises[i % len(noises)], 10, 3 * FULL_RATE, FULL_RATE, i)
        case.noisy[gap_end - (70 + 20 * i) * FULL_RATE // 1000 : gap_end] = 0
        yield case


def vocalisations(name: str, corpus: Path) -> Iterator[Case]:
    sentences = read_all(corpus / "speech")
    noises = steady_noises(corpus)
    for i, voice in enumerate(read_all(corpus / name)):
        sentence = sentences[i % len(sentences)][: 3 * FULL_RATE]
        both = np.concatenate([sentence, voice * np.std(sentence) / np.std(voice)])
        case = mix(both, noises[i % len(noises)], 20, FULL_RATE, FULL_RATE, i)
        yield case._replace(lead_in=FULL_RATE + len(sentence), is_speech=False)


def reflections(response: np.ndarray) -> np.ndarray:
    """All from 2.5 ms after the direct sound, scaled to pass 200 to 4000 Hz at unit power."""
    direct = np.flatnonzero(np.abs(response) > 0.3 * np.abs(response).max())[0]
    delay = round(0.0025 * FULL_RATE)
    late = np.pad(response[direct + delay :], (delay, 0))
    length = 2 * FULL_RATE
    frequencies = np.fft.rfftfreq(length, 1 / FULL_RATE)
    powers = np.abs(np.fft.rfft(late, length)) ** 2
    return late / np.sqrt(powers[(frequencies >= 200) & (frequencies < 4000)].mean())


def stopped_short(speech: np.ndarray) -> np.ndarray:
    """Up to 50 ms after the last loud sample, with a fade of 10 ms."""
    end = np.flatnonzero(np.abs(speech) > np.abs(speech).max() / 10).max() + round(0.05 * FULL_RATE)
    cut = speech[:end].copy()
    fade = round(0.01 * FULL_RATE)
    cut[-fade:] *= np.linspace(1, 0, fade)
    return cut


def voices_in_rooms(_name: str, corpus: Path) -> Iterator[Case]:
    rooms = [reflections(response) for response in read_all(corpus / "rooms")]
    noises = read_all(corpus / "steady")
    for i, speech in enumerate(map(stopped_short, read_all(corpus / "unseen") * 2)):
        ratio_db = DIRECT_TO_REVERBERANT_DB[(i + i // len(rooms)) % len(DIRECT_TO_REVERBERANT_DB)]
        dry = np.pad(speech, (0, FULL_RATE // 2))
        heard = dry + fftconvolve(dry, rooms[i % len(rooms)])[: len(dry)] / 10 ** (ratio_db / 20)
        case = mix(heard, noises[i % len(noises)], 25, FULL_RATE, FULL_RATE, i)
        assert case.clean is not None
        scale = np.linalg.norm(case.clean) / np.linalg.norm(heard)
        yield case._replace(clean=np.pad(dry * scale, (case.lead_in, 0)), voice_end=case.lead_in + len(speech))


def poor_guests(_name: str, corpus: Path) -> Iterator[Case]:
    """The last of four answers is scored."""
    hosts, guests, noises = read_all(corpus / "speech"), read_all(corpus / "unseen"), steady_noises(corpus)
    line = butter(4, (300, 3400), "bandpass", fs=FULL_RATE, output="sos")
    for i, room in enumerate(map(reflections, read_all(corpus / "rooms"))):
        guest = guests[i % len(guests)]
        answer = sosfilt(line, guest + fftconvolve(guest, room)[: len(guest)])
        answer *= np.std(hosts[i]) / np.std(answer) / 4
        case = mix(np.tile(np.r_[hosts[i], answer], 4), noises[i % len(noises)], 28, 0, FULL_RATE, i)
        yield case._replace(lead_in=len(case.noisy) - len(answer), is_speech=False)


def music_after_words(_name: str, corpus: Path) -> Iterator[Case]:
    """The music is scored from its second second on."""
    noises = steady_noises(corpus)
    for i, (music, words) in enumerate(zip(read_all(corpus / "music"), read_all(corpus / "speech"), strict=False)):
        both = np.r_[words, music * np.std(words) / np.std(music)]
        case = mix(both, noises[i % len(noises)], 35, 0, FULL_RATE, i)
        yield case._replace(lead_in=len(words) + FULL_RATE, is_speech=False)


def real_recordings(name: str, corpus: Path) -> Iterator[Case]:
    return (Case(None, noisy) for noisy in read_all(corpus / name))


SETS = {
    **dict.fromkeys(("steady", "cold", "busy"), known_voices),
    **dict.fromkeys(("unseen", "events"), unseen_voices),
    **dict.fromkeys(("laugh", "shout", "song"), vocalisations),
    **dict.fromkeys(("real", "reverberant"), real_recordings),
    "clean": noiseless,
    "gaps": gaps,
    "guest": poor_guests,
    "music": music_after_words,
    "room": voices_in_rooms,
}


def cases(name: str, corpus: Path) -> list[Case]:
    return list(SETS.get(name, narrowband if "@" in name else pairs)(name, corpus))
