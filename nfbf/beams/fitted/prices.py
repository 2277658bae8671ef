"""The weights on a basis of causal filters that have the least cost, summed over frequency.

The sum is quadratic in the weights, so one solve finds them. Unit gain and the floor on white-noise
gain are constraints at every frequency. Each has a price there (a penalty), which rises between
solves for as long as it is broken. The constants were chosen on the presets, at 16 and 48 kHz.
"""

import numpy as np
from scipy import linalg

from nfbf_core.common import ComplexArray, FloatArray
from nfbf_core.metrics import db

from .goals import LEAST_LOADING, Cost, best_weights

OUTSIDE_BAND = 0.1  # how much a frequency outside the band counts, where speech counts 1

_LEAST_ROUNDS = 3  # the rounds before this one also share out what causality costs
_MOST_ROUNDS = 10
_FOCUS_PRICE = 30.0  # of an error in the gain at the start, relative to the cost
_GAIN_TOLERANCE_DB = 0.4
_GAIN_AIM_DB = 0.3  # the price rises wherever the gain strays further than this
_NOISE_TOLERANCE = 10**0.04  # 0.4 dB
# No causal filter undoes a deep notch, as of a pinna. The prices then rise until the noise
# explodes, so the best round counts instead of the last.
_DIVERGED = 10.0  # times the allowed noise
_GAIN_OVER_NOISE = 2.0  # how much more a decibel of the gain's error counts
_ROUNDING = 1e-13  # added to the diagonal, so that rounding cannot make the system indefinite
_MOST_PRODUCTS = 1 << 22  # of the basis at once, which take 64 MB; all of them up to 48 kHz
_MOST_COPIED = 2000  # unknowns; two copies of their system take 64 MB


def _factor(upper: FloatArray) -> tuple[FloatArray, bool]:
    """The Cholesky factor for `cho_solve`, from a symmetric matrix's upper triangle.

    SciPy holds Python's lock meanwhile, which would stall the audio whenever a live focus moves.
    NumPy releases the lock, but makes two copies, so the largest systems still go to SciPy.
    """
    if len(upper) <= _MOST_COPIED:
        return np.linalg.cholesky(upper.T).T, False
    return linalg.cho_factor(upper.T, lower=True, overwrite_a=True, check_finite=False)


def _solve(quadratic: ComplexArray, linear: ComplexArray, basis: ComplexArray) -> FloatArray:
    """The real weights on `basis`, shape (signals, basis), with the least cost over frequency."""
    (count, signals), size = linear.shape, basis.shape[1]

    # The real part of Σ quadratic ⊗ products. It is symmetric, so half of it is enough.
    system, step = np.zeros((signals, size, signals, size)), max(_MOST_PRODUCTS // size**2, 1)
    for part in (slice(at, at + step) for at in range(0, count, step)):
        products = (basis[part].conj()[:, :, None] * basis[part, None, :]).reshape(-1, size**2)
        products = np.vstack([products.real, products.imag])
        for row in range(signals):
            entries = quadratic[part, row, row:]
            blocks = np.vstack([entries.real, -entries.imag]).T @ products
            system[row, :, row:] += blocks.reshape(-1, size, size).swapaxes(0, 1)
    square = system.reshape(signals * size, -1)
    square[np.diag_indices_from(square)] *= 1 + _ROUNDING

    right_side = (linear.T @ basis.conj()).real.ravel()
    return linalg.cho_solve(_factor(square), right_side, check_finite=False).reshape(signals, size)


def _gain_error_db(gain: FloatArray, in_band: np.ndarray) -> FloatArray:
    """How far the focus is from unit gain. Outside the band it counts less, above all a loss."""
    gain_db = db(gain)
    outside = np.maximum(gain_db, -gain_db / 3) / 4
    return np.where(in_band, abs(gain_db), outside)


def fit(cost: Cost, basis: ComplexArray, counts: FloatArray, floor_db: float | None) -> FloatArray:
    """Weights of shape (signals, basis). `counts` says how much each frequency counts.

    `basis` holds the filters' responses with the look-ahead taken out: (frequencies, basis).
    """
    best, loading = best_weights(cost, floor_db)
    best_noise = np.sum(abs(best) ** 2, axis=1)
    allowed_noise = np.inf if floor_db is None else np.maximum(10 ** (-floor_db / 10), best_noise)

    # Each frequency counts relative to its own least cost, so that decibels count alike.
    least_cost = np.maximum(cost.of(best), cost.enough)
    scale = counts / (least_cost + loading * best_noise)

    # The price of noise is the loading. It must start above zero, since it rises by factors.
    loading = np.maximum(loading, 0.05 * cost.enough / allowed_noise)
    least_loading = np.maximum(loading / 30, LEAST_LOADING)
    gain_price = _FOCUS_PRICE * np.maximum(counts, 0.3)
    gain_aim = np.ones(len(basis))

    at_focus = cost.focus.conj()[:, :, None] * cost.focus[:, None, :]
    in_band, identity = counts > OUTSIDE_BAND, np.eye(best.shape[1])
    tried: list[tuple[float, FloatArray]] = []
    for done in range(1, _MOST_ROUNDS + 1):
        quadratic = (cost.quadratic + np.multiply.outer(loading, identity)) * scale[:, None, None]
        quadratic += at_focus * gain_price[:, None, None]
        linear = cost.linear * scale[:, None] + cost.focus.conj() * (gain_price * gain_aim)[:, None]
        weights = _solve(quadratic, linear, basis)

        responses = basis @ weights.T
        gain = abs(np.sum(responses * cost.focus, axis=1))
        gain_error_db = _gain_error_db(gain, in_band)
        excess_noise = np.sum(abs(responses) ** 2, axis=1) / gain**2 / allowed_noise
        keeps_floor = excess_noise[in_band].max() < _NOISE_TOLERANCE
        if done >= _LEAST_ROUNDS and keeps_floor and gain_error_db.max() < _GAIN_TOLERANCE_DB:
            break
        noise_error_db = 10 * np.log10(max(excess_noise.max(), 1))
        tried.append((noise_error_db + _GAIN_OVER_NOISE * gain_error_db.max(), weights))
        if done == _MOST_ROUNDS and excess_noise[in_band].max() > _DIVERGED:
            return min(tried, key=lambda each: each[0])[1]

        # The steps are limited, since a frequency's price moves its neighbours too.
        loading = np.maximum(loading * np.clip(excess_noise, 0.5, 3) ** 2, least_loading)
        gain_price *= np.clip(gain_error_db / _GAIN_AIM_DB, 1, 4)
        gain_aim = np.clip(gain_aim / gain, 0.9, 1.1)
        if done < _LEAST_ROUNDS:  # attend more to the speech that causality costs the most
            loss = np.maximum(cost.of(responses / gain[:, None]) / least_cost, 1)
            above_usual = np.clip(loss / np.median(loss[in_band]), 1, 1.25)
            more = np.where(counts == 1, above_usual**4, 1)
            scale, gain_price = scale * more, gain_price * more
    return weights
