"""One audio file: its facts, and all of its frames."""

import logging
import os
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import soundfile

from nfbf_core.common import FloatArray, caution

from ..saving.files import FilePath, as_path
from ..saving.scratch import scratch_file, using_scratch
from . import chains, compressed, ffmpeg, ogg
from .broadcast import read_stamp
from .compressed import native_name as native_name
from .containers import STYLES, Layout, read_layout, samples_from
from .labels import stated_convention
from .timeline import Gap, with_silence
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
HIGHEST_RATE = 3_072_000  # Hz; four times the highest of audio, for ultrasound
_UNRECOGNISED = 1  # libsndfile's code for a format that it does not know


class RecordingWarning(UserWarning):
    """A recording can be used, but something is wrong with it."""


def warn(message: str) -> None:
    """Raise a `RecordingWarning`."""
    caution(worded(message), RecordingWarning, stacklevel=3)


def note(message: str, is_important: bool = False) -> None:
    """Log a remark. The command prints them all, and Python by default only the important ones."""
    logging.getLogger(__name__).log(
        logging.WARNING if is_important else logging.INFO, worded(message)
    )


def require_piped_input() -> None:
    """Refuse to wait for samples from a keyboard."""
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("- reads the standard input, but nothing is piped into it.")


class AudioFile:
    """Plain samples are read where `read_layout` finds them, and all others by libsndfile.

    It holds no handle to a healthy file, so there can be thousands of them.

    Attributes
    ----------
    convention
        The Ambisonic convention that its header or its name states, if any.
    gaps
        Where its own time runs on with no sound, as in a video. They read as silence.
    stamp
        That of a Broadcast WAV.
    orders
        An Ogg file's `possible_orders`. It is read in the first.
    """

    def __init__(
        self, path: FilePath, fits: ffmpeg.Fits = lambda channels: True, already_read: bytes = b""
    ) -> None:
        """Of several audio tracks, it takes the one whose count of channels `fits`."""
        given = as_path("an input", path)
        is_stdin = os.fspath(path) == "-"
        self.path = self._stored = STANDARD_INPUT if is_stdin else given
        self.gaps: list[Gap] = []
        self.problem = ""
        self._subwoofer: int | None = None
        self.orders: list[list[int]] = []
        try:
            if is_stdin:
                self._store_standard_input(already_read)
            elif self.path.exists() and not self.path.is_file():
                raise ValueError(f"{path} is a pipe, a device or a folder. Give - to read a pipe.")
            self._read_header(fits)
        except OSError as error:
            raise ValueError(f"cannot read {self.path}: {error.strerror}.") from None
        except (soundfile.SoundFileError, TypeError) as error:
            raise self._unreadable(error) from None
        self.rate, self._decoder = self._layout.rate, compressed.Decoder(self._stored)
        self.frames = self._layout.frames + sum(gap.frames for gap in self.gaps)
        self.channels = self._layout.channels if self._matrix is None else len(self._matrix)
        self.problem = self.problem or self._layout.problem
        if not self._layout.frames:
            raise ValueError(f"{self.path} holds no samples.")

    @property
    def subwoofer(self) -> int | None:
        """The channel, from 0, of which a lossy codec may have kept only the bass."""
        if self.orders and self.channels >= 6:
            return self.orders[0].index(self.channels - 1)
        return self._subwoofer

    def _store_standard_input(self, already_read: bytes) -> None:
        """A recording is read more than once, which a pipe does not allow."""
        require_piped_input()
        self._stored = scratch_file(self)
        with using_scratch(), self._stored.open("wb") as copy:
            copy.write(already_read)
            shutil.copyfileobj(sys.stdin.buffer, copy)

    def _by_ffmpeg(self, fits: ffmpeg.Fits) -> None:
        packed, self._stored = self._stored, scratch_file(self)
        with using_scratch():
            decoded = ffmpeg.decode(packed, self.path, self._stored, fits)
        self.gaps, self._subwoofer = decoded.gaps, decoded.subwoofer
        self.problem = "" if decoded.is_whole else "damaged"

    def _unpack(self, head: bytes, fits: ffmpeg.Fits) -> None:
        """Decode into a temporary file whatever libsndfile cannot read whole."""
        if len(links := chains.links(self._stored, head)) > 1:
            packed, self._stored = self._stored, scratch_file(self)
            with using_scratch():
                chains.unchain(packed, self.path, links, self._stored)
        elif head[:4] == b"wvpk":
            try:
                self._by_ffmpeg(fits)
            except ValueError as error:  # some versions of ffmpeg take at most 28 channels
                line = f"wvunpack {shlex.quote(str(self.path))} -o take.wav"
                raise ValueError(f"{error} WavPack's own program may read it: {line}") from None
        elif (head[:4] == b"OggS" and not ogg.is_plain(head)) or ffmpeg.is_needed(
            head, self.path.suffix
        ):
            self._by_ffmpeg(fits)
        elif head[:1] == b"\xff" and not self.path.suffix.lower().startswith(".mp"):
            # Raw samples just below zero start like an MP3 frame, and would be decoded as one.
            raise self._unreadable(TypeError())
        elif head.startswith((b"fLaC", b"ID3", b"\xff")) and compressed.may_hold_more(self._stored):
            if ffmpeg.is_installed():
                self._by_ffmpeg(fits)
                self.problem, self.gaps = "", []  # ffmpeg stumbles at the joint of two files
            else:
                self.problem = "longer than it says"

    def _read_header(self, fits: ffmpeg.Fits) -> None:
        original = self._stored
        with original.open("rb") as file:
            head = file.read(ffmpeg.HEAD)
        if not head:
            raise ValueError(f"cannot read {self.path} as audio: it is empty.")
        self._unpack(head, fits)
        with self._stored.open("rb") as file:
            layout = read_layout(file)
            self._layout = layout if layout and layout.sample else self._compressed(layout)
        is_plain = self._stored == original or head[:4] in STYLES
        with (original if is_plain else self._stored).open("rb") as file:
            self.stamp = read_stamp(file) if is_plain else None
            try:
                self.convention, self._matrix = stated_convention(file, self._layout.channels)
            except ValueError as error:
                raise ValueError(f"cannot read {self.path}: {error}") from None
        if head[:4] == b"OggS" and ogg.is_plain(head):
            with original.open("rb") as file:
                self.orders = ogg.possible_orders(file, self._layout.channels)
        if self.path.suffix.lower() == ".amb":
            self.convention = self.convention or "fuma"
        if self._layout.rate > HIGHEST_RATE:
            raise ValueError(
                f"{self.path} claims a sample rate of {self._layout.rate} Hz. The limit is "
                f"{HIGHEST_RATE} Hz."
            )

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
        if problem == "unfinished":
            raise ValueError(f"{self.path} is compressed, and its header was never finished.")
        return compressed.measured_layout(self._stored, problem)

    def warn_of_problem(self) -> None:
        """Say so, if the header and the file disagree about the length."""
        seconds = f"{self.frames / self.rate:.2f} s"
        if self.problem == "truncated":
            warn(f"{self.path} is truncated. Using its first {seconds}.")
        elif self.problem == "damaged":
            warn(f"{self.path} is damaged or truncated. Using the {seconds} that ffmpeg can read.")
        elif self.problem == "longer than it says":
            warn(f"{self.path} may hold more than its first {seconds}. Install ffmpeg to read all.")
        elif self.problem:
            warn(
                f"the header of {self.path} claims less than the file holds, as when a recorder "
                f"is cut off. Using all {seconds}."
            )
        if within := [gap for gap in self.gaps if gap.at]:
            late = sum(gap.frames for gap in self.gaps if not gap.at)
            warn(
                f"the sound of {self.path} has {len(within)} gap{'s' * (len(within) > 1)}, the "
                f"first at {(late + within[0].at) / self.rate:.2f} s. The missing "
                f"{sum(gap.frames for gap in within) / self.rate:.2f} s are filled with silence."
            )

    def extend(self, before: int, frames: int) -> None:
        """Add silence `before` the sound, and after it up to a length of `frames`."""
        self.gaps, self.frames = [Gap(0, before), *self.gaps], frames

    def read(self, start: int, frames: int) -> FloatArray:
        """Shape (frames, channels), in float32, with full scale at 1. It stops at the end."""
        frames = max(min(frames, self.frames - start), 0)
        if self.gaps:
            return with_silence(self._as_stored, self.gaps, start, (frames, self.channels))
        return self._as_stored(start, frames)

    def _as_stored(self, start: int, frames: int) -> FloatArray:
        frames = min(frames, self._layout.frames - start)
        if frames <= 0:
            return np.empty((0, self.channels), np.float32)
        try:
            x = (self._plain if self._layout.sample else self._decoder.read)(start, frames)
        except (OSError, soundfile.SoundFileError) as error:
            raise ValueError(f"{self.path} is damaged after frame {start}: {error}") from None
        if len(x) < frames:
            raise ValueError(f"{self.path} ends at frame {start + len(x)} of {self.frames}.")
        if self.orders:
            x = x.take(self.orders[0], axis=1)
        return x if self._matrix is None else x[:, : self._matrix.shape[1]] @ self._matrix.T

    def _plain(self, start: int, frames: int) -> FloatArray:
        step = self._layout.frame_bytes
        with self._stored.open("rb") as file:
            file.seek(self._layout.start + start * step)
            return samples_from(file.read(frames * step), self._layout)
