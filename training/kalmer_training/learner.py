"""Takes a batch through a network, chunk by chunk, and says how wrong the result is."""

import random
from collections.abc import Iterator

import torch
from torch import Tensor

from . import loss
from .device import DEVICE
from .network import Network, State, Takes
from .rendering import Controls, Renderer

# Frames through which one gradient is traced back.
CHUNK_FRAMES = 256
# The share of takes that start from the state in which another ended, so that an hour's states hold no surprise.
CARRIED_SHARE = 0.25
# The weight of the output with Dereverb on, against that with it off.
DRY_WEIGHT = 0.6
# And that of an earlier stage. The wide network's is never heard, and only warns Level of what is coming.
EARLY_WEIGHTS = {"fast": 0.5, "best": 0.1}


def chance(probability: float | Tensor, takes: int) -> Tensor:
    return (torch.rand(takes, 1, 1, device=DEVICE) < probability).float()


class Learner:
    def __init__(self, network: Network) -> None:
        self.network, self.renderer = network, Renderer(network)
        self.state: State = {}

    def losses(self, takes: Takes) -> Iterator[tuple[Tensor, Tensor]]:
        """For each chunk: the loss to learn from, and the terms of the last stage at the default controls."""
        size, frames = takes["spectra"].shape[:2]
        takes = loss.label(takes, self.renderer)
        is_carried = chance(CARRIED_SHARE, size).bool()[..., None]
        for pasts in self.state.values():
            pasts.update({node: (past * is_carried).nan_to_num(0, 0, 0) for node, past in pasts.items()})
        is_dry = takes["has_dry_voices"].float()
        music_share = torch.where(takes["presence"][..., 1:].any(1, keepdim=True), 0.5, 0.15)
        for start in range(0, frames, CHUNK_FRAMES):
            *early, last = self.network(takes, slice(start, start + CHUNK_FRAMES), self.state)
            judged = [(last, 0 * is_dry, 1.0), (last, is_dry, DRY_WEIGHT)]
            if early:
                judged.append((random.choice(early), is_dry * chance(0.5, size), EARLY_WEIGHTS[self.network.name]))
            terms = [
                weight * loss.judge(exit, takes, Controls(dereverb, chance(music_share, size)), self.renderer)
                for exit, dereverb, weight in judged
            ]
            yield (torch.stack(terms) * loss.WEIGHTS).sum(), terms[0].detach()

    def assess(self, takes: Takes) -> Tensor:
        """The mean of each term, with the same draws each time."""
        with torch.random.fork_rng():
            torch.manual_seed(0)
            return torch.stack([terms for _, terms in Learner(self.network).losses(takes)]).mean(0)
