"""The measures that `score.py` prints."""

import math
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import cache

import numpy as np
import soxr
from pesq import PesqError, pesq
from pystoi import stoi
from scipy.signal import butter, sosfiltfilt

from score_sets import FULL_RATE, Case

RUMBLE_FILTER = butter(4, 70, "highpass", fs=FULL_RATE, output="sos")
LIMIT_DB = 60


def decibels(signal: np.ndarray, error: np.ndarray, axis: int | None = None) -> np.ndarray:
    upper, lower = (np.sum(np.abs(part) ** 2, axis=axis) + 1e-12 for part in (signal, error))
    return np.clip(10 * np.log10(upper / lower), -LIMIT_DB, LIMIT_DB)


def frames(signal: np.ndarray, length: int) -> np.ndarray:
    return signal[: len(signal) // length * length].reshape(-1, length)


def quality(clean: np.ndarray, output: np.ndarray, rate: int) -> float:
    """PESQ, or NaN where it finds no speech."""
    try:
        if rate == 8000:
            return (4.6607 - np.log(4 / (pesq(8000, clean, output, "nb") - 0.999) - 1)) / 1.4945
        return pesq(16000, soxr.resample(clean, rate, 16000), soxr.resample(output, rate, 16000), "wb")
    except (PesqError, ValueError):
        return math.nan


def opinion_scores(output: np.ndarray) -> dict[str, float]:
    from speechmos import dnsmos

    scores = dnsmos.run(soxr.resample(output, FULL_RATE, 16000).clip(-1, 1), 16000)
    return {"speech": scores["sig_mos"], "background": scores["bak_mos"], "overall": scores["ovrl_mos"]}


@cache
def distill_model() -> Callable:
    import distillmos

    # It announces its weights, which would spoil the table.
    with redirect_stdout(sys.stderr):
        return distillmos.ConvTransformerSQAModel().eval()


def distill_mos(output: np.ndarray, rate: int) -> float:
    import torch

    batch = torch.tensor(soxr.resample(output, rate, 16000), dtype=torch.float32).unsqueeze(0)
    with torch.inference_mode():
        return distill_model()(batch).item()


def lost_percent(clean: np.ndarray, output: np.ndarray) -> float:
    wanted, found = (np.mean(frames(signal, FULL_RATE // 20) ** 2, axis=1) for signal in (clean, output))
    is_loud = wanted > wanted.max() / 100
    return 100 * float(np.mean(found[is_loud] < wanted[is_loud] / 4))


def above_4_khz(signal: np.ndarray) -> np.ndarray:
    return np.fft.rfft(signal)[len(signal) * 4000 // FULL_RATE :]


def measure(case: Case, output: np.ndarray) -> dict[str, float]:
    if case.clean is None:
        return opinion_scores(output)
    clean = case.clean[case.lead_in :]
    voice = output[case.lead_in :]
    result = {}
    if case.is_speech:
        result["pesq"] = quality(clean, voice, case.rate)
        result["stoi"] = stoi(clean, voice, case.rate)
    if case.rate == FULL_RATE:
        clean, voice = (sosfiltfilt(RUMBLE_FILTER, signal) for signal in (clean, voice))
    target = clean * (voice @ clean) / (clean @ clean)
    result["sisdr"] = float(decibels(target, voice - target))
    result["snr"] = float(decibels(clean, voice - clean))
    if case.rate == FULL_RATE:
        result["air"] = float(decibels(above_4_khz(clean), above_4_khz(voice - clean)))
    else:
        result["segsnr"] = decibels(frames(clean, 240), frames(voice - clean, 240), axis=1).clip(-10, 35).mean()
    if not case.is_speech:
        result["lost"] = lost_percent(clean, voice)
    elif case.lead_in:
        pause = slice(case.lead_in // 2, case.lead_in * 9 // 10)
        result["pause"] = float(decibels(output[pause], case.noisy[pause]))
    if case.voice_end is not None:
        tail = slice(case.voice_end + case.rate // 10, case.voice_end + case.rate * 4 // 10)
        result["tail"] = float(decibels(output[tail], case.noisy[tail]))
    return result
