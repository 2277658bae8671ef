"""A WAV or RF64 file. libsndfile cannot stamp one, and sox objects to its header for floats."""

from functools import partial
from pathlib import Path

import numpy as np

from nfbf_core.common import FloatArray

from .broadcast import Stamp
from .wav_header import wav_header


def as_bytes(block: FloatArray, bits: int) -> bytes:
    """A WAV's samples: floats for 32 bits, or else integers, which are rounded and clipped."""
    if bits == 32:
        return block.astype("<f4").tobytes()
    full = 2 ** (bits - 1)
    whole = np.rint(block * full).clip(-full, full - 1).astype("<i4")
    return whole.reshape(-1, 1).view(np.uint8)[:, : bits // 8].tobytes()


def _truncated(block: FloatArray, bits: int) -> FloatArray:
    """The values that libsndfile would write: it rounds to 32 bits, and drops the lowest ones.

    It is not asked itself, since it writes to memory through callbacks that swallow a Ctrl-C.
    """
    rounded = np.rint(block * 2.0**31) / 2**31
    full = 2 ** (bits - 1)
    return np.floor(rounded * full) / full


class WavWriter:
    """Until it is closed, its header says that the length is unknown."""

    def __init__(
        self,
        path: Path,
        rate: int,
        channels: int,
        bits: int,
        software: str,
        stamp: Stamp | None,
        is_rf64: bool,
    ) -> None:
        self._bits, self._frames = bits, 0
        self._header = partial(
            wav_header, rate, channels, bits, software=software, stamp=stamp, is_rf64=is_rf64
        )
        self._file = path.open("wb")
        self._file.write(self._header())

    def write(self, block: FloatArray) -> None:
        """Append frames, with full scale at 1."""
        if self._bits < 32:
            block = _truncated(block, self._bits)
        self._file.write(as_bytes(block, self._bits))
        self._file.flush()
        self._frames += len(block)

    def close(self) -> None:
        """Fill in the length."""
        with self._file as file:
            file.write(bytes(file.tell() % 2))
            file.seek(0)
            file.write(self._header(self._frames))
