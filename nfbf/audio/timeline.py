"""Stored samples in a recording's own time, which may run on where nothing was stored."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nfbf_core.common import FloatArray


class Gap(NamedTuple):
    """So many frames of silence come before the stored frame `at`."""

    at: int
    frames: int


def with_silence(
    read: Callable[[int, int], FloatArray], gaps: Sequence[Gap], start: int, shape: tuple[int, int]
) -> FloatArray:
    """The frames from `start` on, of which `read(first, count)` gives the stored ones.

    It must stop at the end of those, and all that follows is silence too.
    """
    x, first, shift = np.zeros(shape, np.float32), 0, 0
    for gap in [*gaps, Gap(start + shape[0], 0)]:
        low, high = max(first + shift, start), min(gap.at + shift, start + shape[0])
        if low < high:
            stored = read(low - shift, high - low)
            x[low - start : low - start + len(stored)] = stored
        first, shift = gap.at, shift + gap.frames
    return x
