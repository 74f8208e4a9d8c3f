"""Imitations of two measures of speech. Each takes the energy in each bin of frames of 32 ms, [take, frame, bin]."""

import math
from itertools import pairwise

import torch
from torch import Tensor
from torch.nn import functional

from .device import DEVICE

BINS, BIN_HZ = 513, 31.25
# The usual width of a perceptual band, in Bark.
WIDTH_BARK = 0.45
# From a voice of power 1 to the power at the ear, at a usual listening level.
LISTENING_LEVEL = 6e9
# Zwicker's law.
LOUDNESS_EXPONENT, LOUDNESS_SCALE = 0.23, 0.187
# A difference below this share of the softer loudness is not heard.
MASKED_SHARE = 0.25
# Frames (320 ms) among which the worst count most.
SYLLABLE_FRAMES = 20
# Opinion points for each unit of disturbance, and of the part that is added sound.
SYMMETRIC_WEIGHT, ADDED_WEIGHT = 0.1, 0.031
# Frames (384 ms) over which envelopes are compared.
SEGMENT_FRAMES = 24
# The variance below which an envelope (50 dB under the voice) is taken to hold nothing.
LEAST_VARIANCE = 1e-5


def bark(edge: int) -> float:
    hertz = (edge - 0.5) * BIN_HZ
    return 13 * math.atan(0.00076 * hertz) + 3.5 * math.atan((hertz / 7500) ** 2)


def bark_edges() -> list[int]:
    """The first bin of each perceptual band, from 94 Hz to 8 kHz."""
    edges = [3]
    for edge in range(4, round(8000 / BIN_HZ)):
        if bark(edge) - bark(edges[-1]) > 0.75 * WIDTH_BARK:
            edges.append(edge)
    return edges


def pooling(edges: list[int]) -> Tensor:
    bins, limits = torch.arange(BINS)[:, None], torch.tensor(edges)
    return ((limits[:-1] <= bins) & (bins < limits[1:])).float().to(DEVICE)


WIDTHS = torch.tensor([bark(end) - bark(start) for start, end in pairwise(bark_edges())], device=DEVICE)
TO_DENSITIES = pooling(bark_edges()) * LISTENING_LEVEL * WIDTH_BARK / WIDTHS
# The power at the threshold of hearing.
THRESHOLDS = torch.tensor(
    [0.3 + (1120 / ((start + end - 1) * BIN_HZ)) ** 5.3 for start, end in pairwise(bark_edges())], device=DEVICE
)
TO_THIRD_OCTAVES = pooling([round(150 * 2 ** ((band - 0.5) / 3) / BIN_HZ) for band in range(16)])


def moving_means(values: Tensor, length: int) -> Tensor:
    """Over `length` frames, every quarter of that."""
    quarter = length // 4
    sums: Tensor = values[:, : values.shape[1] // quarter * quarter].unflatten(1, (-1, quarter)).sum(2)
    return (sums[:, :-3] + sums[:, 1:-2] + sums[:, 2:-1] + sums[:, 3:]) / length


def over_time(frames: Tensor) -> Tensor:
    """The sixth-power mean within each syllable, and the root mean square of those."""
    # The standard stops at 45. Beyond it, a gentler slope still shows which way is better.
    limited = frames.clamp(max=45) + 0.2 * functional.relu(frames - 45)
    return (moving_means((limited + 0.05) ** 6, SYLLABLE_FRAMES).pow(1 / 3).mean(1) + 0.1).sqrt()


def disturbance(found: Tensor, wanted: Tensor) -> Tensor:
    """Points of opinion that each take loses, after PESQ (ITU-T P.862).

    The standard also scales each frame to the reference's total power. That step is left out, because a network learns
    to cheat it: rumble near 125 Hz in a pause is barely heard, yet scales down all the other noise there.
    """
    found, wanted = found @ TO_DENSITIES, wanted @ TO_DENSITIES

    def loudness(powers: Tensor) -> Tensor:
        return LOUDNESS_SCALE * functional.relu(
            (powers + THRESHOLDS) ** LOUDNESS_EXPONENT - (2 * THRESHOLDS) ** LOUDNESS_EXPONENT
        )

    masked = MASKED_SHARE * torch.minimum(loudness(found), loudness(wanted))
    heard = functional.relu((loudness(found) - loudness(wanted)).abs() - masked) * WIDTHS
    ratio = ((found + 50) / (wanted + 50)) ** 1.2
    # The standard's factor jumps from 0 to 3; a ramp gives it a gradient.
    asymmetry = torch.minimum(2 * functional.relu(ratio - 2), ratio).clamp(max=12)
    # Errors in quiet frames stand out more.
    emphasis = ((functional.relu(wanted - THRESHOLDS).sum(-1) + 1e5) / 1e7) ** -0.04
    symmetric = (heard.square().sum(-1) * WIDTHS.sum() + 1e-4).sqrt() * emphasis
    return SYMMETRIC_WEIGHT * over_time(symmetric) + ADDED_WEIGHT * over_time((heard * asymmetry).sum(-1) * emphasis)


def decorrelation(found: Tensor, wanted: Tensor) -> Tensor:
    """One minus the correlation of the envelopes in third octaves, after STOI (Taal et al.). Pauses count as right."""
    found, wanted = (found @ TO_THIRD_OCTAVES + 1e-8).sqrt(), (wanted @ TO_THIRD_OCTAVES + 1e-8).sqrt()

    def covariance(left: Tensor, right: Tensor) -> Tensor:
        means = moving_means(left, SEGMENT_FRAMES) * moving_means(right, SEGMENT_FRAMES)
        return moving_means(left * right, SEGMENT_FRAMES) - means

    wanted_variance = functional.relu(covariance(wanted, wanted))
    found_variance = functional.relu(covariance(found, found)) + 0.01 * wanted_variance
    correlation = covariance(found, wanted) * (found_variance * wanted_variance + 1e-14).rsqrt()
    return ((1 - correlation) * wanted_variance / (wanted_variance + LEAST_VARIANCE)).mean((1, 2))
