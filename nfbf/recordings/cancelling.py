"""A take without the sound of the device's own loudspeaker, whose signal some channels hold."""

import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from nfbf_core.common import FloatArray

from ..audio.audio_file import warn
from ..audio.take import Samples, Take
from ..beams.adaptive.transform import Overlaps
from ..sources.activity.coverage import Meter
from ..spatial.echo import HOP, PAST, echo_delay, echo_in

_DELAYS = -0.05, 0.5  # s by which an echo may lag its reference; a driver can record that late
_TRIED = 5  # excerpts of some seconds, in which to look for an echo
_EXCERPT = 3  # s

# What remains of an echo is known by its level: up to so many decibels above the usual residue, but
# always so many below the echo. Distortion and a step in the volume reach the second pair.
_SURELY_RESIDUE_DB = 6.0, 14.0
_MAYBE_RESIDUE_DB = 25.0, 10.0
_RESIDUE_FRAMES = 6, 42  # of the meter, before and after an echo


def _delay(microphone: FloatArray, references: FloatArray, rate: int) -> int | None:
    if not references.any() or not np.isfinite([microphone.sum(), references.sum()]).all():
        return None
    earliest, latest = (round(each * rate) for each in _DELAYS)
    return echo_delay(microphone, references, earliest, latest)


def is_heard(take: Take | Samples, microphone: int, references: list[int]) -> bool:
    """Whether a microphone clearly hears what these channels hold. All count from 0."""
    size = _EXCERPT * take.rate
    for start in {*np.linspace(0, max(take.frames - size, 0), _TRIED).astype(int).tolist()}:
        x = take.read(start, size, [microphone, *references])
        if _delay(x[:, 0], x[:, 1:], take.rate) is not None:
            return True
    return False


@dataclass(frozen=True)
class _Result:
    ratios_db: FloatArray
    """What is left over what was removed, in frames `step` seconds apart."""

    usual_db: float
    """That ratio while the echo is loud and nobody speaks."""

    step: float
    loudest: FloatArray


class Cancelled:
    """The `microphones` of a take, less their echo of its `references`. Both count from 0.

    A recording is read several times, so the result is made once, into a temporary file.
    """

    def __init__(self, take: Take | Samples, microphones: list[int], references: list[int]) -> None:
        self._take, self._microphones, self._references = take, microphones, references
        self._file, self._lock = tempfile.TemporaryFile(prefix="nfbf-"), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def _padded(self, start: int, end: int, channels: list[int]) -> FloatArray:
        """With silence outside the take."""
        x = self._take.read(max(start, 0), max(end, 0) - max(start, 0), channels)
        if not np.isfinite(x).all():
            raise ValueError(f"{self._take.title} holds NaN or infinity.")
        before = min(max(-start, 0), end - start)
        return np.pad(x, ((before, end - start - before - len(x)), (0, 0)))

    def _echoes(self, spans: list[tuple[int, int]], hop: int) -> Iterator[FloatArray]:
        """For each span, shape (microphones, frames). A driver's delay may change on the way."""
        delay = 0
        for start, end in spans:
            x = self._padded(start, end, self._microphones)
            loudest = x[:, x.std(axis=0).argmax()]
            found = _delay(loudest, self._padded(start, end, self._references), self._take.rate)
            delay = delay if found is None else found
            played = self._padded(start - delay - PAST * hop, end - delay, self._references)
            yield echo_in(x, played, hop).T

    @cached_property
    def _result(self) -> _Result:
        """This writes the file."""
        rate, start, clipped = self._take.rate, 0, 0
        hop = fft.next_fast_len(round(HOP * rate), real=True)
        overlaps, of_echo, of_rest = (
            Overlaps(self._take.frames, rate, hop),
            Meter(rate),
            Meter(rate),
        )
        loudest: FloatArray = np.zeros((1, len(self._microphones)))
        for echo in overlaps.joined(self._echoes(overlaps.spans, hop)):
            x = self._take.read(start, echo.shape[1], self._microphones)
            rest = (x - echo.T).astype(np.float32, order="C")
            self._file.write(rest.data)
            of_echo.add(echo[0])
            of_rest.add(rest[:, 0])
            start += len(x)
            clipped += int(np.sum(abs(abs(x[echo.any(axis=0)]) - 1) < 1e-3))
            loudest = max(loudest, echo.T, key=lambda each: float(np.linalg.norm(each)))
        if clipped >= 3:
            warn("the microphones clip, and no clipped echo can be removed. Turn the volume down.")

        # The residue of an echo dies away later than the echo itself.
        before, after = _RESIDUE_FRAMES
        echo = ndimage.maximum_filter1d(
            of_echo.power.sum(axis=0), before + after + 1, origin=(after - before) // 2
        )
        rest = ndimage.uniform_filter1d(of_rest.power.sum(axis=0), 5)
        if not echo.any():
            return _Result(np.full(1, np.inf), 0.0, of_echo.step, loudest)
        ratios_db = 10 * np.log10(np.maximum(rest, 1e-300)) - 10 * np.log10(echo + 1e-300)
        ratios_db[echo == 0] = np.inf
        usual_db = np.percentile(ratios_db[echo >= np.median(echo[echo > 0])], 25)
        return _Result(ratios_db, float(usual_db), of_echo.step, loudest)

    def read(self, start: int, frames: int, picked: Sequence[int]) -> FloatArray:
        """As a take's, for some of the microphones."""
        count = len(self._microphones)
        with self._lock:
            _ = self._result
            self._file.seek(4 * count * start)
            x = np.frombuffer(self._file.read(4 * count * frames), np.float32).reshape(-1, count)
        return x[:, self._columns(picked)]

    def _columns(self, picked: Sequence[int]) -> list[int]:
        return [self._microphones.index(each) for each in picked]

    def loudest_echo(self, picked: Sequence[int]) -> FloatArray:
        """Some seconds of what was removed from these microphones."""
        return self._result.loudest[:, self._columns(picked)]

    def is_residue(self, times: FloatArray, surely: bool) -> NDArray[np.bool_]:
        """Whether the sound that is left at these times is, or may be, what remains of the echo."""
        result = self._result
        above_usual_db, below_echo_db = _SURELY_RESIDUE_DB if surely else _MAYBE_RESIDUE_DB
        ratios_db = result.ratios_db.take(np.rint(times / result.step).astype(int), mode="clip")
        return ratios_db < min(result.usual_db + above_usual_db, -below_echo_db)
