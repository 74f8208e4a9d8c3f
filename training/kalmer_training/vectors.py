"""What each network makes of one signal in PyTorch. A Rust test holds the engine to it, sample by sample."""

from pathlib import Path

import numpy as np
import soundfile
import torch
from torch import Tensor

from . import _native
from .device import DEVICE
from .feed import stacked, to_device
from .network import Network
from .rendering import Controls, Renderer
from .signals import syllables

RATE, SECONDS = 32_000, 2
# The share of the room that is taken off, so that both the wet and the dry voice count. It is Dereverb at 50 %.
ROOM_SHARE = 0.75


@torch.no_grad()
def voice(network: Network, samples: list[float]) -> Tensor:
    """It starts where `samples` do, and ends sooner by the network's look-ahead."""
    takes = stacked([to_device(_native.analyse(network.name, samples))] * (16 if DEVICE.type == "cuda" else 1))
    last, renderer = network(takes, slice(0, None), {})[-1], Renderer(network)
    controls = Controls(*(torch.full((1, 1, 1), value, device=DEVICE) for value in (ROOM_SHARE, 0.0)))
    return renderer.render(last, takes, controls).sound[0, -last.first_frame * renderer.hop :]


def write(weights: Path, fixtures: Path) -> None:
    hiss = np.random.RandomState(1).normal(size=SECONDS * RATE)
    # The engine's bands end just under half this rate, so the signal has nothing there.
    hiss = np.convolve(hiss, [0.25, 0.5, 0.25], "same") * (0.01 + 0.1 * np.exp(-(np.arange(len(hiss)) % 9000) / 80))
    echo = np.zeros(RATE // 4)
    echo[[0, 900, 2300, 4100, 7000]] = 1, 0.4, -0.3, 0.2, -0.1
    soundfile.write(fixtures / "input.wav", np.convolve(syllables(SECONDS, RATE), echo)[: len(hiss)] + hiss, RATE)
    samples = soundfile.read(fixtures / "input.wav")[0]
    for name in ("fast", "best", "live"):
        network = Network(name)
        if missing := network.load(weights / f"{name}.safetensors"):
            raise SystemExit(f"the weights of {name} lack {', '.join(missing)}")
        soundfile.write(fixtures / f"{name}.wav", voice(network, samples.tolist()).cpu().numpy(), RATE, "PCM_16")
