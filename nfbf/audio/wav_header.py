"""The header of a WAV file that is written from start to end, with no way back to amend it."""

import struct

_ENDLESS = 0xFFFFFFFF  # the size that ffmpeg writes into a pipe, and that readers take for unknown
_PCM, _FLOAT = 1, 3


def _chunk(name: bytes, content: bytes) -> bytes:
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def wav_header(
    rate: int, channels: int, bits: int, frames: int | None = None, comment: str = ""
) -> bytes:
    """All that comes before the samples. 32 bits are float. With no `frames`, it never ends."""
    frame_bytes, code = channels * bits // 8, _FLOAT if bits == 32 else _PCM
    encoding = struct.pack("<HHIIHH", code, channels, rate, rate * frame_bytes, frame_bytes, bits)
    if code == _FLOAT:
        encoding += bytes(2)  # the length of an extension, which only PCM may leave out
    chunks = b"WAVE" + _chunk(b"fmt ", encoding)
    if comment:
        chunks += _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", comment.encode() + b"\0"))
    size = _ENDLESS if frames is None else min(frames * frame_bytes, _ENDLESS)
    whole = min(len(chunks) + 8 + size, _ENDLESS)
    return b"RIFF" + struct.pack("<I", whole) + chunks + b"data" + struct.pack("<I", size)
