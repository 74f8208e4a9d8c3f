"""A learned noise, and its file."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Self

from . import _native


@dataclass(frozen=True)
class Profile:
    """The spectrum of a noise, as `kalmer.learn`, the command and the plugin make it. It suits any sample rate."""

    data: bytes = field(repr=False)
    """The contents of its file."""

    def __post_init__(self) -> None:
        _native.inspect_profile(self.data)

    @property
    def seconds(self) -> float:
        """How much noise was heard."""
        return _native.inspect_profile(self.data)[0]

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Reads a file such as `room.kalmer`. Raises ValueError if it is no profile, or a damaged one."""
        return cls(Path(path).read_bytes())

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Writes a file that the command and the plugin can open."""
        with open(path, "wb" if overwrite else "xb") as file:
            file.write(self.data)
