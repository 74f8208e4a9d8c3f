"""Between a caller's arrays and the engine's interleaved float32."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ._native import MAX_CHANNELS

INT16_SCALE = 32768
# +120 dBFS. The engine would take more for a fault, and silence it.
LOUDEST = 1e6


def whole_number(name: str, value: float) -> int:
    """Also takes a float such as 48000.0, as some readers give the rate."""
    if not isinstance(value, (int, float, np.integer)) or not 0 <= value < 2**32 or value % 1:
        raise ValueError(f"{name} must be a positive whole number, not {value!r}")
    return int(value)


def find_channel_axis(shape: tuple[int, ...]) -> int:
    fitting = [axis for axis, length in enumerate(shape) if 1 <= length <= MAX_CHANNELS]
    if not fitting:
        raise ValueError(f"no axis of the shape {shape} has 1 to {MAX_CHANNELS} channels")
    if len(fitting) > 1:
        raise ValueError(f"either axis of the shape {shape} could be the channels: give channel_axis")
    return fitting[0]


@dataclass(frozen=True)
class Layout:
    """How an array holds its samples."""

    dtype: np.dtype[Any]
    channels: int
    channel_axis: int | None
    """None for an array of one dimension."""

    @classmethod
    def of(cls, audio: NDArray[Any], channel_axis: int | None) -> Self:
        if not isinstance(audio, np.ndarray):
            raise TypeError(f"audio must be a NumPy array, not {type(audio).__name__}")
        if audio.dtype.type not in (np.float32, np.float64, np.int16):
            raise TypeError(f"audio must be float32, float64 or int16, not {audio.dtype}")
        if audio.ndim == 1:
            return cls(audio.dtype, 1, None)
        if audio.ndim != 2:
            raise ValueError(f"audio must have one or two dimensions, not the shape {audio.shape}")
        if channel_axis not in (None, 0, 1, -1, -2):
            raise ValueError(f"channel_axis must be 0 or 1, not {channel_axis!r}")
        axis = find_channel_axis(audio.shape) if channel_axis is None else channel_axis % 2
        return cls(audio.dtype, audio.shape[axis], axis)

    def interleave(self, audio: NDArray[Any]) -> NDArray[np.float32]:
        """Returns a copy."""
        if audio.size and not (-LOUDEST <= float(audio.min()) and float(audio.max()) <= LOUDEST):
            raise ValueError("audio holds NaN, infinity or a sample above +120 dBFS; full scale is 1.0")
        frames = audio.T if self.channel_axis == 0 else audio
        samples = np.array(frames, dtype=np.float32, order="C").reshape(-1)
        if self.dtype.type is np.int16:
            samples /= INT16_SCALE
        return samples

    def restore(self, samples: NDArray[np.float32]) -> NDArray[Any]:
        if self.dtype.type is np.int16:
            samples = np.rint(samples * INT16_SCALE)
            if clipped := np.count_nonzero(np.abs(samples) > INT16_SCALE):
                warnings.warn(f"{clipped} samples were clipped; float32 keeps them", stacklevel=3)
            samples = samples.clip(-INT16_SCALE, INT16_SCALE - 1)
        frames = samples if self.channel_axis is None else samples.reshape(-1, self.channels)
        return np.ascontiguousarray(frames.T if self.channel_axis == 0 else frames, dtype=self.dtype)
