"""What the checks in other hosts share: the built files, a noisy take, and a measure of a null."""

import subprocess
from pathlib import Path

import numpy as np
import soundfile as sf
from numpy.typing import NDArray

Signal = NDArray[np.float32]

TARGET = Path(__file__).resolve().parent.parent / "target"
COMMAND = TARGET / "release" / "kalmer"
VST3 = TARGET / "bundled" / "Kalmer.vst3"
RATE = 48_000


def read(path: Path) -> Signal:
    samples: Signal = sf.read(path, dtype="float32")[0]
    return samples


def noisy_take(folder: Path) -> Path:
    subprocess.run([COMMAND, "demo", folder], check=True, stdout=subprocess.DEVNULL)
    return folder / "noisy.wav"


def denoise(source: Path, *flags: str) -> Signal:
    output = source.with_name("command.wav")
    subprocess.run([COMMAND, "denoise", source, "-o", output, "--force", *flags], check=True)
    return read(output)


def null(reference: Signal, other: Signal) -> float:
    """The level of the difference against the reference, in dB; -200 if there is none."""
    return float(10 * np.log10(max(float(np.sum((reference - other) ** 2) / np.sum(reference**2)), 1e-20)))


def require(name: str, holds: bool, figure: float) -> None:
    print(f"{'ok  ' if holds else 'FAIL'} {name}: {figure:.1f} dB", flush=True)
    if not holds:
        raise SystemExit(1)
