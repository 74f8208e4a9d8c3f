"""The trainer from end to end on the CPU, on signals that the tests make."""

import re
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

from kalmer_training import perception
from kalmer_training.network import Network
from kalmer_training.signals import syllables

ROOT = Path(__file__).parents[2]
RATE = 16_000


def trainer(*words):
    command = [sys.executable, "-m", "kalmer_training", *map(str, words)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def train(network, corpus, run, *words):
    """The step and the held-back loss of each report."""
    printed = trainer("train", network, corpus, run, "--batch", 1, "--pool", 2, *words)
    return [(int(step), float(loss)) for step, loss in re.findall(r"step (\d+),.*\n  held back: loss (\S+)", printed)]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("corpus"), np.random.default_rng(1)
    breath = 0.004 * random.normal(size=6000) * np.sin(np.linspace(0, np.pi, 6000))
    speech = np.concatenate([syllables(2, RATE), breath, np.zeros(1000), syllables(2, RATE)])
    rows = ["kind\trepository\tpath\tgroup"]
    rows += [f"{kind}\town\tvoice.wav\t-" for kind in ("speech", "laugh", "shout", "sigh", "sung")]
    rows += [f"{kind}\town\thiss.wav\t-" for kind in ("ambience", "foley", "bark", "keys", "music")]
    (folder / "sources.tsv").write_text("\n".join(rows))
    hiss = 0.1 * random.normal(size=RATE)
    for name, samples in (("own/voice.wav", speech), ("own/hiss.wav", hiss), ("rooms/hall/echo.wav", hiss[:3000])):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, samples, RATE, "FLOAT")
    trainer("prepare", folder / "sources.tsv", folder, folder / "rooms", folder / "corpus")
    return folder / "corpus"


@pytest.mark.parametrize("network", ["fast", "best", "live"])
def test_a_few_steps_from_nothing_lower_the_held_back_loss(network, corpus, tmp_path):
    reports = train(network, corpus, tmp_path, "--steps", 8, "--rate", 0.15, "--report-seconds", 0)
    assert [step for step, _ in reports] == list(range(1, 9))
    assert reports[-1][1] < 0.98 * reports[0][1]
    assert Network(network).load(tmp_path / "network.safetensors") == []


def test_a_run_goes_on_from_weights_and_from_its_checkpoint_and_ends_on_time(corpus, tmp_path):
    shipped = ROOT / "crates/engine/weights/live.safetensors"
    [(_, afresh)] = train("live", corpus, tmp_path / "afresh", "--steps", 1)
    [(_, trained)] = train("live", corpus, tmp_path / "run", "--steps", 2, "--from", shipped)
    assert trained < 0.8 * afresh
    checkpoint = torch.load(tmp_path / "run/checkpoint.pt")
    torch.save(checkpoint | {"progress": 0.5}, tmp_path / "run/checkpoint.pt")
    past = (datetime.now().astimezone() - timedelta(minutes=1)).isoformat()
    [(step, resumed)] = train("live", corpus, tmp_path / "run", "--until", past)
    assert step == 3 and resumed == pytest.approx(trained, rel=0.05)
    assert train("live", corpus, tmp_path / "run") == []


def test_packs_give_back_the_corpus(corpus, tmp_path):
    trainer("pack", corpus, tmp_path / "packs")
    trainer("unpack", *(tmp_path / "packs").iterdir(), tmp_path / "unpacked")
    assert (tmp_path / "unpacked/index.tsv").read_bytes() == (corpus / "index.tsv").read_bytes()
    stored, unpacked = (
        np.fromfile(folder / "samples.i16", "<i2") / 32_768 for folder in (corpus, tmp_path / "unpacked")
    )
    assert len(stored) == len(unpacked)
    assert np.std(stored[:RATE] - unpacked[:RATE]) < 0.1 * np.std(stored[:RATE])
    assert np.array_equal(stored[-2900:], unpacked[-2900:]), "a room is lossless"


def test_the_committed_vectors_are_those_of_the_shipped_weights(tmp_path):
    trainer("vectors", ROOT / "crates/engine/weights", tmp_path)
    for name in ("input", "fast", "best", "live"):
        found, kept = (
            soundfile.read(folder / f"{name}.wav")[0] for folder in (tmp_path, ROOT / "tests/fixtures/vectors")
        )
        assert np.abs(found - kept).max() < 3e-4, name


def test_more_noise_in_one_bin_never_makes_a_pause_less_disturbing():
    bins = torch.eye(perception.BINS)[:300, None].expand(-1, 40, -1)
    losses = torch.stack([perception.disturbance(1e-7 + energy * bins, 0 * bins) for energy in (0, 1e-6, 1e-5, 1e-4)])
    assert (losses.diff(dim=0) >= 0).all() and (losses[-1, 10:200] > losses[0, 10:200]).all()
