"""One audio file: its facts, and all of its frames."""

import contextlib
import logging
import os
import shlex
import shutil
import sys
import tempfile
import warnings
import weakref
from pathlib import Path

import numpy as np
import soundfile

from nfbf_core.common import FloatArray

from .._files import FilePath, as_path
from . import ffmpeg
from .containers import Layout, read_layout
from .labels import stated_convention
from .wording import worded

FORMATS = {
    ".wav": "WAV",
    ".rf64": "RF64",
    ".w64": "W64",
    ".caf": "CAF",
    ".aif": "AIFF",
    ".aiff": "AIFF",
    ".flac": "FLAC",
}

STANDARD_INPUT = Path("/dev/stdin")  # by this name, an output cannot overwrite a redirected file
_UNRECOGNISED = 1  # libsndfile's code for a format that it does not know


class RecordingWarning(UserWarning):
    """A recording can be used, but something is wrong with it."""


def warn(message: str) -> None:
    """Raise a `RecordingWarning`."""
    warnings.warn(worded(message), RecordingWarning, stacklevel=3)


def note(message: str, is_important: bool = False) -> None:
    """Log a remark. The command prints them all, and Python by default only the important ones."""
    logging.getLogger(__name__).log(
        logging.WARNING if is_important else logging.INFO, worded(message)
    )


def native_name(path: Path) -> str | bytes:
    """The name in the form that the system takes, so that any accent in it survives."""
    return str(path) if os.name == "nt" else bytes(path)


def require_piped_input() -> None:
    """Refuse to wait for samples from a keyboard."""
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("- reads the standard input, but nothing is piped into it.")


def samples_from(raw: bytes, layout: Layout) -> FloatArray:
    """The whole frames in `raw`, as float32 with full scale at 1."""
    order, kind, width = layout.sample[0], layout.sample[1], int(layout.sample[2])
    count = len(raw) // layout.frame_bytes * layout.channels
    values: np.ndarray
    if width == 3:  # three bytes are read as four, so there is one to spare at each end
        spare = b"".join([b"\0", raw, b"\0"])
        values = np.ndarray(count, f"{order}i4", spare, int(order == ">"), (3,)) >> 8
    else:
        values = np.frombuffer(raw, layout.sample, count)
    if layout.unused_bits:
        values = values << layout.unused_bits
    with np.errstate(over="ignore", invalid="ignore"):
        x = values.astype(np.float32).reshape(-1, layout.channels)
    if kind != "f":
        x *= 2.0 ** (1 - 8 * width)
    return x - 1 if kind == "u" else x


def _remove(name: str) -> None:
    with contextlib.suppress(OSError):
        Path(name).unlink()


class _Forward(soundfile.SoundFile):
    """soundfile seeks after each read, which fails at the end of a file of unknown length."""

    def seekable(self) -> bool:
        return False


class AudioFile:
    """Plain samples are read where `read_layout` finds them, and all others by libsndfile.

    It holds no handle to a healthy file, so there can be thousands of them.

    Attributes
    ----------
    convention
        The Ambisonic convention that its header or its name states, if any.
    """

    def __init__(self, path: FilePath, fits: ffmpeg.Fits = lambda channels: True) -> None:
        """Of several audio tracks, it takes the one whose count of channels `fits`."""
        given = as_path("an input", path)
        is_stdin = os.fspath(path) == "-"
        self.path = self._stored = STANDARD_INPUT if is_stdin else given
        self._decoder: _Forward | None = None
        self._position = 0
        try:
            if is_stdin:
                self._store_standard_input()
            elif self.path.exists() and not self.path.is_file():
                raise ValueError(f"{path} is a pipe, a device or a folder. Give - to read a pipe.")
            is_whole = self._unpack(fits)
            self._read_header()
        except OSError as error:
            raise ValueError(f"cannot read {self.path}: {error.strerror}.") from None
        except (soundfile.SoundFileError, TypeError) as error:
            raise self._unreadable(error) from None
        self.rate, self.frames = self._layout.rate, self._layout.frames
        self.channels = self._layout.channels if self._matrix is None else len(self._matrix)
        self.problem = self._layout.problem if is_whole else "damaged"
        if not self.frames:
            raise ValueError(f"{self.path} holds no samples.")

    def _temporary(self) -> Path:
        """A file that lasts as long as this object."""
        handle, name = tempfile.mkstemp(prefix="nfbf-")
        os.close(handle)
        weakref.finalize(self, _remove, name)
        return Path(name)

    def _store_standard_input(self) -> None:
        """A recording is read more than once, which a pipe does not allow."""
        require_piped_input()
        self._stored = self._temporary()
        with self._stored.open("wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)

    def _unpack(self, fits: ffmpeg.Fits) -> bool:
        """Decode what only ffmpeg can, and say whether it was whole."""
        with self._stored.open("rb") as file:
            head = file.read(12)
        if not head:
            raise ValueError(f"cannot read {self.path} as audio: it is empty.")
        if not ffmpeg.is_needed(head):
            return True
        packed, self._stored = self._stored, self._temporary()
        return ffmpeg.decode(packed, self.path, self._stored, fits)

    def _read_header(self) -> None:
        with self._stored.open("rb") as file:
            layout = read_layout(file)
            self._layout = layout if layout and layout.sample else self._compressed(layout)
            try:
                self.convention, self._matrix = stated_convention(file, self._layout.channels)
            except ValueError as error:
                raise ValueError(f"cannot read {self.path}: {error}") from None
        if self.path.suffix.lower() == ".amb":
            self.convention = self.convention or "fuma"

    def _unreadable(self, error: Exception) -> ValueError:
        cause = getattr(error, "error_string", "it has no header.")
        if getattr(error, "code", _UNRECOGNISED) == _UNRECOGNISED:
            name = "-" if self.path == STANDARD_INPUT else shlex.quote(str(self.path))
            cause += (
                " If these are raw samples, wrap them, with your own rate, bits and channels: "
                f"sox -t raw -r 16000 -e signed -b 16 -c 6 {name} take.wav"
            )
        return ValueError(f"cannot read {self.path} as audio: {cause}")

    def _compressed(self, layout: Layout | None) -> Layout:
        problem = layout.problem if layout else ""
        with self._stored.open("rb") as raw:
            # Raw samples just below zero start like an MP3 frame, and would be decoded as one.
            if raw.read(1) == b"\xff" and not self.path.suffix.lower().startswith(".mp"):
                raise self._unreadable(TypeError())
        if problem == "unfinished":
            raise ValueError(f"{self.path} is compressed, and its header was never finished.")
        with _Forward(native_name(self._stored)) as file:
            facts, frames, container = (file.samplerate, file.channels), file.frames, file.format
            with contextlib.suppress(soundfile.SoundFileError):
                if not frames or (file.seek(frames - 1) >= 0 and len(file.read(1))):
                    return Layout(*facts, "", 0, frames, problem)
        # A FLAC encoder that writes into a pipe cannot go back to fill in the length or checksum.
        with self._stored.open("rb") as raw:
            piped = frames >= 1 << 62 or (container == "FLAC" and not any(raw.read(42)[26:]))
        frames = 0
        with _Forward(native_name(self._stored)) as file:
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
        elif self.problem == "damaged":
            warn(f"{self.path} is damaged or truncated. Using the {seconds} that ffmpeg can read.")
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
        return x if self._matrix is None else x[:, : self._matrix.shape[1]] @ self._matrix.T

    def _plain(self, start: int, frames: int) -> FloatArray:
        step = self._layout.frame_bytes
        with self._stored.open("rb") as file:
            file.seek(self._layout.start + start * step)
            return samples_from(file.read(frames * step), self._layout)

    def _decode(self, start: int, frames: int) -> FloatArray:
        if self._decoder is None:
            with _Forward(native_name(self._stored)) as file:
                try:
                    if start:
                        file.seek(start)
                except soundfile.SoundFileError:
                    pass  # a FLAC with neither a length nor an end can only be read forwards
                else:
                    return file.read(frames, "float32", always_2d=True)
        if self._decoder is None or start < self._position:
            self._decoder, self._position = _Forward(native_name(self._stored)), 0
        for skipped in range(self._position, start, 1 << 16):
            self._decoder.read(min(start - skipped, 1 << 16), "float32")
        self._position = start + frames
        return self._decoder.read(frames, "float32", always_2d=True)
