"""Robust local regression (LOESS). After Cleveland, JASA 74(368), 1979."""

import numpy as np

from nfbf_core.common import FloatArray

_WIDTH = 0.25  # s; about the time in which a walker can turn
_LEAST_NEIGHBOURS = 8


def loess(
    times: FloatArray,
    values: FloatArray,
    weights: FloatArray,
    at: FloatArray,
    width: float = _WIDTH,
) -> FloatArray:
    """The rows of `values` at the times `at`, by robust straight lines through their neighbours.

    Those lie within about `width` seconds, or farther where they are few.
    """
    result = np.empty((len(at), values.shape[1]))
    count = round(60 * width)  # three widths, at up to twenty estimates a second
    for row, (time, index) in enumerate(zip(at, np.searchsorted(times, at), strict=True)):
        near = slice(max(index - count, 0), index + count)
        lags = times[near] - time
        lags /= max(width, np.sort(abs(lags))[:_LEAST_NEIGHBOURS][-1])
        closeness = weights[near] * np.exp(-0.5 * lags**2)
        line, trust = np.array([np.ones_like(lags), lags]), closeness
        for _ in range(2):
            level_line = np.diag([0, 0.01 * trust.sum()])  # where the times leave the slope open
            fit = np.linalg.solve(line * trust @ line.T + level_line, line * trust @ values[near])
            misses = np.linalg.norm(values[near] - line.T @ fit, axis=1)
            trust = closeness / (misses + np.median(misses) + 1e-9)
        result[row] = fit[0]
    return result
