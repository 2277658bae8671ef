"""`enhance` from the standard input to the standard output, as the sound arrives."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from nfbf_core.beam import Beam
from nfbf_core.common import FloatArray

from ..audio.pipes import PipedWav
from ..audio.take import Samples
from .channels import ChannelMap
from .conventions import settled
from .reading import Recording

_TITLE = "the standard input"
_CHECKED_SECONDS = 3.0


class Piped:
    """A recording that can be read only once, and may never end.

    Attributes
    ----------
    array
        The beam's, without the sensors in `exclude`. As live, Ambisonics counts as ideally panned.
    """

    def __init__(
        self,
        source: PipedWav,
        beam: Beam,
        channels: Sequence[int] | None,
        gains_db: ArrayLike | None,
        exclude: Iterable[int],
        convention: str | None,
    ) -> None:
        assert source.layout
        self._source, self.rate, self._exclude = source, source.layout.rate, list(exclude)
        convention = settled(_TITLE, source.convention, convention, beam.array)
        self._given = beam.array.as_simulated(), channels, gains_db
        self._convention = convention
        whole = ChannelMap.of(_TITLE, source.layout.channels, *self._given, convention)
        self._map = whole.excluding(self._exclude)
        self.array = self._map.array

    def _check(self, first: list[FloatArray]) -> None:
        """Warn as for a file."""
        samples = Samples(np.vstack(first), self.rate, _TITLE)
        excerpt = Recording(
            samples, *self._given, exclude=self._exclude, convention=self._convention
        )
        for _ in excerpt.blocks():
            pass

    def blocks(self) -> Iterator[FloatArray]:
        """The array's channels. The first seconds are checked on the way."""
        first, frames = list[FloatArray](), 0
        for x in self._source.blocks():
            if frames < _CHECKED_SECONDS * self.rate:
                first.append(x)
            frames += len(x)
            yield self._map.apply(x)
            if first and frames >= _CHECKED_SECONDS * self.rate:
                self._check(first)
                first.clear()
        if first:
            self._check(first)
        if not frames:
            raise ValueError(f"{_TITLE} holds no samples.")
