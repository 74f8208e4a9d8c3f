"""The installed package, against the command that KALMER names."""

import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import typing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile

import kalmer

RATE = 48_000


def command(folder, arguments):
    subprocess.run([os.environ["KALMER"], *arguments.split()], cwd=folder, check=True, capture_output=True)


def read(path, dtype="float32"):
    return soundfile.read(path, dtype=dtype)[0]


@pytest.fixture(scope="session")
def mono(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    command(folder, "demo .")
    return read(folder / "noisy.wav")[: 3 * RATE]


@pytest.fixture
def stereo(mono):
    return np.stack([mono, 0.5 * mono[::-1]], axis=1)


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("", {}),
        ("--reduction 18 --dereverb 50 --learn 0-0.7", {"reduction": 18, "dereverb": 50, "learn": (0, 0.7)}),
        ("--preset podcast --loudness -19 --music keep", {"preset": "podcast", "loudness": -19, "music": "keep"}),
        ("--preset call --level=off --channels linked", {"preset": "call", "level": False, "channels": "linked"}),
        ("--method mmse --mix 60 --true-peak -12", {"method": "mmse", "mix": 60, "true_peak": -12}),
    ],
)
def test_keywords_give_the_commands_samples(tmp_path, stereo, flags, settings):
    soundfile.write(tmp_path / "in.wav", stereo, RATE, "FLOAT")
    command(tmp_path, f"denoise in.wav -o out.wav {flags}")
    assert np.array_equal(kalmer.denoise(stereo, RATE, **settings), read(tmp_path / "out.wav"))


def test_a_mix_gives_the_commands_samples(tmp_path, mono):
    guest, music = 0.3 * mono[::2], np.stack([np.sin(np.arange(2 * RATE) * step) for step in (0.05, 0.06)], axis=1) / 4
    for name, audio, rate in (("host", mono, RATE), ("guest", guest, RATE // 2), ("music", music, RATE)):
        soundfile.write(tmp_path / f"{name}.wav", audio, rate, "FLOAT")
    command(tmp_path, "mix host.wav guest.wav --offset guest.wav=3 --intro music.wav --preset podcast -o out.wav")
    episode = kalmer.mix([mono, (guest, RATE // 2)], RATE, offsets=[0, 3], intro=music, preset="podcast")
    assert np.array_equal(episode, read(tmp_path / "out.wav"))
    for change, cause in (({"tracks": []}, "1 to 64"), ({"offsets": [np.nan]}, "offset"), ({"rate": 10}, "10 Hz")):
        with pytest.raises(ValueError, match=cause):
            kalmer.mix(**{"tracks": [mono], "rate": RATE, **change})


def test_redrawn_peaks_fit_into_integers(mono):
    clipped = np.rint(32767 * np.clip(6 * mono, -1, 1)).astype(np.int16)
    with pytest.warns(UserWarning, match="lowered by"):
        repaired = kalmer.denoise(clipped, RATE, repair=True, reduction=0)
    assert np.count_nonzero(np.abs(repaired) > 32000) < 5 < np.count_nonzero(np.abs(clipped) > 32000) / 100


def test_every_shape_and_type_comes_back_and_the_input_is_untouched(stereo):
    codes = np.rint(32768 * stereo[:RATE]).astype(np.int16)
    frames = (codes / 32768).astype(np.float32)
    for select in (np.asarray, np.transpose, np.asfortranarray):
        expected = select(kalmer.denoise(frames, RATE))
        for audio, scale in ((frames, 1), (frames.astype(">f8"), 1), (codes, 32768)):
            audio = select(audio)
            before = audio.copy()
            clean = kalmer.denoise(audio, RATE)
            assert (clean.shape, clean.dtype) == (audio.shape, audio.dtype)
            assert np.abs(clean / scale - expected).max() <= (0 if scale == 1 else 0.5 / scale)
            assert np.array_equal(audio, before)
    assert np.array_equal(kalmer.denoise(frames[:, 0], RATE), kalmer.denoise(frames[:, :1], float(RATE))[:, 0])
    assert kalmer.denoise(frames[:0], RATE).shape == (0, 2)
    assert kalmer.denoise(frames[:10], RATE, channel_axis=1).shape == (10, 2)


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"audio": np.zeros((10, 2))}, ValueError, "channel_axis"),
        ({"audio": np.zeros((100, 100))}, ValueError, "1 to 64 channels"),
        ({"audio": np.zeros((100, 2, 2))}, ValueError, "dimensions"),
        ({"audio": np.zeros(100, np.int32)}, TypeError, "int32"),
        ({"audio": [0.0]}, TypeError, "NumPy"),
        ({"audio": np.array([0, np.nan])}, ValueError, "NaN"),
        ({"rate": 4000}, ValueError, "4000 Hz"),
        ({"rate": -1}, ValueError, "rate"),
        ({"reduction": 61}, ValueError, "reduction must be a number from 0 to 60, not 61"),
        ({"dereverb": float("nan")}, ValueError, "dereverb"),
        ({"iterations": 2.5}, ValueError, "whole number"),
        ({"level": "yes"}, ValueError, "True or False"),
        ({"music": "off"}, ValueError, "auto, keep, remove"),
        ({"learn": (2, 1)}, ValueError, "later end"),
        ({"loudness": -16, "rms": -20}, ValueError, "not both"),
        ({"method": "ar", "dereverb": 50}, ValueError, "studio"),
        ({"profile": "room.kalmer"}, TypeError, "Profile.load"),
        ({"reducton": 10}, TypeError, "reducton"),
    ],
)
def test_bad_arguments_raise_an_error_that_names_the_cause(change, error, cause):
    with pytest.raises(error, match=cause):
        kalmer.denoise(**{"audio": np.zeros(100), "rate": RATE, **change})


def test_a_figure_that_is_not_met_warns():
    with pytest.warns(UserWarning, match="silence or noise"):
        kalmer.denoise(np.zeros(RATE), RATE, loudness=-16)


def test_the_typed_settings_are_those_of_the_engine():
    def choices(hint):
        literals = [part for part in (hint, *typing.get_args(hint)) if typing.get_origin(part) is typing.Literal]
        return [name for literal in literals for name in typing.get_args(literal)]

    hints = typing.get_type_hints(kalmer.Settings)
    assert {name: choices(hint) for name, hint in hints.items()} == kalmer._native.keyword_choices()


def test_a_stream_gives_what_the_whole_does(stereo):
    denoiser = kalmer.Denoiser(RATE, dereverb=30)
    blocks = [denoiser.push(block) for block in np.split(stereo, [0, 1, 3, 500, 140_000])]
    assert np.array_equal(np.concatenate([*blocks, denoiser.finish()]), kalmer.denoise(stereo, RATE, dereverb=30))
    with pytest.raises(ValueError, match="blocks before it"):
        denoiser.push(stereo[:, 0])
    with pytest.raises(ValueError, match="whole recording"):
        kalmer.Denoiser(RATE, preset="podcast")


def test_profiles_pass_between_python_and_the_command(tmp_path, mono):
    soundfile.write(tmp_path / "in.wav", mono, RATE, "FLOAT")
    command(tmp_path, "learn in.wav -o command.kalmer --range 0-0.75")
    profile = kalmer.learn(mono[: RATE * 3 // 4], RATE)
    assert kalmer.Profile.load(tmp_path / "command.kalmer") == profile
    profile.save(tmp_path / "python.kalmer")
    command(tmp_path, "denoise in.wav -o out.wav --profile python.kalmer")
    assert np.array_equal(kalmer.denoise(mono, RATE, profile=profile), read(tmp_path / "out.wav"))
    with pytest.raises(FileExistsError):
        profile.save(tmp_path / "in.wav")
    with pytest.raises(ValueError, match="not a Kalmer noise profile"):
        kalmer.Profile.load(tmp_path / "in.wav")


@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
def test_worker_processes_give_the_same(mono, start):
    clean = partial(kalmer.denoise, rate=RATE, profile=kalmer.learn(mono[: RATE * 3 // 4], RATE))
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        assert np.array_equal(pool.submit(clean, mono).result(), clean(mono))


def test_settings_and_profiles_pickle(mono):
    settings = kalmer.Settings(preset="podcast", profile=kalmer.learn(mono[: RATE * 3 // 4], RATE))
    assert pickle.loads(pickle.dumps(settings)) == settings


def test_the_readmes_recipe_cleans_a_folder_with_two_workers(tmp_path, mono):
    readme = (Path(__file__).parents[1] / "README.md").read_text()
    (tmp_path / "recipe.py").write_text(re.search(r"```python\n(from pathlib.*?)```", readme, re.DOTALL)[1])
    (tmp_path / "takes").mkdir()
    for number in range(3):
        soundfile.write(tmp_path / f"takes/{number}.wav", mono[number:], RATE, "FLOAT")
    subprocess.run([sys.executable, "recipe.py"], cwd=tmp_path, check=True)
    for number in range(3):
        expected = kalmer.denoise(mono[number:], RATE, preset="podcast")
        assert np.array_equal(read(tmp_path / f"cleaned/{number}.wav"), expected)


def test_another_thread_runs_during_a_long_call_and_ctrl_c_ends_it(mono):
    samples = np.tile(mono, 200)
    finished = []
    entered = threading.Event()

    def interrupt():
        entered.wait()
        signal.raise_signal(signal.SIGINT)

    # A background job starts with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # With no forced switches, the thread gets its turn only if the call gives up the GIL.
    usual_interval = sys.getswitchinterval()
    threading.Thread(target=interrupt).start()
    sys.setswitchinterval(1000)
    try:
        with pytest.raises(KeyboardInterrupt):
            entered.set()
            finished.extend(map(kalmer._native.denoise, [(samples, RATE, 1)], [True], [{}]))
    finally:
        sys.setswitchinterval(usual_interval)
    assert not finished, "the call ran to its end"
