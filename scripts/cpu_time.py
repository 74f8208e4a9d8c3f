#!/usr/bin/env python3
"""Time the whole command, with its reading, meters and writing, against the peers: cpu_time.py KALMER NOISY.wav

NOISY.wav is a minute or more of mono speech at 48 kHz. The peers are timed without files. All take turns, and each
figure is the least of its rounds, so that a busy machine slows them alike. Needs what score.py does.
"""

import argparse
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import soundfile as sf

from score import PEERS

FLAGS = ("", "--quality best", "--mode live", "--iterations 1", "--preset podcast", "--preset podcast --quality fast")
ROUNDS = 3


def cpu_seconds(work: Callable[[], object]) -> float:
    def used() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    before = used()
    work()
    return used() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kalmer", type=Path)
    parser.add_argument("noisy", type=Path)
    arguments = parser.parse_args()
    samples, rate = sf.read(arguments.noisy)
    with tempfile.TemporaryDirectory() as folder:
        command = [arguments.kalmer, "denoise", arguments.noisy, "-o", f"{folder}/out.wav", "--force", "--jobs", "1"]
        systems: dict[str, Callable[[], object]] = {name: partial(peer, samples) for name, peer in PEERS.items()}
        for flags in FLAGS:
            run = partial(subprocess.run, [*command, *flags.split()], check=True, capture_output=True)
            systems[f"kalmer {flags}"] = run
        rounds = [{name: cpu_seconds(work) for name, work in systems.items()} for _ in range(ROUNDS)]
    least = {name: min(times[name] for times in rounds) for name in systems}
    print(f"{'':40} % of a core", *(f"{peer:>14}" for peer in PEERS))
    for name, seconds in least.items():
        ratios = (f"{seconds / least[peer]:14.2f}" for peer in PEERS)
        print(f"{name:40} {100 * seconds * rate / len(samples):11.2f}", *ratios)


if __name__ == "__main__":
    main()
