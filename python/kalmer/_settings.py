"""The keywords of `denoise`, `mix` and `Denoiser`."""

from typing import Literal, TypedDict

from ._profile import Profile


class Settings(TypedDict, total=False):
    """The flags of `kalmer denoise`, in the same units. One that is given beside a preset wins."""

    preset: Literal["podcast", "audiobook", "broadcast", "call"] | None
    """A set of the other settings, for a kind of job. The rate stays as it is."""
    quality: Literal["fast", "best"]
    """best cleans better, for up to twice the CPU time. The default is fast."""
    reduction: float
    """How far steady noise is lowered, from 0 to 60 dB. The default is 30."""
    dereverb: float
    """How much of the room is taken off the voice, from 0 (the default) to 100 %."""
    music: Literal["auto", "keep", "remove"]
    """auto keeps an intro or a jingle, and removes music behind a voice."""
    level: bool
    """Brings speakers and passages to one loudness."""
    repair: bool
    """Redraws clipped peaks, and takes clicks out of words."""
    tone: float
    """How far each speaker is moved towards the tone of well-recorded speech, from 0 (the default) to 100 %."""
    breaths: float
    """How far breaths between words are lowered, from 0 (the default) to 20 dB."""
    loudness: float | None
    """Brings the whole to this loudness in LUFS, such as -16."""
    rms: float | None
    """Brings the whole to this RMS in dB instead."""
    true_peak: float | None
    """The ceiling in dBTP. With a loudness or an RMS, the default is -1."""
    room_tone: float | None
    """Fills the pauses up to this RMS in dB with the recording's own room tone, such as -72."""
    learn: tuple[float, float] | None
    """A stretch of noise to learn from: its start and its end in seconds."""
    profile: Profile | None
    """A noise that was learned before."""
    listen: bool
    """Gives what is removed, in place of what is kept."""
    iterations: int
    """Passes over the sound, from 1 to 6. The default is 3."""
    mode: Literal["full", "live"]
    """full is for recordings. live looks at most 20 ms ahead."""
    channels: Literal["auto", "linked", "separate"]
    """linked keeps a stereo image still. separate suits one person on each channel."""
    mix: float
    """The cleaned share of the output, from 0 to 100 %."""
    noise: Literal["auto", "adaptive"]
    """adaptive ignores the profile."""
    adapt_speed: float
    """How fast the noise estimate follows a change, from 0 to 100 %."""
    noise_offset: float
    """Treats the noise as this many dB louder, from -12 to 12."""
    method: Literal["studio", "voiced", "ar", "subtraction", "scalar", "vector", "robust", "mmse", "fast", "hinf"]
    """studio is for real recordings. The others are methods from the literature."""
    noise_model: Literal["coloured", "white"]
    """What the methods from the literature assume of the noise."""
    bypass: bool
    """Gives back the input."""


def for_native(settings: Settings) -> dict[str, object]:
    profile = settings.get("profile")
    if profile is not None and not isinstance(profile, Profile):
        raise TypeError(f"profile must be a kalmer.Profile, such as Profile.load(path), not {profile!r}")
    return {**settings, "profile": profile and profile.data}
