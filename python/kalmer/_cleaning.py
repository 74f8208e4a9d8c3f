"""Cleaning a whole recording or a stream, and learning a noise."""

import math
import warnings
from typing import Any, TypeVar, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Layout, whole_number
from ._profile import Profile
from ._settings import Settings, for_native

Sample = TypeVar("Sample", np.float32, np.float64, np.int16)

# The engine gets a long block in parts of this many frames, so that Ctrl-C is answered between them.
PART_FRAMES = 1 << 17


def denoise(
    audio: NDArray[Sample], rate: int, *, channel_axis: int | None = None, **settings: Unpack[Settings]
) -> NDArray[Sample]:
    """Cleans a whole recording, and returns a new array of the same shape and type that lines up with it.

    `audio` is mono, frames by channels, or channels by frames. Floats have full scale at 1.0. `rate` is in Hz.
    `channel_axis` is needed only if neither axis is longer than 64. `kalmer.Settings` describes the other keywords.

    A figure that could not be met gives a warning, and a bad value raises ValueError.
    """
    layout = Layout.of(audio, channel_axis)
    native = layout.interleave(audio), whole_number("rate", rate), layout.channels
    samples, _, notes = _native.denoise(native, audio.dtype.type is not np.int16, for_native(settings))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return layout.restore(np.frombuffer(samples, np.float32))


class Denoiser:
    """Cleans a stream, block by block. Joined, the blocks that it returns are what `denoise` gives for the whole.

    Blocks are mono, or frames by channels; with `channel_axis=0`, channels by frames. All blocks of a stream have the
    same type and channels. A loudness cannot be set, since that needs the whole recording.
    """

    def __init__(self, rate: int, *, channel_axis: int = 1, **settings: Unpack[Settings]) -> None:
        self._rate = whole_number("rate", rate)
        self._channel_axis = channel_axis
        self._settings = for_native(settings)
        # This refuses bad settings at once. The first block may call for more channels.
        self._stream = _native.Stream(self._rate, 1, self._settings)
        self._layout: Layout | None = None

    def push(self, block: NDArray[Sample]) -> NDArray[Sample]:
        """Takes in a block of any length, and returns as much of the output as is ready, which may be none."""
        layout = Layout.of(block, self._channel_axis)
        if self._layout is None and layout.channels != 1:
            self._stream = _native.Stream(self._rate, layout.channels, self._settings)
        self._layout = self._layout or layout
        if layout != self._layout:
            raise ValueError(f"a block of {block.dtype} with the shape {block.shape} does not fit the blocks before it")
        samples = layout.interleave(block)
        part = PART_FRAMES * layout.channels
        output = bytearray().join(self._stream.push(samples[start:][:part]) for start in range(0, len(samples), part))
        return layout.restore(np.frombuffer(output, np.float32))

    def finish(self) -> NDArray[Any]:
        """Returns the rest of the output. A later push begins another stream, with the profile that this one left."""
        samples = np.frombuffer(self._stream.finish(), np.float32)
        return self._layout.restore(samples) if self._layout else samples

    @property
    def profile(self) -> Profile | None:
        """The profile that was last learned or given."""
        data = self._stream.profile()
        return Profile(data) if data else None


def learn(noise: NDArray[Sample], rate: int, *, channel_axis: int | None = None) -> Profile:
    """Learns a noise from a recording of it, as the command `kalmer learn` does. Words in it are left out."""
    axis = Layout.of(noise, channel_axis).channel_axis
    # Every method learns alike, and this one costs least.
    denoiser = Denoiser(rate, channel_axis=1 if axis is None else axis, method="subtraction", learn=(0, math.inf))
    denoiser.push(noise)
    profile = denoiser.profile
    if profile is None:
        raise ValueError("there is nothing to learn: the recording is silent, or shorter than 50 ms")
    if warning := _native.inspect_profile(profile.data)[1]:
        warnings.warn(warning, stacklevel=2)
    return profile
