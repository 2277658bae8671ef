"""WAV through a pipe: read as it arrives, and written as it is made. Neither needs an end."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace

from nfbf_core.common import FloatArray

from ..saving.outputs import write_standard_output
from .audio_file import require_piped_input, warn
from .containers import (
    METADATA,
    Layout,
    encoding_of,
    is_placeholder,
    may_be_low_aligned,
    samples_from,
)
from .labels import is_b_format
from .wav_header import wav_header
from .wav_writer import as_bytes
from .writing import require_bits

_LONGEST_HEADER = 1 << 24  # bytes
_MOST_AT_ONCE = 1 << 20  # bytes


class _Incoming:
    """The standard input, with a way to look ahead."""

    def __init__(self) -> None:
        require_piped_input()
        self.held = bytearray()

    def wait_for(self, count: int) -> bool:
        """Hold at least `count` bytes, and more if they have arrived. False if it ends before."""
        while len(self.held) < count:
            if not (arrived := sys.stdin.buffer.read1(_MOST_AT_ONCE)):  # type: ignore[union-attr]
                return False
            self.held += arrived
        return True

    def peek(self, start: int, count: int) -> bytes:
        self.wait_for(start + count)
        return bytes(self.held[start : start + count])

    def take(self, count: int) -> bytes:
        taken = self.peek(0, count)
        del self.held[:count]
        return taken


class PipedWav:
    """The standard input, if it is a WAV of plain samples.

    Attributes
    ----------
    layout
        None if it is anything else.
    convention
        The Ambisonic convention that its header states, if any.
    """

    def __init__(self) -> None:
        self._input, self._claimed, self._is_low_aligned = _Incoming(), 0, False
        self.convention: str | None = None
        self.layout = self._read_header()

    @property
    def already_read(self) -> bytes:
        """What has been taken from the standard input, if there is no `layout`."""
        return bytes(self._input.held)

    def _read_header(self) -> Layout | None:
        head, at, chunks = self._input.peek(0, 12), 12, dict[bytes, bytes]()
        if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
            return None
        while at < _LONGEST_HEADER and len(heading := self._input.peek(at, 8)) == 8:
            name, size = heading[:4], int.from_bytes(heading[4:], "little")
            if name == b"data":
                layout = encoding_of(chunks, "<")
                if layout is None or not layout.sample:
                    return None
                self._input.take(at + 8)
                self._claimed = size
                self._is_low_aligned = may_be_low_aligned(chunks[b"fmt "], layout)
                self.convention = "fuma" if is_b_format(chunks[b"fmt "]) else None
                return layout
            chunks[name] = self._input.peek(at + 8, min(size, 64))
            at += 8 + size + size % 2
        return None

    def _sound_goes_on(self, layout: Layout, left: int) -> bool:
        """At the end that the header claims, with `left` bytes of a broken frame still to come.

        That end is often a guess. Or another file follows, as from a recorder in a shell's loop.
        """
        for at in (0, left, left + self._claimed % 2):
            if self._input.peek(at, 4) in METADATA:
                return False
            if self._input.peek(at, 4) == b"RIFF" and self._input.peek(at + 8, 4) == b"WAVE":
                self._input.take(at)
                if self._read_header() != layout:
                    raise ValueError("the standard input goes on with a WAV of another format.")
                return True
        self._claimed = sys.maxsize
        return True

    def _samples(self, raw: bytes, layout: Layout) -> FloatArray:
        if self._is_low_aligned and not set(raw[3::4]) <= {0, 255}:
            self._is_low_aligned = False
        return samples_from(raw, replace(layout, unused_bits=8 * self._is_low_aligned))

    def blocks(self) -> Iterator[FloatArray]:
        """Frames in float32, as soon as they arrive."""
        layout = self.layout
        assert layout
        step, left = layout.frame_bytes, self._claimed
        while True:
            if left < step:
                if not self._sound_goes_on(layout, left):
                    return
                left = self._claimed
            elif self._input.wait_for(step):
                count = min(len(self._input.held), left) // step * step
                left -= count
                yield self._samples(self._input.take(count), layout)
            else:
                break
        if self._claimed != sys.maxsize and not is_placeholder(self._claimed):
            warn("the standard input ends before its header says that it does.")


def require_piped_output() -> None:
    """Refuse to fill a terminal with samples."""
    if sys.stdout is None or sys.stdout.isatty():
        raise ValueError(
            "- writes audio to the standard output, which is a terminal or is closed. Pipe it into "
            "a player, or give -o a file."
        )


def write_piped(
    blocks: Iterable[FloatArray], rate: int, channels: int, bits: int | None, frames: int | None
) -> None:
    """A WAV on the standard output, block by block. It ends quietly if the reader goes away.

    What has gone out cannot be refused any more, so integer samples are clipped, with a warning.
    """
    require_bits(bits)
    bits = bits or 32
    if not write_standard_output(wav_header(rate, channels, bits, frames)):
        return
    has_clipped = False
    for block in blocks:
        if bits < 32 and not has_clipped and abs(block).max(initial=0) > 1:
            warn(f"the output clips at {bits} bits. Turn it down with --gains-db, or write float.")
            has_clipped = True
        if not write_standard_output(as_bytes(block, bits)):
            return
