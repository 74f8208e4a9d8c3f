"""Loads the VST3 bundle in pedalboard, and nulls its renders against the command's."""

import tempfile
import time
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import soundfile as sf
from pedalboard import load_plugin

from host_check import RATE, VST3, Signal, denoise, noisy_take, null, read, require

LARGEST_BLOCK = 8192


def stream(plugin: Any, take: Signal, sizes: Iterator[int], paced: bool) -> Signal:
    """Feeds one block a call. Pedalboard drops the reported latency from the start."""
    plugin.reset()
    padded = np.pad(take, ((0, 0), (0, RATE // 2)))
    blocks = []
    start = 0
    began = time.monotonic()
    while start < padded.shape[1]:
        if paced:
            time.sleep(max(0.0, began + start / RATE - time.monotonic()))
        # A block larger than any before would make pedalboard restart the plugin.
        size = next(sizes) if start else LARGEST_BLOCK
        block = padded[:, start : start + size]
        # Pedalboard guesses which axis holds the channels, so a block must be longer than it is wide.
        if block.shape[1] > 2:
            blocks.append(plugin.process(block, RATE, buffer_size=LARGEST_BLOCK, reset=False))
        start += size
    return np.concatenate(blocks, axis=1)[:, : take.shape[1]]


def varying_sizes() -> Iterator[int]:
    """Block sizes from 3 up, small ones as often as large ones."""
    random = np.random.default_rng(1)
    while True:
        yield 3 + (int(random.integers(LARGEST_BLOCK - 2)) >> int(random.integers(8)))


def main() -> None:
    varying = varying_sizes()
    with tempfile.TemporaryDirectory() as folder:
        source = noisy_take(Path(folder))
        mono = read(source)[: 2 * RATE]
        for take in (mono[None], np.stack([mono, mono[::-1]])):
            sf.write(source, take.T, RATE, "FLOAT")
            expected = np.atleast_2d(denoise(source).T)
            plugin: Any = load_plugin(str(VST3))
            for size in (1, 64, 577, LARGEST_BLOCK):
                depth = null(expected, plugin.process(take, RATE, buffer_size=size))
                require(f"{len(take)} channels, blocks of {size}", depth < -80, depth)
            for name, sizes, paced in (
                ("varying", varying, False),
                ("varying", varying, True),
                ("256", repeat(256), True),
            ):
                depth = null(expected, stream(plugin, take, sizes, paced))
                require(f"{len(take)} channels, blocks of {name}, paced: {paced}", depth < -80, depth)

        plugin.method = "voiced"
        plugin.max_iterations = 5
        plugin.iterations = 5
        # A VST3 host delivers values with the audio, and Max iterations waits for the activation after that.
        plugin.process(take, RATE)
        restored: Any = load_plugin(str(VST3))
        restored.raw_state = plugin.raw_state
        expected = denoise(source, "--method", "voiced", "--iterations", "5").T
        for name, instance in (("five iterations of voiced", plugin), ("the same from saved state", restored)):
            depth = null(expected, instance.process(take, RATE))
            require(name, depth < -80, depth)


if __name__ == "__main__":
    main()
