"""One audio file: its facts, and all of its frames."""

import contextlib
import os
import warnings
from pathlib import Path

import numpy as np
import soundfile

from nfbf_core.common import FloatArray

from .._files import FilePath, as_path
from .containers import Layout, read_layout

FORMATS = {
    ".wav": "WAV",
    ".rf64": "RF64",
    ".w64": "W64",
    ".caf": "CAF",
    ".aif": "AIFF",
    ".aiff": "AIFF",
    ".flac": "FLAC",
}


class RecordingWarning(UserWarning):
    """A recording can be used, but something is wrong with it."""


def warn(message: str) -> None:
    """Raise a `RecordingWarning`."""
    warnings.warn(message, RecordingWarning, stacklevel=3)


def native_name(path: Path) -> str | bytes:
    """The name in the form that the system takes, so that any accent in it survives."""
    return str(path) if os.name == "nt" else bytes(path)


class _Forward(soundfile.SoundFile):
    """soundfile seeks after each read, which fails at the end of a file of unknown length."""

    def seekable(self) -> bool:
        return False


class AudioFile:
    """Plain samples are read where `read_layout` finds them, and all others by libsndfile.

    It holds no handle to a healthy file, so there can be thousands of them.
    """

    def __init__(self, path: FilePath) -> None:
        self.path = as_path("an input", path)
        if self.path.suffix.lower() == ".amb":
            raise ValueError(
                f"{path} is FuMa B-format, whose channels have another order and scale. Convert "
                "it to AmbiX (ACN, SN3D) first."
            )
        self._decoder: _Forward | None = None
        self._position = 0
        try:
            if self.path.exists() and not self.path.is_file():
                raise ValueError(
                    f"{path} is a pipe, a device or a folder. Save it as a file first."
                )
            with self.path.open("rb") as file:
                layout = read_layout(file)
            self._layout = layout if layout and layout.sample else self._compressed(layout)
        except OSError as error:
            raise ValueError(f"cannot read {path}: {error.strerror}.") from None
        except (soundfile.SoundFileError, TypeError) as error:
            cause = getattr(error, "error_string", "it has no header.")
            raise ValueError(f"cannot read {path} as audio: {cause}") from None
        self.rate, self.channels = self._layout.rate, self._layout.channels
        self.frames, self.problem = self._layout.frames, self._layout.problem
        if not self.frames:
            raise ValueError(f"{path} holds no samples.")

    def _compressed(self, layout: Layout | None) -> Layout:
        problem = layout.problem if layout else ""
        if problem == "unfinished":
            raise ValueError(f"{self.path} is compressed, and its header was never finished.")
        with _Forward(native_name(self.path)) as file:
            facts, frames, container = (file.samplerate, file.channels), file.frames, file.format
            with contextlib.suppress(soundfile.SoundFileError):
                if not frames or (file.seek(frames - 1) >= 0 and len(file.read(1))):
                    return Layout(*facts, "", 0, frames, problem)
        # A FLAC encoder that writes into a pipe cannot go back to fill in the length or checksum.
        with self.path.open("rb") as raw:
            piped = frames >= 1 << 62 or (container == "FLAC" and not any(raw.read(42)[26:]))
        frames = 0
        with _Forward(native_name(self.path)) as file:
            try:
                while count := len(file.read(1024, "float32")):
                    frames += count
            except soundfile.SoundFileError:
                piped = False
        return Layout(*facts, "", 0, frames, "" if piped else "truncated")

    def warn_of_problem(self) -> None:
        """Say so, if the header and the file disagree about the length."""
        seconds = f"{self.frames / self.rate:.2f} s"
        if self.problem == "truncated":
            warn(f"{self.path} is truncated. Using its first {seconds}.")
        elif self.problem:
            warn(
                f"the header of {self.path} claims less than the file holds, as when a recorder "
                f"is cut off. Using all {seconds}."
            )

    def read(self, start: int, frames: int) -> FloatArray:
        """Shape (frames, channels), in float32, with full scale at 1. It stops at the end."""
        frames = max(min(frames, self.frames - start), 0)
        try:
            x = self._plain(start, frames) if self._layout.sample else self._decode(start, frames)
        except (OSError, soundfile.SoundFileError) as error:
            raise ValueError(f"{self.path} is damaged after frame {start}: {error}") from None
        if len(x) < frames:
            raise ValueError(f"{self.path} ends at frame {start + len(x)} of {self.frames}.")
        return x

    def _plain(self, start: int, frames: int) -> FloatArray:
        step, (order, kind, width) = self._layout.frame_bytes, list(self._layout.sample)
        # Three bytes are read as four, so there is one to spare at each end.
        raw = np.zeros(frames * step + 2, np.uint8)
        with self.path.open("rb") as file:
            file.seek(self._layout.start + start * step)
            count = file.readinto(raw[1:-1].data) // step * self.channels
        values: np.ndarray
        if width == "3":
            values = np.ndarray(count, f"{order}i4", raw.data, int(order == ">"), (3,)) >> 8
        else:
            values = np.frombuffer(raw.data, self._layout.sample, count, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            x = values.astype(np.float32).reshape(-1, self.channels)
        if kind != "f":
            x *= 2.0 ** (1 - 8 * int(width))
        return x - 1 if kind == "u" else x

    def _decode(self, start: int, frames: int) -> FloatArray:
        if self._decoder is None:
            with _Forward(native_name(self.path)) as file:
                try:
                    if start:
                        file.seek(start)
                except soundfile.SoundFileError:
                    pass  # a FLAC with neither a length nor an end can only be read forwards
                else:
                    return file.read(frames, "float32", always_2d=True)
        if self._decoder is None or start < self._position:
            self._decoder, self._position = _Forward(native_name(self.path)), 0
        for skipped in range(self._position, start, 1 << 16):
            self._decoder.read(min(start - skipped, 1 << 16), "float32")
        self._position = start + frames
        return self._decoder.read(frames, "float32", always_2d=True)
