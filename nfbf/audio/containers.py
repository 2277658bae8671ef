"""Where the samples lie in a WAV, RF64, W64, CAF or AIFF file.

libsndfile believes a header's sizes. They are wrong in a file that went through a pipe, passed
4 GiB, or was never closed, so here each size is checked against what follows it.
"""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from nfbf_core.common import FloatArray

# A program that cannot know the length writes a size near one of these: sox for AIFF, sox and
# arecord for WAV, and ffmpeg. They may round it to whole frames.
_PLACEHOLDERS = (0x7F000000, 1 << 31, 1 << 32)
_TAIL = 1 << 22  # bytes at the end in which to look for metadata
_PADDING = 4096  # recorders fill their last sector with zeros
METADATA = (
    b"LIST,list,id3 ,ID3 ,iXML,axml,bext,chna,cart,cue ,smpl,inst,acid,levl,PEAK,_PMX,DISP,JUNK,"
    b"junk,FLLR,PAD ,minf,regn,umid,ANNO,NAME,AUTH,COMT,MARK,INST,APPL,(c) ,info,mark,strg,free"
).split(b",")
_TAGS = (b"ID3\2", b"ID3\3", b"ID3\4", b"APETAGEX")  # which taggers append outside the chunks


@dataclass(frozen=True)
class _Style:
    """How a container frames its chunks."""

    heading: str  # a chunk's name and size, for `struct`
    first: int  # the offset of the first chunk
    alignment: int
    counted: int = 0  # bytes of the heading that the size includes


_RIFF = _Style("<4sI", 12, 2)
_BIG = _Style(">4sI", 12, 2)
STYLES = {
    **dict.fromkeys((b"RIFF", b"RF64", b"BW64"), _RIFF),
    **dict.fromkeys((b"RIFX", b"FORM"), _BIG),
    b"riff": _Style("<4s12xq", 40, 8, 24),
    b"caff": _Style(">4sq", 8, 1),
}


@dataclass(frozen=True)
class Layout:
    """Frames of interleaved samples, one after another."""

    rate: int
    channels: int
    sample: str  # as in NumPy, "<i2" or ">f4", with "i3" for 24 bits; empty if compressed
    start: int = 0
    frames: int = 0
    problem: str = ""  # "truncated", "unfinished", or nothing
    unused_bits: int = 0  # at the top of each sample, above its sign

    @property
    def frame_bytes(self) -> int:
        return self.channels * int(self.sample[2:] or 1)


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


class Container:
    """The chunks of an open file."""

    def __init__(self, file: BinaryIO, style: _Style) -> None:
        self._file, self.style, self.size = file, style, file.seek(0, os.SEEK_END)

    def read(self, start: int, count: int) -> bytes:
        self._file.seek(start)
        return self._file.read(count)

    def chunks(self, start: int) -> Iterator[tuple[bytes, int, int]]:
        """Each chunk's name, the offset of its content, and the size that it claims."""
        length = struct.calcsize(self.style.heading)
        while 0 <= start <= self.size - length:
            name, size = struct.unpack(self.style.heading, self.read(start, length))
            if not all(32 <= letter < 127 for letter in name):
                return
            size -= self.style.counted
            yield name, start + length, size
            start += length + max(size, 0) + -size % self.style.alignment

    def tag_at(self, start: int) -> bool:
        head = self.read(start, 8)
        return head.startswith(_TAGS) or (head[:3] == b"TAG" and start == self.size - 128)

    def metadata_from(self, start: int) -> bool:
        """Whether whole chunks or tags fill the file from `start` to its end."""
        for _, content, size in self.chunks(start):
            end = content + size
            if size < 0 or end > self.size:
                break
            if self.size - end < self.style.alignment or self.tag_at(end + size % 2):
                return True
        return self.tag_at(start)

    def sound_ends_at(self, end: int, frame_bytes: int) -> bool:
        """Whether what follows `end` is anything but more samples."""
        if self.size - end < max(frame_bytes, self.style.alignment):
            return end <= self.size
        if self.size - end <= _PADDING and not any(self.read(end, _PADDING)):
            return True
        starts = {end, end + -end % self.style.alignment}
        return any(self.read(at, 4) in METADATA or self.metadata_from(at) for at in starts)

    def start_of_metadata(self, lowest: int) -> int:
        """Where the chunks and tags at the end of the file begin; its size, if it has none."""
        offset = max(lowest, self.size - _TAIL)
        tail, found = self.read(offset, _TAIL), self.size
        for name in (*METADATA, *_TAGS, b"TAG"):
            at = tail.find(name)
            while 0 <= at < found - offset:
                if self._is_trailer(offset + at, name):
                    found = offset + at
                at = tail.find(name, at + 1)
        return found

    def _is_trailer(self, start: int, name: bytes) -> bool:
        """Four letters turn up in sound by chance, so the size that follows must fit too."""
        if not name.startswith(b"ID3") or name in METADATA:
            return self.metadata_from(start)
        size = sum(byte << 7 * n for n, byte in enumerate(self.read(start + 6, 4)[::-1]))
        return self.size - (start + 10 + size) in (0, 10, 128)


def _encoding(chunks: dict[bytes, bytes], order: str) -> Layout:
    """The rate, the channels and the type of a sample, from whichever chunk describes them."""
    if text := chunks.get(b"fmt "):
        code, channels, rate, _, frame_bytes = struct.unpack_from(order + "HHIIH", text)
        if code == 0xFFFE:  # WAVE_FORMAT_EXTENSIBLE names the encoding further on
            code = max(struct.unpack_from(order + "HH", text, 24))
        width = frame_bytes // max(channels, 1)
        kind = {1: "u" if width == 1 else "i", 3: "f"}.get(code, "")
    elif text := chunks.get(b"desc"):
        rate, code, flags, frame_bytes, _, channels = struct.unpack_from(">d4sIIII", text)
        order, width = "<" if flags & 2 else ">", frame_bytes // max(channels, 1)
        kind = "" if code != b"lpcm" else "f" if flags & 1 else "i"
    else:
        channels, _, bits, exponent, mantissa = struct.unpack_from(">HIHHQ", chunks[b"COMM"])
        rate, code = mantissa * 2.0 ** (exponent - 16446), chunks[b"COMM"][18:22].lower() or b"none"
        order, width = "<" if code == b"sowt" else ">", (bits + 7) // 8
        kind = "i" if code in (b"none", b"twos", b"sowt", b"in24", b"in32") else ""
        if code in (b"fl32", b"fl64"):
            kind, width = "f", int(code[2:]) // 8
    if not channels or not 1 <= rate < 1 << 31:
        raise ValueError("the header is damaged")
    plain = f"{kind}{width}" in ("u1", "i1", "i2", "i3", "i4", "f4", "f8")
    return Layout(round(rate), channels, f"{order}{kind}{width}" * plain)


def encoding_of(chunks: dict[bytes, bytes], order: str) -> Layout | None:
    """What the start of each chunk says of the samples, or None if that makes no sense."""
    try:
        return _encoding(chunks, order)
    except (KeyError, ValueError, OverflowError, struct.error):
        return None


def is_placeholder(size: int) -> bool:
    """Whether a header's size only stands for "unknown"."""
    return not 0 <= size < 1 << 62 or any(abs(size - each) < 1 << 16 for each in _PLACEHOLDERS)


def may_be_low_aligned(fmt: bytes, encoding: Layout) -> bool:
    """arecord puts 24 bits at the bottom of 32, though the standard puts them at the top.

    Its header is the plain kind. Some other programs write that too, so the samples must agree.
    """
    return encoding.sample == "<i4" and fmt[:2] == b"\1\0" and fmt[14:16] == b"\x18\0"


def _extent(box: Container, start: int, claimed: int, frame_bytes: int) -> tuple[int, int, str]:
    """The offsets at which the sound starts and ends, and any problem. A claim below 0 is none."""
    magic = box.read(0, 8)
    if box.read(start, 8) == magic:  # into a pipe, sox repeats a W64's or a CAF's whole header
        repeated = box.size >= 3 * start and box.read(box.size - start, 8) == magic
        return 2 * start, box.size - start * repeated, ""
    for end in range(start + claimed, box.size + 1, 1 << 32) if claimed >= 0 else ():
        if box.sound_ends_at(end, frame_bytes):  # beyond 4 GiB, a size wraps around
            return start, end, ""
    end = box.start_of_metadata(start)
    if is_placeholder(claimed):
        return start, end, ""
    return start, end, "truncated" if start + claimed > end else "unfinished"


def _unused_bits(box: Container, fmt: bytes, encoding: Layout, start: int, end: int) -> int:
    if not may_be_low_aligned(fmt, encoding):
        return 0
    places = range(start, end, max((end - start) // 64 // 4 * 4, 4096))
    sound = b"".join(box.read(at, min(4096, (end - at) // 4 * 4)) for at in places)
    return 8 if set(sound[3::4]) <= {0, 255} else 0


def read_layout(file: BinaryIO) -> Layout | None:
    """None if this is another kind of file, or its header makes no sense."""
    head = file.read(8)
    if head[:4] not in STYLES:
        return None
    box, chunks = Container(file, STYLES[head[:4]]), dict[bytes, bytes]()
    start = claimed = 0
    for name, content, size in box.chunks(box.style.first):
        if name not in (b"data", b"SSND"):
            chunks.setdefault(name, box.read(content, min(max(size, 0), 64)))
            continue
        start, claimed = content, size
        if chunks.keys() & {b"fmt ", b"desc", b"COMM"}:
            break
    encoding = encoding_of(chunks, box.style.heading[0])
    if encoding is None or not start:
        return None
    if b"ds64" in chunks:
        if len(chunks[b"ds64"]) < 16:
            return None
        whole, sound = struct.unpack_from("<qq", chunks[b"ds64"])
        claimed = sound if whole else -1  # ffmpeg leaves it empty in a pipe
    lead = 4 if head[:4] == b"caff" else 0  # the count of edits
    if head[:4] == b"FORM":
        lead = 8 + int.from_bytes(box.read(start, 4), "big")
    start, end, problem = _extent(box, start + lead, claimed - lead, encoding.frame_bytes)
    frames = max(end - start, 0) // encoding.frame_bytes
    if head[:4] == b"riff" and b"fact" in chunks:  # ffmpeg counts a W64's padding as sound
        stated = int.from_bytes(chunks[b"fact"][:8], "little")
        frames = stated if 0 < (frames - stated) * encoding.frame_bytes < 8 else frames
    unused = _unused_bits(box, chunks.get(b"fmt ", b""), encoding, start, end)
    return Layout(encoding.rate, encoding.channels, encoding.sample, start, frames, problem, unused)
