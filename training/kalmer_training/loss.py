"""How wrong a stretch of output is. It is judged after overlap-add, as it would be heard. A voice has a power of 1."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from . import perception
from .device import DEVICE, compiled
from .network import Exit, Takes
from .rendering import Controls, Rendered, Renderer, frames

# The weight of each term.
TERMS = {"spectral": 70.0, "error": 2.5, "disturbance": 1.5, "decorrelation": 2.0, "presence": 0.6, "leakage": 2.0}
WEIGHTS = torch.tensor(list(TERMS.values()), device=DEVICE)
# The frames of the spectral term, in samples: 32 ms for the harmonics, and 12 ms for clicks and onsets.
LONG_FRAME, SHORT_FRAME = 1024, 384
# The exponent on powers: 0.3 on amplitudes, about as loudness grows.
COMPRESSION = 0.15
# The share of the compressed error that also counts the phase.
PHASE_SHARE = 0.25
# Voice that is lost counts this much more than noise that is left.
LOSS_FACTOR = 1.4
# The plain error counts against its own size and this many times the error of ideal gains on its take. Against its own
# size alone, a bet on all or nothing would pay where the input is ambiguous.
IDEAL_ERROR_FACTOR = 4.0
# Errors this far below the voice (43 dB) no longer matter.
NEGLIGIBLE_ERROR = 5e-5
# The sum of the powers in one of the engine's spectra, against the mean square of its frame.
SPECTRUM_GAIN = 128


def label(takes: Takes, renderer: Renderer) -> Takes:
    """Adds the gains whose right value is plain, and the error that ideal gains would leave."""
    voice = renderer.analyse((takes["direct"].float() + takes["reverberation"]).flatten(1))
    voice_powers, other_powers = voice.abs().square(), (takes["spectra"] - voice).abs().square()
    # However faint the noise is, the voice is 35 dB below it.
    is_noise_alone = voice_powers.sum(2, keepdim=True) < 3e-4 * other_powers.sum(2, keepdim=True)
    is_voice = (voice_powers - 10 * other_powers - 1e-7) @ renderer.spread.T > 0
    ideal_error = (voice_powers * other_powers / (voice_powers + other_powers + 1e-12)).sum(2).mean(1) / SPECTRUM_GAIN
    return takes | {"is_noise_alone": is_noise_alone, "is_voice": is_voice, "ideal_error": ideal_error}


def spectra(signal: Tensor, size: int) -> Tensor:
    window = torch.sin(torch.arange(size, device=DEVICE) * (math.pi / size)) / math.sqrt(size)
    return torch.view_as_real(torch.fft.rfft(signal.unfold(1, size, size // 2) * window))


def powers(spectrum: Tensor) -> Tensor:
    return spectrum[..., 0].square() + spectrum[..., 1].square()


def compressed_error(found: Tensor, wanted: Tensor) -> Tensor:
    """The squared error of spectra whose magnitudes are compressed (after Braun and Tashev), mostly below 5 kHz."""
    found_power, wanted_power = powers(found) + 1e-8, powers(wanted) + 1e-8
    excess = found_power**COMPRESSION - wanted_power**COMPRESSION
    magnitude = excess.square() * torch.where(excess < 0, LOSS_FACTOR, 1.0)
    found_scale, wanted_scale = found_power ** (COMPRESSION - 0.5), wanted_power ** (COMPRESSION - 0.5)
    whole = powers(found * found_scale[..., None] - wanted * wanted_scale[..., None])
    kilohertz = torch.linspace(0, 16, found.shape[2], device=found.device)
    errors: Tensor = ((1 - PHASE_SHARE) * magnitude + PHASE_SHARE * whole) / (1 + (kilohertz / 5) ** 2)
    return errors.mean((1, 2))


def leakage(gain_logits: Tensor, is_noise_alone: Tensor, is_voice: Tensor) -> Tensor:
    """The cross-entropy of the gains in a frame of noise alone, and in a band that is nearly all voice.

    A gain at either end has almost no slope. From the other terms alone, a network that takes a bark for a voice would
    hardly learn better. With only the first half, it would cut the start of a word whenever in doubt.
    """
    shut, opened = functional.softplus(gain_logits), functional.softplus(-gain_logits)
    return torch.where(is_noise_alone, shut, opened * is_voice).mean((1, 2))


@compiled
def terms(rendered: Rendered, wanted: Tensor, long: list[Tensor], short: list[Tensor], labels: Takes) -> Tensor:
    energies = [powers(spectrum) * (4 / LONG_FRAME) for spectrum in long]
    usual_error = IDEAL_ERROR_FACTOR * (labels["ideal_error"] + NEGLIGIBLE_ERROR)
    surprise = functional.softplus(torch.where(labels["presence"], -rendered.presence_logits, rendered.presence_logits))
    each_take = [
        # The root keeps takes with little noise from counting for nothing.
        (0.65 * compressed_error(*long) + 0.35 * compressed_error(*short) + 1e-4).sqrt(),
        torch.log1p((rendered.sound - wanted).square().mean(1) / usual_error),
        perception.disturbance(*energies),
        perception.decorrelation(*energies),
        surprise.sum(2).mean(1),
        leakage(rendered.gain_logits, labels["is_noise_alone"], labels["is_voice"]),
    ]
    return torch.stack(each_take).mean(1)


def judge(exit: Exit, takes: Takes, controls: Controls, renderer: Renderer) -> Tensor:
    """Each of `TERMS`, as a mean over labelled `takes`."""
    first, count = exit.first_frame, exit.logits[0].shape[2]
    direct, room, music = (
        frames(takes[name], first, count - 1).float() for name in ("direct", "reverberation", "music")
    )
    wanted = (direct + (1 - controls.dereverb) * room + controls.keeps_music * music).flatten(1)
    rendered = renderer.render(exit, takes, controls)
    long, short = ([spectra(signal, size) for signal in (rendered.sound, wanted)] for size in (LONG_FRAME, SHORT_FRAME))
    labels = {name: frames(takes[name], first, count) for name in ("presence", "is_noise_alone", "is_voice")}
    return terms(rendered, wanted, long, short, labels | {"ideal_error": takes["ideal_error"]})
