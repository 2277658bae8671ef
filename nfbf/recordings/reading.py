"""A recording as an array's channels: picked, levelled, and read in blocks."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nfbf_core.arrays import AnyArray, require_array
from nfbf_core.common import FloatArray

from ..audio.audio_file import warn
from ..audio.naming import Inputs
from ..audio.take import Samples, Take
from ..checks.devices import rotated_start
from ..checks.diagnosis import Diagnosis
from ..checks.spectra import band_spectra
from .channels import ChannelMap, note_twin, pick_channels
from .conventions import check_convention, settled, to_ambix

Progress = Callable[[float], None] | None

_VALUES_IN_A_BLOCK = 1 << 21
_LOOP_BACK = 2  # channels
_EXCERPTS = 5  # of a second each, in which to look for those


def _fits(array: AnyArray, chosen: Sequence[int] | None, count: int) -> bool:
    """Whether a track of `count` channels holds what the array needs."""
    try:
        pick_channels("", count, array, chosen)
    except ValueError:
        return False
    return True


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
    levels
        Each channel's RMS about its mean, before the gains, once `blocks` has run.
    faulty
        The channels of `array`, from 0, that `blocks` found dead or at odds with the rest.
    fits
        False if `blocks` warned that the whole recording does not fit the array.
    is_rotated
        Whether it warned that a driver rotated the channels. Other advice would then mislead.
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
        convention: str | None = None,
    ) -> None:
        to_ambix(
            convention, require_array(array)
        )  # a wrong one is refused before any input is read
        if isinstance(inputs, Samples):
            self._take: Samples | Take = inputs
        else:
            self._take = Take(inputs, join, array.channels, partial(_fits, array, channels))
        self.paths, self.rate, self.frames = self._take.paths, self._take.rate, self._take.frames
        self.has_mono_files = self._take.has_mono_files
        title, count = self._take.title, self._take.channels
        self._convention = settled(title, self._take.convention, convention, array)
        self._map = ChannelMap.of(title, count, array, channels, gains_db, self._convention)
        self._checked = False
        self.is_rotated = channels is None and self._warn_if_rotated()
        if self.paths and channels is None:
            note_twin(title, count, array)
        self._use(self._map.excluding(exclude))

    @property
    def array(self) -> AnyArray:
        """The array without the sensors in `exclude`."""
        return self._map.array

    def _warn_if_rotated(self) -> bool:
        """The ReSpeaker 6-Mic's driver often starts a file in the middle of a frame."""
        count, microphones = self._take.channels, self.array.channels
        if (count, self._map.picked) != (microphones + _LOOP_BACK, list(range(microphones))):
            return False
        starts = np.linspace(0, max(self.frames - self.rate, 0), _EXCERPTS).astype(int)
        excerpts = [self._take.read(at, self.rate, list(range(count))) for at in set(starts)]
        if start := rotated_start(np.vstack(excerpts), self.rate, microphones):
            numbers = ",".join(str((start + each) % count + 1) for each in range(microphones))
            warn(
                f"the driver seems to have rotated the channels of {self._take.title}: its two "
                f"loop-back channels are not the last. Try --channels {numbers}."
            )
        return bool(start)

    def _use(self, channel_map: ChannelMap) -> None:
        self._map = channel_map
        self.levels: FloatArray = np.zeros(len(self._map.picked))
        self.faulty: list[int] = []
        self.fits = True

    @property
    def numbers(self) -> list[int]:
        """Each channel's number in the file, from 1."""
        return self._map.numbers

    def without_faults(self) -> "Recording":
        """The recording without its `faulty` channels, or itself if too few would remain."""
        sound = copy.copy(self)
        try:
            sound._use(self._map.without(self.faulty))
        except ValueError:
            return self
        return sound if self.faulty else self

    def read(self, start: int, frames: int) -> FloatArray:
        """The picked channels as they are, with no gains and no checks."""
        return self._take.read(start, frames, self._map.picked)

    def _levelled(self, start: int, frames: int) -> FloatArray:
        return self.read(start, frames) * self._map.gains

    def heard_array(self, distance: float = 1.0) -> AnyArray:
        """`array`, with what this recording shows of its encoder. See `AnyArray.as_recorded`."""
        spectra = partial(band_spectra, self._levelled, self.frames, self.rate)
        return self.array.as_recorded(spectra, distance)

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
        names = [self._take.name(each) for each in self._map.picked]
        diagnosis = None if self._checked else Diagnosis(self.array, self.rate, self.frames, names)
        for start, x in self._read_ahead():
            if diagnosis:
                diagnosis.add(x, start, self._take.title)
            yield x if (self._map.gains == 1).all() else x * self._map.gains
            if progress:
                progress((start + len(x)) / self.frames)
        if diagnosis:
            self.levels, self._checked = diagnosis.levels, True
            self.faulty = [] if self.is_rotated else diagnosis.report(self._map.gains)
            self.fits = diagnosis.fits and not self.is_rotated
            if self._convention is None:
                check_convention(
                    self._take.title, self._levelled, self.frames, self.rate, self.array
                )
