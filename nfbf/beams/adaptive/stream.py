"""The adaptive beam as a causal stream: a fixed beam, plus filters that are learned beside it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nfbf_core.beam import Beam
from nfbf_core.common import ComplexArray, FloatArray, positive
from nfbf_core.engines import Stream
from nfbf_core.engines.circuit import Circuit, Finite
from nfbf_core.engines.taps import taps_response
from nfbf_core.protocols import Learning, Steering

from ..fitted.causal import default_lookahead
from ..moving import require_moderate
from .partitioned import Convolver, Partitions
from .teaching import Teacher, block_and_length, fixed_beam, mixing_for

_REMEMBERED = 8.0  # s of input from which a round learns
_SPARE = 2.0  # s more are held, so that `process` can write while `learn` copies
_LONGEST_LATENCY = 1.4e-3  # s


@dataclass(frozen=True, eq=False)
class Lesson:
    """All that defines a `Teacher`. It can be pickled, so that another process may learn."""

    beam: Beam
    rate: float
    latency: int
    mixing: FloatArray

    def teacher(self) -> Teacher:
        """This takes about as long as a round."""
        return Teacher(self.beam, self.rate, self.latency, self.mixing)


Teach = Callable[[Lesson, FloatArray], FloatArray | None]
"""From a lesson and the recent input to `Teacher.filters`."""


class Tutor:
    """A `Teach` that keeps its teacher for as long as the lesson stays the same."""

    def __init__(self) -> None:
        self._known: tuple[Lesson, Teacher] | None = None

    def __call__(self, lesson: Lesson, x: FloatArray) -> FloatArray | None:
        if self._known is None or self._known[0] is not lesson:
            self._known = lesson, lesson.teacher()
        with np.errstate(all="ignore"):  # filters that are not finite are dropped
            return self._known[1].filters(x)


class _History:
    """The recent input. One thread adds to it while another reads, with no lock."""

    def __init__(self, rate: float, channels: int) -> None:
        self._kept, self._spare = round(_REMEMBERED * rate), round(_SPARE * rate)
        # np.zeros would leave the memory to be mapped at the first write, in the audio's thread.
        self._ring = np.full((self._kept + self._spare, channels), 0, np.float32)
        self._begun = self.frames = 0

    def add(self, x: FloatArray) -> None:
        end, x = self.frames + len(x), x[-len(self._ring) :]
        self._begun, start = end, (end - len(x)) % len(self._ring)
        fitting = min(len(x), len(self._ring) - start)
        self._ring[start : start + fitting] = x[:fitting]
        self._ring[: len(x) - fitting] = x[fitting:]
        self.frames = end

    def recent(self) -> FloatArray:
        end = self.frames
        first = max(end - self._kept, 0)
        x = self._ring.take(np.arange(first, end) % len(self._ring), axis=0)
        overwritten = max(self._begun - len(self._ring) - first, 0)
        return x[overwritten:]


class AdaptiveStream(Stream):
    """Get one from `AdaptiveBeam.stream`. Its `response` is that of the latest filters.

    Attributes
    ----------
    learned_at
        How many seconds of input it had heard when it last learned, or None.
    error_db
        That of the fixed beam's stream.
    """

    def __init__(self, beam: Beam, sample_rate: float, lookahead: int | None) -> None:
        rate = positive("the sample rate", sample_rate)
        if lookahead is None:
            lookahead = min(default_lookahead(beam, rate), int(_LONGEST_LATENCY * rate))
        self._fixed = fixed_beam(beam).steerable(rate, lookahead)
        super().__init__(beam, np.eye(beam.array.channels), rate, self._fixed.band)
        self.latency, self.error_db = self._fixed.latency, self._fixed.error_db
        self._lesson = Lesson(beam, rate, self.latency, mixing_for(beam))
        self._block, self._length = block_and_length(rate)
        self._tutor = Tutor()
        self.reset()

    @property
    def steering(self) -> Steering:
        return self

    @property
    def learning(self) -> Learning:
        return self

    def circuit(self) -> Circuit | None:
        """The fixed beam, and the filters that were learned last."""
        fixed, filters = self._fixed.circuit(), self._convolver.wanted
        if filters is None or fixed is None or fixed.recursive is None:
            return fixed
        on_fixed, on_signals = filters.taps[0].astype(float), filters.taps[1:].astype(float)
        on_fixed[0] += 1
        then = np.convolve(fixed.recursive.then, on_fixed)
        return Circuit(replace(fixed.recursive, then=then), Finite(self._lesson.mixing, on_signals))

    def reset(self) -> None:
        """Forget the input so far, and all that was learned from it."""
        self._fixed.reset()
        self._convolver = Convolver(1 + len(self._lesson.mixing), self._length, self._block)
        self._history = _History(self.sample_rate, self.channels)
        self.learned_at: float | None = None

    def move_to(self, focus: ArrayLike) -> None:
        """Fade over to the fixed beam for x, y, z. The next `learn` is for that focus."""
        beam = replace(self.beam, focus=focus)
        self._fixed.move_to(focus)
        self.beam, self._lesson = beam, replace(self._lesson, beam=beam)
        self._convolver.wanted, self.learned_at = None, None

    def learn(self, teach: Teach | None = None) -> bool:
        """One round on the last 8 s of input, in the caller's thread. `process` never waits for it.

        It says whether new filters fade in. If the sound is too short or silent, or the round
        fails, the old ones stay. `teach` may do the work elsewhere, such as in another process.
        """
        lesson, convolver, history = self._lesson, self._convolver, self._history
        seconds = history.frames / self.sample_rate
        try:
            taps = (teach or self._tutor)(lesson, history.recent())
        except (ArithmeticError, ValueError, MemoryError) as error:  # LinAlgError is a ValueError
            logging.getLogger(__name__).info(f"a round of learning failed, and is dropped: {error}")
            return False
        if taps is None:
            return False
        filters = Partitions(taps, self._block)
        if lesson is not self._lesson or convolver is not self._convolver:  # moved, or reset
            return False
        convolver.wanted, self.learned_at = filters, seconds
        return True

    def _run(self, x: FloatArray) -> FloatArray:
        require_moderate(x, self._not_finite)
        fixed = self._fixed.process(x)
        signals = np.empty((1 + len(self._lesson.mixing), len(x)))
        signals[0], signals[1:] = fixed, self._lesson.mixing @ x.T
        self._history.add(x)
        return (fixed + self._convolver.run(signals)).astype(x.dtype, copy=False)

    def _realised(self, frequencies: FloatArray) -> ComplexArray:
        delay = np.exp(-2j * np.pi * frequencies * self.latency / self.sample_rate)
        fixed = self._fixed.channel_weights(frequencies) * delay[:, None]
        if (filters := self._convolver.wanted) is None:
            return fixed
        added = taps_response(filters.taps, frequencies, self.sample_rate)
        return fixed * (1 + added[:, :1]) + added[:, 1:] @ self._lesson.mixing
