"""What a header says of a file's channels, if they are Ambisonics."""

import struct
from typing import BinaryIO
from uuid import UUID

import numpy as np

from nfbf_core.common import FloatArray

from .containers import STYLES, Container

# WAVE_FORMAT_EXTENSIBLE's subformat for B-format, after the four bytes that name the encoding.
_B_FORMAT = UUID("00000001-0721-11d3-8644-c8c1ca000000").bytes_le[4:]
# The two names that libambix has given to the chunk of extended AmbiX.
_AMBIX = UUID("1ad318c3-00e5-5576-be2d-0dca2460bc89").bytes, b"IEM.AT/AMBIX/XML"
# The upper half of Core Audio's channel layout tags.
_CAF_LAYOUTS = {107: "fuma", 190: "ambix", 191: "n3d"}
_LARGEST_CHUNK = 1 << 20  # bytes


def _matrix(content: bytes, channels: int) -> FloatArray:
    """Its rows give AmbiX channels from the file's first ones. It may have either byte order."""
    for order in "><" if len(content) > 8 else "":
        rows, columns = struct.unpack_from(f"{order}II", content)
        if rows and 0 < columns <= channels and 8 + 4 * rows * columns <= len(content):
            matrix = np.frombuffer(content, f"{order}f4", rows * columns, 8).astype(np.float32)
            if np.isfinite(matrix).all():
                return matrix.reshape(rows, columns)
    raise ValueError("the AmbiX matrix in its header is damaged.")


def is_b_format(fmt: bytes) -> bool:
    """Whether a WAV's fmt chunk says that it is Furse–Malham's B-format."""
    return fmt[28:40] == _B_FORMAT


def stated_convention(file: BinaryIO, channels: int) -> tuple[str | None, FloatArray | None]:
    """The convention's name, if any. For "extended", also the matrix that makes AmbiX."""
    file.seek(0)
    style = STYLES.get(file.read(4))
    if style is None:
        return None, None
    box, convention = Container(file, style), None
    for name, start, size in box.chunks(style.first):
        if name not in (b"fmt ", b"chan", b"uuid"):
            continue
        content = box.read(start, min(max(size, 0), _LARGEST_CHUNK))
        if name == b"uuid" and content[:16] in _AMBIX:
            return "extended", _matrix(content[16:], channels)
        if name == b"fmt " and is_b_format(content):
            convention = "fuma"
        if name == b"chan":
            convention = _CAF_LAYOUTS.get(int.from_bytes(content[:2], "big"))
    return convention, None
