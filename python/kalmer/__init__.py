"""Takes noise and echo off a voice with a small neural network, helped by Kalman filters.

>>> clean = kalmer.denoise(audio, rate, reduction=18, dereverb=50)

`denoise` takes a whole recording, `mix` the tracks of an episode, and a `Denoiser` a stream. `Settings` lists the
keywords of all three.
"""

from ._cleaning import Denoiser, denoise, learn
from ._mixing import mix
from ._native import VERSION as __version__
from ._profile import Profile
from ._settings import Settings

__all__ = ["Denoiser", "Profile", "Settings", "__version__", "denoise", "learn", "mix"]
