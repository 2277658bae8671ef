"""Weighted prediction error (WPE): late echoes are what earlier frames predict of a frame.

After Nakatani, Yoshioka, Kinoshita, Miyoshi and Juang, IEEE Transactions on Audio, Speech, and
Language Processing 18(7), 2010.
"""

import numpy as np

from nfbf_core.common import ComplexArray, FloatArray

from .whitening import hermitian, loaded

_BINS_AT_ONCE = 16


def dereverberated(
    x: ComplexArray, components: ComplexArray, weights: FloatArray, past: int, loading: float
) -> tuple[ComplexArray, ComplexArray]:
    """`x` without what `past` frames of `components` predict, and the weighted covariance of that.

    `weights` are one over the wanted sound's power.
    """
    signals, frames = x.shape[1:]
    dry, covariances = np.empty_like(x), np.empty((len(x), signals, signals), complex)
    earlier = np.pad(components, ((0, 0), (0, 0), (past, 0)))
    for bins in (slice(at, at + _BINS_AT_ONCE) for at in range(0, len(x), _BINS_AT_ONCE)):
        delayed = [earlier[bins, :, lag : lag + frames] for lag in range(past)]
        stack = np.concatenate([x[bins], *delayed], axis=1)
        joint = (stack * weights[bins, None].astype(np.float32)) @ hermitian(stack)
        cross = joint[:, signals:, :signals]
        predictor = np.linalg.solve(loaded(joint[:, signals:, signals:], loading), cross)
        dry[bins] = x[bins] - hermitian(predictor).astype(x.dtype) @ stack[:, signals:]
        covariances[bins] = joint[:, :signals, :signals] - hermitian(cross) @ predictor
    return dry, covariances
