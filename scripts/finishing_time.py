#!/usr/bin/env python3
"""Time `mix`, Repair, Tone and Breaths through the command: finishing_time.py KALMER NOISY.wav

NOISY.wav is a minute or more of mono speech. All commands take turns, and each time is the least of its rounds. Needs
ffmpeg, and Linux for the memory.
"""

import argparse
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile as sf

ROUNDS = 3
PEOPLE = 3
TURN_SECONDS = 5
BLEED = 0.15


class Cost(NamedTuple):
    cpu_seconds: float
    megabytes: float


def cost(command: list[str], folder: Path) -> Cost:
    """The memory is read while it runs: what the system says afterwards includes this script's own."""
    before, kilobytes = os.times(), 0
    with subprocess.Popen(command, cwd=folder) as child:
        while child.poll() is None:
            if peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text()):
                kilobytes = int(peak[1])
            time.sleep(0.05)
    if child.returncode:
        raise SystemExit(f"{command} failed")
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(seconds, kilobytes / 1024)


def write_inputs(noisy: Path, folder: Path) -> None:
    samples, rate = sf.read(noisy, dtype="float32")
    speakers = np.arange(len(samples)) // (TURN_SECONDS * rate) % PEOPLE
    table = [samples * np.where(speakers == person, 1, BLEED) for person in range(PEOPLE)]
    ceiling = np.quantile(abs(samples), 0.98)
    inputs = {
        "take": samples,
        "clipped": samples.clip(-ceiling, ceiling),
        "square": (1000 * samples).clip(-1, 1),
        "clicks": samples + 0.5 * (np.arange(len(samples)) % 500 == 0),
        "table": np.stack(table, axis=1),
    }
    for name, signal in inputs.items():
        sf.write(folder / f"{name}.wav", signal, rate, "FLOAT")
    subprocess.run(
        ["ffmpeg", "-v", "error", "-stream_loop", "9", "-i", "table.wav", "long.wav"], cwd=folder, check=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kalmer", type=Path)
    parser.add_argument("noisy", type=Path)
    arguments = parser.parse_args()

    def kalmer(words: str) -> list[str]:
        return [str(arguments.kalmer.resolve()), *f"{words} -o out.wav --force --quiet --jobs 1".split()]

    commands = {
        "default": kalmer("denoise take.wav"),
        "all three": kalmer("denoise take.wav --repair --tone 100 --breaths 12"),
        "all clipped": kalmer("denoise square.wav --repair"),
        "all clicks": kalmer("denoise clicks.wav --repair"),
        "repaired": kalmer("denoise clipped.wav --repair"),
        "adeclip": ["ffmpeg", "-v", "error", "-i", "clipped.wav", "-af", "adeclip", "-f", "null", "-"],
        "cleaned": kalmer("denoise table.wav --channels separate"),
        "mixed": kalmer("mix table.wav"),
        "finished": kalmer("denoise table.wav --channels separate --preset podcast"),
        "episode": kalmer("mix table.wav --preset podcast"),
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(arguments.noisy, folder)
        rounds = [{name: cost(command, folder) for name, command in commands.items()} for _ in range(ROUNDS)]
        long = cost(kalmer("mix long.wav"), folder)
    seconds = {name: min(costs[name].cpu_seconds for costs in rounds) for name in commands}
    for name, base in (
        ("all three", "default"),
        ("all clipped", "default"),
        ("all clicks", "default"),
        ("adeclip", "repaired"),
        ("mixed", "cleaned"),
        ("episode", "finished"),
    ):
        print(f"{name}: {seconds[name] / seconds[base]:.2f} times {base}")
    print(f"a mix of ten times the length: {long.megabytes:.0f} MB against {rounds[0]['mixed'].megabytes:.0f} MB")


if __name__ == "__main__":
    main()
