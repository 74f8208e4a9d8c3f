"""The command `kalmer-training`."""

import argparse
import os
from datetime import datetime
from pathlib import Path

from . import _native, packs, vectors
from .train import Recipe, Run


def train(**settings: object) -> None:
    Run(Recipe(**settings)).train()  # type: ignore[arg-type]


def time_stamp(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser("kalmer-training", description="Trains Kalmer's networks.")
    commands = main.add_subparsers(required=True)

    def command(name: str, function: object, help: str) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=help, description=help)
        own.set_defaults(function=function)
        return own

    add = command("prepare", _native.prepare_corpus, "Screen recordings, and store those that pass.").add_argument
    add("list", type=Path, help="the table of recordings: sources.tsv")
    add("checkouts", type=Path, help="folder that holds each listed repository as OWNER/NAME")
    add("rooms", type=Path, help="folder that holds a folder of impulse responses for each room")
    add("corpus", type=Path, help="folder to write to")

    add = command("pack", packs.pack, "Pack a corpus into files of at most 50 MB.").add_argument
    add("corpus", type=Path)
    add("packs", type=Path, help="new folder to write to")

    add = command("unpack", packs.unpack, "Make a corpus from its packs.").add_argument
    add("packs", type=Path, nargs="+")
    add("corpus", type=Path, help="folder to write to")

    add = command("train", train, "Train a network. The same command resumes it.").add_argument
    add("network", choices=["fast", "best", "live"])
    add("corpus", type=Path)
    add("run", type=Path, help="folder for the checkpoint and the weights")
    add("--from", dest="start_from", type=Path, help="weights to go on from, where there is no checkpoint")
    add("--steps", type=int, default=100_000, help="the step at which to stop (default: %(default)s)")
    add("--until", type=time_stamp, help="stop sooner, with the cool-down done, at a time like 2030-01-31T18:00")
    add("--batch", type=int, default=64, help="takes in a step; on a GPU, a multiple of 16 (default: %(default)s)")
    add("--rate", type=float, default=0.002, help="the highest learning rate (default: %(default)s)")
    add("--pool", type=int, default=600, help="recent takes to draw from, of up to 20 MB each (default: %(default)s)")
    add("--threads", type=int, default=os.cpu_count(), help="for mixing (default: one for each core)")
    add("--report-seconds", type=float, default=60, help="between reports and checkpoints (default: %(default)s)")

    add = command("vectors", vectors.write, "Write the test vectors that hold the engine to PyTorch.").add_argument
    add("weights", type=Path, help="folder of the shipped weights")
    add("fixtures", type=Path, help="folder to write input.wav to, and what each network makes of it")
    return main


def main() -> None:
    settings = vars(parser().parse_args())
    settings.pop("function")(**settings)


if __name__ == "__main__":
    main()
