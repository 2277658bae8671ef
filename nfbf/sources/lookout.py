"""Whether the talker at a beam's focus walks away, judged as the blocks pass."""

from collections.abc import Iterable, Iterator

import numpy as np

from nfbf_core.arrays import AnyArray
from nfbf_core.common import FloatArray

from .frames import Framing, default_band
from .seats import APART_DEG, bearings
from .talkers import talkers
from .votes import Ballot, Votes

SHORTEST_WALK = 4.0  # s

# A rough direction will do, and must cost little beside a fixed beam.
_ORDER = 1
_HIGHEST = 4000.0  # Hz
_BATCH = 3.0  # s

_LEAST_AWAY = 1.0  # s


class Lookout:
    """Gathers votes from `passing` blocks."""

    def __init__(self, array: AnyArray, rate: float, speed_of_sound: float) -> None:
        low, high = default_band(array, rate, speed_of_sound)
        self._framing = Framing(array, rate, (low, min(high, _HIGHEST)), speed_of_sound, _ORDER)
        self._ballot, self._votes = Ballot(self._framing), [Votes.none()]

    def passing(self, blocks: Iterable[FloatArray]) -> Iterator[FloatArray]:
        """The same blocks."""
        rate, waiting, start = self._framing.rate, list[FloatArray](), 0

        def vote() -> None:
            nonlocal start
            x = np.concatenate(waiting)
            self._votes.append(self._ballot.votes(self._framing.frames(x), start / rate))
            start += len(x)
            waiting.clear()

        for block in blocks:
            waiting.append(block)
            if sum(map(len, waiting)) >= _BATCH * rate:
                vote()
            yield block
        if waiting:
            vote()

    def farthest(self, focus: FloatArray) -> tuple[float, float] | None:
        """When a walker who was at `focus` is farthest from it, and by how many degrees.

        None if nobody did so, or if somebody else sits there.
        """
        field, result = self._framing.field, None
        aim = bearings(field.array, focus)
        for talker in talkers(field, Votes.joined(self._votes)):
            points = talker.point[None] if talker.path is None else talker.path[:, 1:]
            off = np.linalg.norm(bearings(field.array, points) - aim, axis=1)
            if off.min() > APART_DEG:
                continue
            if talker.path is None:
                return None
            times = talker.path[off > 1.5 * APART_DEG, 0]
            if times.size and np.ptp(times) >= _LEAST_AWAY:
                degrees = np.degrees(np.arccos(field.array.cosines(points, focus)))
                result = float(talker.path[degrees.argmax(), 0]), float(degrees.max())
        return result
