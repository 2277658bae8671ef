"""A recording as an array's channels: picked, levelled, and read in blocks."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nfbf_core.arrays import AnyArray, require_array
from nfbf_core.common import FloatArray

from ..audio.audio_file import note, warn
from ..audio.naming import Inputs
from ..audio.take import Samples, Take
from ..checks.advice import advise
from ..checks.devices import rotated_start
from ..checks.diagnosis import Diagnosis
from ..checks.health import Health
from ..checks.spectra import band_spectra
from .cancelling import Cancelled, is_heard
from .channels import ChannelMap, note_twin, pick_channels, reference_places, with_spare_channels
from .codecs import bass_only, settle_order
from .conventions import check_convention, settled, to_ambix
from .flat_ambisonics import FlatAmbisonics, lacks_height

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
    channel_map
        From the input's channels to those of `array`.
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
        reference: Sequence[int] | None = None,
    ) -> None:
        to_ambix(convention, require_array(array))  # a wrong one is refused before any is read
        if isinstance(inputs, Samples):
            self._take: Samples | Take = inputs
        else:
            self._take = Take(inputs, join, array.channels, partial(_fits, array, channels))
        self.paths, self.rate, self.frames = self._take.paths, self._take.rate, self._take.frames
        self.has_mono_files, self.stamp = self._take.has_mono_files, self._take.stamp
        title, count = self._take.title, self._take.channels
        self._convention = settled(title, self._take.convention, convention, array)
        if channels is None:
            channels = with_spare_channels(count, array, reference)
        self._whole_map = ChannelMap.of(title, count, array, channels, gains_db, self._convention)
        if isinstance(self._take, Take):
            settle_order(self._take, self._whole_map)
        self.is_rotated = channels is None and self._warn_if_rotated()
        if self.paths and channels is None:
            note_twin(title, count, array)
        self.channel_map = self._whole_map.excluding(exclude)

        self._cancelled: Cancelled | None = None
        if places := reference_places(() if reference is None else reference, self._whole_map):
            self._cancelled = Cancelled(self._take, self.channel_map.picked, places)
        elif channels is None and not self.is_rotated:
            self._note_loop_back()
        self._health: Health | None = None
        self._mended: Recording | None = None

    def _warn_if_rotated(self) -> bool:
        """The ReSpeaker 6-Mic's driver often starts a file in the middle of a frame."""
        count, microphones = self._take.channels, self._whole_map.array.channels
        if (count, self._whole_map.picked) != (microphones + _LOOP_BACK, list(range(microphones))):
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

    def _note_loop_back(self) -> None:
        """A board records what it plays on the channels after its microphones."""
        spare = list(range(max(self._whole_map.picked) + 1, self._take.channels))
        if spare and is_heard(self._take, self.channel_map.picked[0], spare):
            note(
                "the microphones hear what the device itself plays. To remove that, give "
                f"--reference {','.join(str(each + 1) for each in spare)}."
            )

    @property
    def array(self) -> AnyArray:
        """The array without the sensors in `exclude`."""
        return self.channel_map.array

    @property
    def numbers(self) -> list[int]:
        """Each channel's number in the file, from 1."""
        return self.channel_map.numbers

    @property
    def health(self) -> Health:
        """What is wrong with the channels. It reads them all, unless `blocks` has done so."""
        if self._health is None:
            for _ in self.blocks():
                pass
        assert self._health
        return self._health

    @property
    def levels(self) -> FloatArray:
        """Each channel's RMS about its mean, before the gains."""
        return self.health.levels

    @property
    def faulty(self) -> list[int]:
        """The channels of `array`, from 0, that are better left out."""
        return self.health.left_out

    @property
    def fits(self) -> bool:
        """False if the whole recording does not fit the array."""
        return self.health.fits

    @property
    def tells_direction(self) -> bool:
        """False if the channels are copies of one signal, or all but one are."""
        return not self.health.copies or self.array.channels - len(self.faulty) > 1

    def is_residue(self, times: FloatArray, surely: bool = True) -> NDArray[np.bool_]:
        """Whether the sound at these times is, or may be, what remains of the device's own echo."""
        if self._cancelled is None:
            return np.zeros(len(times), bool)
        return self._cancelled.is_residue(times, surely)

    def own_echo(self) -> FloatArray | None:
        """Some seconds of the echo that was removed, with the gains, if there is a reference."""
        if self._cancelled is None:
            return None
        return self._cancelled.loudest_echo(self.channel_map.picked) * self.channel_map.gains

    def examined(self) -> Health:
        """`health`, with no warning."""
        diagnosis = self._diagnosis()
        for start, x in self._read_ahead():
            diagnosis.add(x, start, self._take.title)
        return self._verdict(diagnosis)

    def mended(self) -> "Recording":
        """With its channels evened out, and without the faulty ones if enough others remain.

        It says what it did, unless `blocks` has already warned of those faults.
        """
        if self._mended:
            return self._mended
        health = self._health or self.examined()
        sound = self._mended = copy.copy(self)
        sound.channel_map, sound._mended = self.channel_map.scaled(health.corrections), sound
        sound._health = health
        with suppress(ValueError):
            sound.channel_map = sound.channel_map.without(health.left_out)
            kept = self.array.channels_without(health.left_out)
            sound._health = Health(health.levels[kept], np.ones(len(kept)), fits=health.fits)
        if self._health is None:
            self._conclude(health, is_mended=sound._health is not health)
        if lacks_height(self.array, health.levels):
            note("the Z channel is empty, so the sources' height is unknown.")
            sound.channel_map = replace(sound.channel_map, array=FlatAmbisonics(1, self.array.name))
        return sound

    without_faults = mended  # its released name

    def advise(self, health: Health, is_mended: bool = False) -> None:
        """Warn of these faults."""
        gains = dict(zip(self._whole_map.picked, self._whole_map.gains, strict=True))
        for place, factor in zip(self.channel_map.picked, health.corrections, strict=True):
            gains[place] *= factor
        gains_db = ",".join(f"{20 * np.log10(each):z.1f}" for each in gains.values())
        advise(health, self.array.name, self._names, gains_db, is_mended)

    @property
    def _names(self) -> list[str]:
        return [self._take.name(each) for each in self.channel_map.picked]

    def _diagnosis(self) -> Diagnosis:
        return Diagnosis(self.array, self.rate, self.frames, self._names)

    def _verdict(self, diagnosis: Diagnosis) -> Health:
        if self.is_rotated:
            return Health(diagnosis.levels, np.ones(self.array.channels), fits=False)
        health, picked = diagnosis.health(self.channel_map.gains), self.channel_map.picked
        subwoofer = bass_only(self._take, picked) if isinstance(self._take, Take) else None
        return health if subwoofer is None else health.with_subwoofer(subwoofer)

    def _conclude(self, health: Health, is_mended: bool = False) -> None:
        self._health = health
        if not self.is_rotated:
            self.advise(health, is_mended)
        self.check_convention()

    def check_convention(self) -> None:
        """Warn if Ambisonics that nobody has stated the convention of does not look like AmbiX."""
        if self._convention is None:
            check_convention(self._take.title, self._levelled, self.frames, self.rate, self.array)

    def read(self, start: int, frames: int) -> FloatArray:
        """The picked channels, less any echo of the reference, with no gains and no checks."""
        return (self._cancelled or self._take).read(start, frames, self.channel_map.picked)

    def in_memory(self, samples: np.ndarray) -> FloatArray:
        """The array's channels, with no checks, if the input is `samples`. Doubles stay doubles."""
        if self._cancelled:
            return self._levelled(0, self.frames)
        return samples if self.channel_map.changes_nothing else self.channel_map.apply(samples)

    def _levelled(self, start: int, frames: int) -> FloatArray:
        return self.read(start, frames) * self.channel_map.gains

    def heard_array(self, distance: float = 1.0) -> AnyArray:
        """`array`, with what this recording shows of its encoder. See `AnyArray.as_recorded`."""
        spectra = partial(band_spectra, self._levelled, self.frames, self.rate)
        return self.array.as_recorded(spectra, distance)

    def _read_ahead(self) -> Iterator[tuple[int, FloatArray]]:
        """Decoding takes as long as all the rest, so another thread decodes the next block."""
        size = max(_VALUES_IN_A_BLOCK // self._take.channels, 4096)
        self.read(0, 1)  # an echo is removed at the first read, which Ctrl-C must be able to stop
        with ThreadPoolExecutor(1) as pool:
            coming = pool.submit(self.read, 0, size)
            for start in range(0, self.frames, size):
                x, coming = coming.result(), pool.submit(self.read, start + size, size)
                yield start, x

    def blocks(self, progress: Progress = None) -> Iterator[FloatArray]:
        """The samples, in float32. At the end of the first pass, it warns of what is wrong."""
        diagnosis, gains = None if self._health else self._diagnosis(), self.channel_map.gains
        for start, x in self._read_ahead():
            if diagnosis:
                diagnosis.add(x, start, self._take.title)
            yield x if (gains == 1).all() else x * gains
            if progress:
                progress((start + len(x)) / self.frames)
        if diagnosis:
            self._conclude(self._verdict(diagnosis))
