"""Audio files that were joined end to end, as by cat. Each is a link of the chain."""

import io
import re
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

from nfbf_core.common import FloatArray

from . import ogg
from .compressed import Forward
from .containers import STYLES, Container, read_layout, samples_from
from .wav_header import wav_header

Span = tuple[int, int]


# How each kind of file starts, under a word in that. A word is found far faster than a pattern.
_MARKS = {
    b"WAVE": rb"(RIF[FX]|RF64)....WAVE[ -~]{4}",
    b"FORM": rb"FORM....AIF[FC][ -~]{4}",
    b"riff": rb"riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb",  # W64
    b"caff": rb"caff\0\x01\0\0desc",
    b".snd": rb"\.snd\0\0\0.....\0\0\0.",  # AU
    b"fLaC": rb"fLaC[\0\x80]\0\0\x22",
}
_LONGEST_MARK, _BLOCK = 16, 1 << 22  # bytes
_FRAMES_AT_ONCE = 1 << 16


def _is_one_file(file: BinaryIO, head: bytes) -> bool:
    """Whether a container's header accounts for all of it, so that it need not be searched."""
    box = Container(file, style := STYLES[head[:4]])
    if head[:4] == b"RF64":
        return int.from_bytes(head[20:28], "little") + 8 == box.size
    if head[:4] == b"caff":  # only its chunks have sizes
        return any(start + size == box.size for _, start, size in box.chunks(style.first))
    # Beyond 4 GiB, the size of a WAV wraps around.
    return all((box.size - start - size) % 2**32 == 0 for _, start, size in box.chunks(0))


def _starts(file: BinaryIO, word: bytes) -> list[int]:
    starts, at = set[int](), 0
    while file.seek(at) == at and (block := file.read(_BLOCK + _LONGEST_MARK)):
        if word in block:
            starts |= {at + each.start() for each in re.finditer(_MARKS[word], block, re.DOTALL)}
        at += _BLOCK
    return sorted(starts)


def links(path: Path, head: bytes) -> list[Span]:
    """The offsets at which each link starts and ends. One file alone may give none."""
    word = next((word for word, mark in _MARKS.items() if re.match(mark, head, re.DOTALL)), None)
    with path.open("rb") as file:
        if head[:4] == b"OggS" and ogg.is_plain(head):
            return list(pairwise([*ogg.link_starts(file), path.stat().st_size]))
        if word is None or (head[:4] in STYLES and _is_one_file(file, head)):
            return []
        spans = list(pairwise([*_starts(file, word), path.stat().st_size]))
        # Into a pipe, sox writes a W64's or a CAF's header twice, and once more at the end.
        file.seek(0)
        first = read_layout(io.BytesIO(file.read(min(spans[0][1], _BLOCK))))
        return [(a, b) for a, b in spans if not first or b - a > first.start]


def _decoded(link: bytes) -> Iterator[tuple[int, FloatArray]]:
    """Its rate and its frames. libsndfile would believe the sizes in a header."""
    layout = read_layout(io.BytesIO(link))
    if layout and layout.sample:
        sound, step = memoryview(link)[layout.start :], layout.frame_bytes
        for at in range(0, layout.frames, _FRAMES_AT_ONCE):
            end = min(at + _FRAMES_AT_ONCE, layout.frames)
            yield layout.rate, samples_from(bytes(sound[at * step : end * step]), layout)
        return
    # libsndfile reads memory through callbacks, which would swallow a Ctrl-C and cut the sound.
    with tempfile.TemporaryFile() as copy:
        copy.write(link)
        copy.seek(0)
        with Forward(copy.fileno(), closefd=False) as file:
            while len(x := file.read(_FRAMES_AT_ONCE, "float32", always_2d=True)):
                yield file.samplerate, x


def unchain(source: Path, title: Path, spans: list[Span], target: Path) -> None:
    """Decode these links of `source` into one WAV."""
    with source.open("rb") as chain, target.open("wb") as whole:
        first = None
        for start, end in spans:
            chain.seek(start)
            for rate, x in _decoded(chain.read(end - start)):
                if first is None:
                    first = rate, x.shape[1]
                    whole.write(wav_header(*first, 32))
                if (rate, x.shape[1]) != first:
                    raise ValueError(
                        f"{title} is a chain of recordings that differ: one has {first[1]} "
                        f"channels at {first[0]} Hz, and one {x.shape[1]} at {rate}."
                    )
                whole.write(x.astype("<f4").tobytes())
