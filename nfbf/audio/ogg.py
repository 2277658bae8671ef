"""What libsndfile does not tell of an Ogg file: its chained links, and its channels' order.

The pages are those of RFC 3533. The order is in section 4.3.9 of the Vorbis I specification, which
RFC 7845 takes over for Opus's mapping family 1.
"""

from collections.abc import Iterator
from typing import BinaryIO

_HEADING = 27  # bytes of a page, before its table of sizes
_BEGINS = 2  # the flag on a stream's first page

# For each channel of a WAV, the channel of Vorbis that is meant for the same loudspeaker.
_FROM_SURROUND = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}
# The same for Opus from ffmpeg 5 to 9 with no -mapping_family. Its own decoder misreads these.
_FROM_FFMPEG_OPUS = {5: [0, 2, 4, 1, 3], 7: [0, 2, 5, 6, 3, 1, 4]}


def _pages(file: BinaryIO) -> Iterator[tuple[int, bool]]:
    """Each page's offset, and whether it begins a stream. It ends at the first damage."""
    at = 0
    while file.seek(at) == at and len(heading := file.read(_HEADING)) == _HEADING:
        if heading[:4] != b"OggS":
            return
        sizes = file.read(heading[26])
        yield at, bool(heading[5] & _BEGINS)
        at += _HEADING + len(sizes) + sum(sizes)


def link_starts(file: BinaryIO) -> list[int]:
    """The offset of each whole Ogg file that `file` is a chain of."""
    starts, began = [], False
    for at, begins in _pages(file):
        if begins and not began:
            starts.append(at)
        began = begins
    return starts


def _first_packet(head: bytes) -> bytes:
    return head[_HEADING + head[26] :] if len(head) > _HEADING else b""


def is_plain(head: bytes) -> bool:
    """Whether a file that starts like this holds Vorbis or Opus first, and not FLAC or pictures."""
    return _first_packet(head).startswith((b"\1vorbis", b"OpusHead"))


def possible_orders(file: BinaryIO, channels: int) -> list[list[int]]:
    """Lists of the stored channel for each channel that went in, the likeliest first.

    Some encoders take their input for surround sound, and sort it. The tags may name the encoder.
    The result is empty if the format has no such order.
    """
    file.seek(0)
    head = file.read(4096)
    is_opus = (packet := _first_packet(head)).startswith(b"Opus")
    if channels not in _FROM_SURROUND or (is_opus and packet[18:19] != b"\1"):
        return []
    unsorted, standard = list(range(channels)), _FROM_SURROUND[channels]

    # Tags are copied from file to file, but the vendor is written anew. It comes first.
    tags = head.partition(b"OpusTags" if is_opus else b"\3vorbis")[2]
    is_ffmpegs = tags[4:].startswith((b"Lavf", b"ffmpeg"))
    if is_ffmpegs and b"=Lavc" in tags:  # without that tag, ffmpeg only repacked the sound
        is_odd = is_opus and channels in _FROM_FFMPEG_OPUS
        return [_FROM_FFMPEG_OPUS[channels], standard] if is_odd else [standard]
    if b"=opusenc" in tags:
        return [standard]
    return [unsorted, standard]
