"""Making an episode from each person's track, and from music."""

import warnings
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Layout, whole_number
from ._settings import Settings, for_native

# An array at the episode's rate, or an array and its own rate, as `soundfile.read` gives them.
Recording = NDArray[Any] | tuple[NDArray[Any], int]


def mix(
    tracks: Sequence[Recording],
    rate: int,
    *,
    offsets: Sequence[float] | None = None,
    intro: Recording | None = None,
    bed: Recording | None = None,
    outro: Recording | None = None,
    **settings: Unpack[Settings],
) -> NDArray[np.float32]:
    """Mixes an episode at `rate`, as the command `kalmer mix` does. It is mono, or frames by two channels if any music is.

    Each channel of each track is one person. `offsets` has the second at which each track starts.
    """

    def native(recording: Recording) -> tuple[NDArray[np.float32], int, int]:
        audio, own_rate = recording if isinstance(recording, tuple) else (recording, rate)
        layout = Layout.of(audio, None)
        return layout.interleave(audio), whole_number("rate", own_rate), layout.channels

    if isinstance(tracks, np.ndarray):
        raise TypeError("tracks must be a list of arrays; put a recorder's one array in a list")
    if offsets is not None and len(offsets) != len(tracks):
        raise ValueError(f"there are {len(offsets)} offsets for {len(tracks)} tracks")
    placed = [(native(track), 0 if offsets is None else offsets[index]) for index, track in enumerate(tracks)]
    music = [None if piece is None else native(piece) for piece in (intro, bed, outro)]
    samples, channels, notes = _native.mix(placed, music, whole_number("rate", rate), for_native(settings))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    episode = np.frombuffer(samples, np.float32)
    return episode if channels == 1 else episode.reshape(-1, channels)
