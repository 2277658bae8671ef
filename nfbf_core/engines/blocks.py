"""Run a mixing matrix and a state-space system as matrix products, so that BLAS does the work.

A block of frames acts on the output and on the state through two fixed matrices. So all blocks go
through one product, and only the states at their edges need a recursion. States are always float64.
"""

import numpy as np
from scipy.linalg.blas import ddot, dgemm, dgemv

from ..common import FloatArray
from .filters import Mixer

BLOCK = 32  # frames
CHUNK = 1024 * BLOCK  # frames whose intermediate results stay in the cache
_GROUP = 32  # blocks in one product
_FEW_BLOCKS = 4 * BLOCK  # up to here, one block at a time is faster

StateSpace = tuple[FloatArray, FloatArray, FloatArray, FloatArray]
Result = tuple[FloatArray, FloatArray | None]

# Values below these are dropped, since subnormal numbers are slow on some processors.
_NEGLIGIBLE = {"f": 1e-30, "d": 1e-140}
_LARGEST_SQUARE = {"f": 1e76, "d": 1e300}


def flushed(values: FloatArray, char: str = "d") -> FloatArray:
    """`values` in the type `char`, with the negligible ones as zero."""
    return np.where(abs(values) < _NEGLIGIBLE[char], 0, values).astype(char)


class BlockRunner:
    """signals = mixing · x;  y = C · state + D · signals;  next state = A · state + B · signals.

    It holds no state. This is the reference; `CompiledRunner` is faster, and needs Numba.
    """

    def __init__(self, mixer: Mixer, system: StateSpace) -> None:
        self._a, b, c, d = system
        self.states = len(b)
        self._mixer, self._mixing = mixer, np.asfortranarray(mixer.mixing)
        observed, driven = [c[0]], [b]
        for _ in range(BLOCK - 1):
            observed.append(observed[-1] @ self._a)
            driven.append(self._a @ driven[-1])
        self._observed, self._driven = np.transpose(observed).copy(), np.array(driven)
        self._impulse = np.vstack([d, self._observed.T[:-1] @ b])
        self._leaps = [np.linalg.matrix_power(self._a, BLOCK).T]
        while BLOCK << len(self._leaps) <= CHUNK:
            self._leaps.append(flushed(self._leaps[-1] @ self._leaps[-1]))
        self._short: dict[int, tuple[FloatArray, FloatArray]] = {}
        self._long: dict[str, tuple[FloatArray, FloatArray, FloatArray]] = {}

    def _from_signals(self, frames: int) -> FloatArray:
        """What each signal at each frame adds to the outputs and then to the final state."""
        lags = np.arange(frames) - np.arange(frames)[:, None]
        outputs = np.where(lags[..., None] >= 0, self._impulse[abs(lags)], 0)
        return np.hstack([outputs, self._driven[frames - 1 :: -1]]).swapaxes(1, 2)

    def _from_state(self, frames: int) -> FloatArray:
        """What the state gives the outputs and then the final state, shape (those, states)."""
        return np.vstack([self._observed.T[:frames], np.linalg.matrix_power(self._a, frames)])

    def _from_steered(self, frames: int) -> FloatArray:
        """`_from_signals` for the steered runs, shape (frames, runs, rows, outputs and states)."""
        return np.einsum("fso,sur->fruo", self._from_signals(frames), self._mixer.gains)

    def run(self, x: FloatArray, state: FloatArray) -> Result:
        """The output and the next state, or None for that if a result is not finite."""
        if len(x) <= BLOCK:
            return self._run_short(x, state)
        y, start = np.empty(len(x), x.dtype.char), 0
        with np.errstate(invalid="ignore", over="ignore"):
            while (left := len(x) - start) > 0:
                if left > _FEW_BLOCKS:
                    part = slice(start, start + min(left - left % BLOCK, CHUNK))
                    after = self._run_long(x[part], state, y[part])
                else:
                    part = slice(start, start + min(left, BLOCK))
                    y[part], after = self._run_short(x[part], state)
                if after is None:
                    return y, None
                state, start = after, part.stop
        return y, state

    def _run_short(self, x: FloatArray, state: FloatArray) -> Result:
        """The output for up to `BLOCK` frames. Calling BLAS directly halves the time of a call."""
        frames, char = len(x), x.dtype.char
        if frames not in self._short:
            self._short[frames] = (
                np.asfortranarray(np.vstack(list(self._from_signals(frames))).T),
                np.asfortranarray(self._from_state(frames)),
            )
        from_signals, carried = self._short[frames]
        result = dgemv(1.0, from_signals, dgemm(1.0, self._mixing, x.T).ravel("F"))
        result = dgemv(1.0, carried, state, 1.0, result)
        square = ddot(result, result)
        if not square < _LARGEST_SQUARE[char]:
            return result[:frames], None
        if square < _NEGLIGIBLE["d"] ** 2:
            result[frames:] = 0
        return result[:frames].astype(char), result[frames:]

    def _run_long(self, x: FloatArray, state: FloatArray, out: FloatArray) -> FloatArray | None:
        """Put the output for whole blocks, up to `CHUNK` frames, into `out`."""
        char, count = x.dtype.char, len(x) // BLOCK
        if char not in self._long:
            steered = self._from_steered(BLOCK).transpose(2, 0, 1, 3)
            response = flushed(steered.reshape(-1, steered.shape[-1]), char)
            steering = np.ascontiguousarray(self._mixer.steering, char)
            self._long[char] = steering, response[:, :BLOCK].copy(), response[:, BLOCK:].copy()
        steering, to_output, to_state = self._long[char]
        # Many small products are faster here than one large one, which BLAS would first repack.
        # Steering each run of sensors by itself skips the zeros of the mixing matrix.
        group = count if count % _GROUP else _GROUP
        signals = steering @ x.reshape(count, -1, steering.shape[1]).swapaxes(1, 2)
        signals = signals.reshape(count // group, group, -1)
        np.matmul(signals, to_output, out=out.reshape(-1, group, BLOCK))
        states = np.empty((count + 1, state.size))
        states[0], states[1:] = state, (signals @ to_state).reshape(count, -1)
        self._accumulate(states)
        out += (states[:-1].reshape(-1, group, state.size) @ self._observed).ravel().astype(char)
        finite = np.isfinite(out).all() and np.isfinite(states[-1]).all()
        return flushed(states[-1]) if finite else None

    def _accumulate(self, states: FloatArray, level: int = 0) -> None:
        """states[i] += states[i − 1] · leap for each i in turn, by halving the problem."""
        leap, even, odd = self._leaps[level], states[::2], states[1::2]
        odd += even[: len(odd)] @ leap
        if len(odd) > 1:
            self._accumulate(odd, level + 1)
        even[1:] += odd[: len(even) - 1] @ leap
