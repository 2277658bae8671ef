"""A WAV or RF64 file. libsndfile cannot stamp one, and sox objects to its header for floats."""

import io
from functools import partial
from pathlib import Path

import soundfile

from nfbf_core.common import FloatArray

from .broadcast import Stamp
from .wav_header import wav_header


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
        self._rate, self._bits, self._frames = rate, bits, 0
        self._header = partial(
            wav_header, rate, channels, bits, software=software, stamp=stamp, is_rf64=is_rf64
        )
        self._file = path.open("wb")
        self._file.write(self._header())

    def write(self, block: FloatArray) -> None:
        """Append frames, with full scale at 1."""
        raw, subtype = io.BytesIO(), "FLOAT" if self._bits == 32 else f"PCM_{self._bits}"
        soundfile.write(raw, block, self._rate, subtype, "LITTLE", "RAW")
        self._file.write(raw.getbuffer())
        self._file.flush()
        self._frames += len(block)

    def close(self) -> None:
        """Fill in the length."""
        with self._file as file:
            file.write(bytes(file.tell() % 2))
            file.seek(0)
            file.write(self._header(self._frames))
