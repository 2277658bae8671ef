"""A recording as an array's channels: picked, levelled, and read in blocks."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from nfbf_core.arrays import AnyArray, require_array
from nfbf_core.common import FloatArray

from ..audio.naming import Inputs
from ..audio.take import Samples, Take
from ..checks.diagnosis import Diagnosis
from ..checks.spectra import band_spectra
from .channels import linear_gains, pick_channels, positions_of, without

Progress = Callable[[float], None] | None

_VALUES_IN_A_BLOCK = 1 << 21


class Stages:
    """One `progress` for work in stages, of which it is not known beforehand how many will run."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._taken, self._shown = progress, 0.0, 0.0

    def next(self, share: float) -> Callable[[float], None]:
        """The progress of a stage that takes this share of all that is left."""
        start, span = self._taken, share * (1 - self._taken)
        self._taken += span

        def report(done: float) -> None:
            self._shown = max(self._shown, min(round(start + span * done, 6), 1))
            if self._progress:
                self._progress(self._shown)

        return report


class Recording:
    """The channels that `array` needs, checked on the way. The arguments are as in `enhance`.

    Attributes
    ----------
    array
        The array without the sensors in `exclude`.
    levels
        Each channel's RMS about its mean, before the gains, once `blocks` has run.
    faulty
        The channels of `array`, from 0, that `blocks` found dead or at odds with the rest.
    fits
        False if `blocks` warned that the whole recording does not fit the array.
    """

    def __init__(
        self,
        inputs: Inputs | Samples,
        array: AnyArray,
        channels: Sequence[int] | None = None,
        gains_db: ArrayLike | None = None,
        *,
        exclude: Iterable[int] = (),
        join: bool = False,
    ) -> None:
        self.array: AnyArray = require_array(array)
        self._take = inputs if isinstance(inputs, Samples) else Take(inputs, join, array.channels)
        self.paths, self.rate, self.frames = self._take.paths, self._take.rate, self._take.frames
        self._picked = pick_channels(self._take.title, self._take.channels, array, channels)
        self._gains, self._checked = linear_gains(gains_db, array.channels), False
        self._drop(positions_of(exclude, self._picked))

    def _drop(self, channels: Sequence[int]) -> None:
        self.array, self._picked, self._gains = without(
            self.array, self._picked, self._gains, channels
        )
        self.levels: FloatArray = np.zeros(len(self._picked))
        self.faulty: list[int] = []
        self.fits = True

    @property
    def numbers(self) -> list[int]:
        """Each channel's number in the file, from 1."""
        return [each + 1 for each in self._picked]

    def without_faults(self) -> "Recording":
        """The recording without its `faulty` channels, or itself if too few would remain."""
        sound = copy.copy(self)
        try:
            sound._drop(self.faulty)
        except ValueError:
            return self
        return sound if self.faulty else self

    def read(self, start: int, frames: int) -> FloatArray:
        """The picked channels as they are, with no gains and no checks."""
        return self._take.read(start, frames, self._picked)

    def heard_array(self, distance: float = 1.0) -> AnyArray:
        """`array`, with what this recording shows of its encoder. See `AnyArray.as_recorded`."""

        def read(start: int, frames: int) -> FloatArray:
            return self.read(start, frames) * self._gains

        return self.array.as_recorded(lambda: band_spectra(read, self.frames, self.rate), distance)

    def _read_ahead(self) -> Iterator[tuple[int, FloatArray]]:
        """Decoding takes as long as all the rest, so another thread decodes the next block."""
        size = max(_VALUES_IN_A_BLOCK // self._take.channels, 4096)
        with ThreadPoolExecutor(1) as pool:
            coming = pool.submit(self.read, 0, size)
            for start in range(0, self.frames, size):
                x, coming = coming.result(), pool.submit(self.read, start + size, size)
                yield start, x

    def blocks(self, progress: Progress = None) -> Iterator[FloatArray]:
        """The samples, in float32. At the end of the first pass, it warns of what is wrong."""
        names = [self._take.name(each) for each in self._picked]
        diagnosis = None if self._checked else Diagnosis(self.array, self.rate, self.frames, names)
        for start, x in self._read_ahead():
            if diagnosis:
                diagnosis.add(x, start, self._take.title)
            yield x if (self._gains == 1).all() else x * self._gains
            if progress:
                progress((start + len(x)) / self.frames)
        if diagnosis:
            self.levels, self._checked = diagnosis.levels, True
            self.faulty = diagnosis.report(self._gains)
            self.fits = diagnosis.fits
