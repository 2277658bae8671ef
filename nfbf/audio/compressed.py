"""Compressed sound, through libsndfile. A file's stated length is never taken on trust."""

import contextlib
import os
from pathlib import Path

import soundfile

from nfbf_core.common import FloatArray

from .containers import Layout

_MP3_LENGTHS = b"Xing", b"Info", b"VBRI"  # without one of these headers, the length is a guess
_TAG = 128  # bytes that may follow the sound


def native_name(path: Path) -> str | bytes:
    """The name in the form that the system takes, so that any accent in it survives."""
    return str(path) if os.name == "nt" else bytes(path)


class Forward(soundfile.SoundFile):
    """soundfile seeks after each read, which fails at the end of a file of unknown length."""

    def seekable(self) -> bool:
        return False


def may_hold_more(path: Path) -> bool:
    """Whether an MP3 or a FLAC goes on after its last stated frame. libsndfile would stop there."""
    with (
        contextlib.suppress(soundfile.SoundFileError),
        path.open("rb", buffering=0) as raw,
        Forward(raw.fileno(), closefd=False) as file,
    ):
        if file.format in ("MP3", "FLAC") and 0 < file.frames < 1 << 62:
            file.seek(file.frames - 1)
            return bool(len(file.read(1))) and raw.tell() < path.stat().st_size - _TAG
    return False


def _states_no_length(path: Path, container: str, frames: int) -> bool:
    """An encoder that writes into a pipe cannot go back to fill in the length or the checksum."""
    with path.open("rb") as raw:
        head = raw.read(1 << 16)
    if container == "MP3":
        return not any(each in head for each in _MP3_LENGTHS)
    return frames >= 1 << 62 or (container == "FLAC" and not any(head[26:42]))


def measured_layout(path: Path, problem: str) -> Layout:
    """With the frames that can really be decoded. `problem` is one that is known already."""
    with Forward(native_name(path)) as file:
        facts, frames, container = (file.samplerate, file.channels), file.frames, file.format
        with contextlib.suppress(soundfile.SoundFileError):
            if not frames or (file.seek(frames - 1) >= 0 and len(file.read(1))):
                return Layout(*facts, "", 0, frames, problem)
    is_whole, frames = _states_no_length(path, container, frames), 0
    with Forward(native_name(path)) as file:
        try:
            while count := len(file.read(1024, "float32")):
                frames += count
        except soundfile.SoundFileError:
            is_whole = False
    return Layout(*facts, "", 0, frames, "" if is_whole else "truncated")


class Decoder:
    """Reads any frames of one file. It holds no handle to a healthy one."""

    def __init__(self, path: Path) -> None:
        self._name, self._position = native_name(path), 0
        self._open: Forward | None = None

    def read(self, start: int, frames: int) -> FloatArray:
        """Shape (frames, channels), in float32."""
        if self._open is None:
            with Forward(self._name) as file:
                try:
                    if start:
                        file.seek(start)
                except soundfile.SoundFileError:
                    pass  # a FLAC with neither a length nor an end can only be read forwards
                else:
                    return file.read(frames, "float32", always_2d=True)
        if self._open is None or start < self._position:
            self._open, self._position = Forward(self._name), 0
        for skipped in range(self._position, start, 1 << 16):
            self._open.read(min(start - skipped, 1 << 16), "float32")
        self._position = start + frames
        return self._open.read(frames, "float32", always_2d=True)
