"""Stretches of time, each a start and an end in seconds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nfbf_core.common import FloatArray

from ..source import Turn


def runs(active: NDArray[np.bool_]) -> list[slice]:
    """The frames of each run of true values."""
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False))
    return [slice(first, end) for first, end in edges.reshape(-1, 2).tolist()]


def spans_of(active: NDArray[np.bool_], times: FloatArray, step: float) -> list[Turn]:
    """`runs`, in seconds, for frames that are centred on `times`."""
    return [(times[run.start] - step / 2, times[run.stop - 1] + step / 2) for run in runs(active)]


def bridged(stretches: Sequence[Turn], longest_pause: float) -> list[Turn]:
    """In order, and joined where they overlap or the pause between them is short."""
    turns: list[Turn] = []
    for start, end in sorted(stretches):
        if turns and start - turns[-1][1] <= longest_pause:
            turns[-1] = turns[-1][0], max(turns[-1][1], end)
        else:
            turns.append((start, end))
    return turns


def within(stretches: Sequence[Turn], times: FloatArray) -> NDArray[np.bool_]:
    """Which of `times` lie in one of the stretches, its start included."""
    return np.searchsorted(np.ravel(bridged(stretches, 0)), times, "right") % 2 == 1
