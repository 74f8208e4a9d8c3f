"""A made-up voice, for the test vectors and the tests."""

import numpy as np
from numpy.typing import NDArray


def syllables(seconds: float, rate: int) -> NDArray[np.float64]:
    """A gliding vowel, in bursts of a quarter of a second."""
    time = np.arange(round(seconds * rate)) / rate
    cycles = 140 * time + 2 * np.sin(2 * np.pi * time)
    formant_hz = 600 + 200 * np.sin(5 * time)
    harmonics = [
        np.sin(2 * np.pi * number * cycles) * (0.3 / number + 1 / (1 + ((140 * number - formant_hz) / 150) ** 2))
        for number in range(1, 50)
    ]
    voice: NDArray[np.float64] = 0.1 * np.sum(harmonics, 0) * np.sin(4 * np.pi * time).clip(1e-4)
    return voice
