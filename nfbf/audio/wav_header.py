"""The header of a WAV file. Its length does not depend on that of the sound."""

import struct

from .broadcast import Stamp

_ENDLESS = 0xFFFFFFFF  # the size that ffmpeg writes into a pipe, and that readers take for unknown
_PCM, _FLOAT = 1, 3


def _chunk(name: bytes, content: bytes) -> bytes:
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def wav_header(
    rate: int,
    channels: int,
    bits: int,
    frames: int | None = None,
    comment: str = "",
    *,
    software: str = "",
    stamp: Stamp | None = None,
    is_rf64: bool = False,
) -> bytes:
    """All that comes before the samples. 32 bits are float. With no `frames`, it never ends."""
    frame_bytes, code = channels * bits // 8, _FLOAT if bits == 32 else _PCM
    byte_rate = min(rate * frame_bytes, _ENDLESS)
    encoding = struct.pack("<HHIIHH", code, channels, rate, byte_rate, frame_bytes, bits)
    if code == _FLOAT:
        encoding += bytes(2)  # the length of an extension, which only PCM may leave out
    chunks = _chunk(b"fmt ", encoding)
    if stamp:
        chunks += _chunk(b"bext", stamp.content())
    texts = {b"ICMT": comment, b"ISFT": software}
    if info := b"".join(_chunk(key, text.encode() + b"\0") for key, text in texts.items() if text):
        chunks += _chunk(b"LIST", b"INFO" + info)

    size = _ENDLESS if frames is None else frames * frame_bytes
    whole = len(b"WAVE") + len(chunks) + 8 + size + size % 2
    if is_rf64:  # the sizes are in a chunk of 36 bytes, and the usual ones are void
        chunks = _chunk(b"ds64", struct.pack("<QQQI", whole + 36, size, frames or 0, 0)) + chunks
        whole = size = _ENDLESS
    start = (b"RF64" if is_rf64 else b"RIFF") + struct.pack("<I", min(whole, _ENDLESS))
    return start + b"WAVE" + chunks + b"data" + struct.pack("<I", min(size, _ENDLESS))
