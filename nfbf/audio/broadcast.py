"""Broadcast WAV's time stamp, by which an editor places a file (EBU Tech 3285)."""

import struct
from dataclasses import dataclass
from typing import BinaryIO

from .containers import STYLES, Container

_FIELDS = struct.Struct("<256x32s32x18sQ256x")  # of the chunk: the originator, date and stamp


@dataclass(frozen=True)
class Stamp:
    """When a recording starts."""

    frames: int
    """Since midnight, or since the start of the editor's timeline."""

    date: bytes = b""
    """The day and the time of the recording, as the file has them."""

    def content(self) -> bytes:
        """That of a bext chunk."""
        return _FIELDS.pack(b"nfbf", self.date, self.frames)


def read_stamp(file: BinaryIO) -> Stamp | None:
    """None if the file has none."""
    file.seek(0)
    style = STYLES.get(magic := file.read(4))
    if style is None or magic not in (b"RIFF", b"RF64", b"BW64"):
        return None
    box = Container(file, style)
    for name, start, size in box.chunks(style.first):
        if name == b"bext" and size >= 346:  # the stamp ends there
            _, date, frames = _FIELDS.unpack(box.read(start, 346).ljust(_FIELDS.size, b"\0"))
            return Stamp(frames, date)
    return None
