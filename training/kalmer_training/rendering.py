"""From logits to sound, as the engine makes it (`spectral/mask.rs`, `spectral/wide/filter.rs` and `dsp/stft.rs`).

A spectrum is [take, frame, bin, 2], with the real and the imaginary part last.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from .device import DEVICE, compiled
from .network import Exit, Network, Takes


class Controls(NamedTuple):
    """Each is [take, 1, 1], from 0 to 1."""

    dereverb: Tensor
    keeps_music: Tensor


class Rendered(NamedTuple):
    """What is heard, and the logits of each band's gain and of the presence of speech and of music."""

    sound: Tensor
    gain_logits: Tensor
    presence_logits: Tensor


def frames(values: Tensor, first: int, count: int) -> Tensor:
    """Those before the start are zero."""
    early = values.new_zeros(len(values), max(0, -first), *values.shape[2:])
    return torch.cat([early, values[:, max(0, first) : first + count]], 1)


def planes(logits: Tensor, bands: int) -> tuple[Tensor, ...]:
    """For each of a band's logits, [take, frame, band]."""
    split: Tensor = logits.unflatten(-1, (bands // logits.shape[1], -1))
    return split.permute(4, 0, 2, 1, 3).flatten(3).float().unbind(0)


def above(part: Tensor, bins: int) -> Tensor:
    return functional.pad(part, (-bins, bins))


@compiled
def masked(
    logits: list[Tensor], noisy: Tensor, residuals: list[Tensor], limits: Tensor, spread: Tensor, controls: Controls
) -> Rendered:
    mask, shares = planes(logits[0], len(spread)), planes(logits[1], len(spread))
    gain = torch.sigmoid(mask[0])
    weights = [gain * limits[basis] * torch.tanh(mask[basis]) for basis in range(1, len(mask))]
    real, imag = noisy.unbind(-1)
    voice_real, voice_imag = (gain @ spread) * real, (gain @ spread) * imag
    for bins in (1, 2):
        odd, even = weights[2 * bins - 2] @ spread, weights[2 * bins - 1] @ spread
        higher, lower = (above(real, bins), above(imag, bins)), (above(real, -bins), above(imag, -bins))
        voice_real = voice_real + even * (higher[0] + lower[0]) - odd * (higher[1] - lower[1])
        voice_imag = voice_imag + even * (higher[1] + lower[1]) + odd * (higher[0] - lower[0])
    voice = torch.stack([voice_real, voice_imag], -1)
    for weight, residual in zip(weights[4:], residuals):
        bins = residual.shape[2]
        correction = (weight @ spread[:, :bins])[..., None] * residual
        voice = voice + functional.pad(correction, (0, 0, 0, voice.shape[2] - bins))
    room = (controls.dereverb * torch.sigmoid(-shares[0])) @ spread
    music = (controls.keeps_music * torch.sigmoid(shares[1])) @ spread
    sound = voice * (1 - room - music)[..., None] + noisy * music[..., None]
    return Rendered(sound, mask[0], torch.stack([shares[2].mean(-1), shares[3].mean(-1)], -1))


@compiled
def filtered(logits: Tensor, noisy: Tensor, spread: Tensor, controls: Controls) -> Rendered:
    """`noisy` has one more frame at each end."""
    outputs = planes(logits, len(spread))
    music = controls.keeps_music * torch.sigmoid(outputs[22])
    wet, dry = (
        (1 - controls.dereverb - music) * torch.sigmoid(outputs[0]),
        controls.dereverb * torch.sigmoid(outputs[11]),
    )
    taps = [wet * outputs[1 + tap] + dry * outputs[12 + tap] for tap in range(10)]
    taps[0] = taps[0] + wet + dry + music
    half_turns = 1.0 - 2.0 * (torch.arange(noisy.shape[2], device=noisy.device) % 2)

    def bases(part: Tensor) -> list[Tensor]:
        own = part[:, 1:-1]
        lower, higher = above(own, -1), above(own, 1)
        return [own, (lower + higher) / 2, (lower - higher) / 2, half_turns * part[:, :-2], half_turns * part[:, 2:]]

    real, imag = torch.zeros_like(noisy[:, 1:-1]).unbind(-1)
    for index, (basis_real, basis_imag) in enumerate(zip(bases(noisy[..., 0]), bases(noisy[..., 1]))):
        tap_real, tap_imag = taps[2 * index] @ spread, taps[2 * index + 1] @ spread
        real = real + tap_real * basis_real - tap_imag * basis_imag
        imag = imag + tap_real * basis_imag + tap_imag * basis_real
    presence = torch.stack([outputs[23][..., 0::2].mean(-1), outputs[23][..., 1::2].mean(-1)], -1)
    return Rendered(torch.stack([real, imag], -1), outputs[0], presence)


class Renderer:
    def __init__(self, network: Network) -> None:
        self.description, self.is_wide = network.description, network.name == "best"
        self.analysis_window, self.synthesis_window, self.limits = (
            torch.tensor(self.description[name], device=DEVICE)
            for name in ("analysis_window", "synthesis_window", "mask_limits")
        )
        self.hop = len(self.synthesis_window) // 2
        widths = torch.tensor(self.description["wide_edges" if self.is_wide else "small_edges"]).diff()
        # From each band to its bins.
        self.spread = torch.eye(len(widths)).repeat_interleave(widths, 1).to(DEVICE)

    def analyse(self, signal: Tensor) -> Tensor:
        """The complex spectra of the engine's frames."""
        window = len(self.analysis_window)
        pieces = functional.pad(signal, (window - self.hop, 0)).unfold(1, window, self.hop)
        spectra: Tensor = torch.fft.rfft(pieces * self.analysis_window)
        return spectra[..., :-1]

    def render(self, exit: Exit, takes: Takes, controls: Controls) -> Rendered:
        """The sound starts `exit.first_frame` hops into the take, and is one hop shorter than its frames."""
        first, count = exit.first_frame, exit.logits[0].shape[2]
        noisy = torch.view_as_real(takes["spectra"])
        if self.is_wide:
            rendered = filtered(exit.logits[0], frames(noisy, first - 1, count + 2), self.spread, controls)
        else:
            names = [f"residuals{iteration}" for iteration in self.description["residual_iterations"][exit.stage]]
            residuals = [frames(torch.view_as_real(takes[name]), first, count) for name in names if name in takes]
            if residuals:
                # Zeros stand in for those that an early stage lacks, so that all stages share the compiled code.
                residuals += [torch.zeros_like(residuals[0]) for _ in names[len(residuals) :]]
            rendered = masked(exit.logits, frames(noisy, first, count), residuals, self.limits, self.spread, controls)
        pieces = torch.fft.irfft(torch.view_as_complex(rendered.sound), len(self.analysis_window), norm="forward")
        rising, falling = (pieces[..., -2 * self.hop :] * self.synthesis_window).chunk(2, -1)
        return rendered._replace(sound=(falling[:, :-1] + rising[:, 1:]).flatten(1))
