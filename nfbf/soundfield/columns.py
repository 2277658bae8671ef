"""The two ways to fill a bank's columns: a stream for one focus, or shared filters for many."""

from abc import ABC, abstractmethod

import numpy as np

from nfbf_core.beam import ModalForm
from nfbf_core.common import ComplexArray, FloatArray
from nfbf_core.engines import Stream
from nfbf_core.engines.base import not_finite
from nfbf_core.engines.recursive import RecursiveStream
from nfbf_core.harmonics import real_harmonics

from .biquads import make_biquads
from .sharing import harmonics_in_use, order_of

_CHUNK = 2048  # frames whose signals stay in the cache between the three steps


class Columns(ABC):
    """Some of a bank's foci as they run. `stream` is that of the first."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream

    @abstractmethod
    def reset(self) -> None:
        """Forget the input so far."""

    @abstractmethod
    def run(self, x: FloatArray, out: FloatArray) -> None:
        """Put the next frames of output into `out`, shape (frames, foci)."""

    @abstractmethod
    def channel_weights(self, f: FloatArray) -> ComplexArray:
        """As `Stream.channel_weights`, with shape (foci, frequencies, channels)."""


class OneColumn(Columns):
    """A beam's own stream, delayed until its latency is `latency`."""

    def __init__(self, stream: Stream, latency: int) -> None:
        super().__init__(stream)
        self._waiting: FloatArray = np.zeros(latency - stream.latency)

    def reset(self) -> None:
        self.stream.reset()
        self._waiting = np.zeros_like(self._waiting)

    def run(self, x: FloatArray, out: FloatArray) -> None:
        queue = np.append(self._waiting, self.stream.process(x))
        out[:, 0], self._waiting = queue[: len(x)], queue[len(x) :].copy()

    def channel_weights(self, f: FloatArray) -> ComplexArray:
        return self.stream.channel_weights(f)[None]


class SharedColumns(Columns):
    """The paper's Fig. 3: encode, filter each coefficient once, and steer with one matrix.

    A vector sensor gives two signals for each coefficient, which are added before the steering.
    """

    def __init__(self, stream: RecursiveStream, form: ModalForm, foci: FloatArray) -> None:
        super().__init__(stream)
        of_rows, encoders, harmonics = harmonics_in_use(form), [], []
        for gains in form.bank.gains:  # of one filter, shape (rows, runs), with one row in use
            row = int(gains.any(axis=1).argmax())
            encoders.append(np.kron(gains[row], form.encoder[of_rows[row]]))
            harmonics.append(of_rows[row])
        self._counts = [len(each) for each in harmonics]
        self._biquads = make_biquads(stream.sos, self._counts)

        encoder, signals = np.vstack(encoders).T, np.concatenate(harmonics)
        self._coefficients = np.unique(signals).size
        steering = real_harmonics(order_of(form), foci).T[signals[: self._coefficients]]
        self._matrices = {
            char: (np.ascontiguousarray(encoder, char), np.ascontiguousarray(steering, char))
            for char in "fd"
        }
        self._filters = stream.filter_responses
        self.reset()

    def reset(self) -> None:
        self._state = self._biquads.at_rest()

    def run(self, x: FloatArray, out: FloatArray) -> None:
        encoder, steering = self._matrices[x.dtype.char]
        state, count = self._state, self._coefficients
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(0, len(x), _CHUNK):
                signals = x[start : start + _CHUNK] @ encoder
                state = self._biquads.run(signals, state)
                if signals.shape[1] > count:
                    signals = signals[:, :count] + signals[:, count:]
                if not np.isfinite(signals.sum()):
                    raise not_finite(x)
                np.matmul(signals, steering, out=out[start : start + _CHUNK])
        self._state = state

    def channel_weights(self, f: FloatArray) -> ComplexArray:
        encoder, steering = self._matrices["d"]
        filters = np.repeat(self._filters(f), self._counts, axis=1)
        each_signal = np.tile(steering, (encoder.shape[1] // self._coefficients, 1))
        return (each_signal.T[:, None] * filters) @ encoder.T
