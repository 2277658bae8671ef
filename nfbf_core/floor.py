"""A floor on white-noise gain: as frequency falls, cross over to the patterns of lower orders."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .beam import Beam
from .common import ComplexArray, DesignWarning, FloatArray
from .engines.crossovers import Crossovers
from .engines.filters import FilterBank

LOWEST = 10.0  # Hz; the floor is kept from here up
_HIGHEST = 8000.0  # Hz; and up to here on an array that never aliases
_TOLERANCE_DB = 0.5  # a shortfall that is too small for a warning

# Factors on the crossovers' frequencies, tried in this order. A crossover may sit a little below
# the frequency at which its order fails, since it halves that order there.
_SHIFTS = np.geomspace(0.8, 1.6, 15)


def _never_falling(choices: NDArray[np.integer]) -> NDArray[np.integer]:
    """Each choice lowered to the least of those after it. A crossover only ever adds orders."""
    return np.minimum.accumulate(choices[::-1])[::-1]


def place_crossovers(
    bank: FilterBank,
    patterns: FloatArray,
    f: FloatArray,
    from_focus: ComplexArray,
    top: float,
    floor_db: float,
    filters: ComplexArray | None = None,
) -> tuple[Crossovers, FloatArray]:
    """The lowest crossovers that keep the floor up to `top` Hz, and the WNG in dB that they give.

    `patterns` holds the signals' gains for each order, lowest first. `from_focus` is what the
    channels read at the frequencies `f`, for a source at the focus that makes 1 Pa at the centre.
    Where no pattern reaches the floor, the quietest one sets the aim. `filters` is the bank's
    response at `f`, if that is already known.
    """
    filters = bank.response(f) if filters is None else filters
    focus_outputs = filters * (from_focus @ bank.mixing.T)
    noise_mixing = bank.mixing * bank.beam.channel_noise
    noise_covariance = noise_mixing @ noise_mixing.T

    def wng_db(gains: FloatArray) -> FloatArray:
        weights = filters * gains
        noise_power = np.sum((weights @ noise_covariance) * weights.conj(), axis=1).real
        focus_power = abs(np.sum(focus_outputs * gains, axis=1)) ** 2
        return 10 * np.log10(focus_power / noise_power + 1e-300)

    wng_by_order_db = np.array([wng_db(each) for each in patterns])
    aim_db = np.minimum(floor_db, wng_by_order_db.max(axis=0))
    in_band = f <= top

    # At each frequency, take the highest pattern that keeps the aim; above `top`, the full one.
    full = len(patterns) - 1
    keeps_aim = wng_by_order_db[:, in_band] >= aim_db[in_band]
    highest = full - np.argmax(keeps_aim[::-1], axis=0)
    used, starts = np.unique(_never_falling(np.append(highest, full)), return_index=True)
    edges = np.append(f[in_band], top)[starts[1:]]

    tried = []
    for shift in _SHIFTS:
        crossovers = Crossovers(shift * edges, patterns[used])
        reached_db = wng_db(crossovers.shares(f) @ crossovers.gains)
        shortfall_db = round((aim_db - reached_db)[in_band].max(initial=0), 1)
        if shortfall_db == 0:
            return crossovers, reached_db
        tried.append((shortfall_db, crossovers, reached_db))
    _, crossovers, reached_db = min(tried, key=lambda each: each[0])
    return crossovers, reached_db


def floor_frequencies(beam: Beam, order: int) -> tuple[FloatArray, float]:
    """The frequencies in Hz at which the floor is checked, and the highest for a crossover."""
    aliasing = max(beam.array.aliasing_frequency(beam.speed_of_sound), 2 * LOWEST)
    f = np.geomspace(LOWEST, aliasing if np.isfinite(aliasing) else _HIGHEST, 256)
    # Order N is quietest near k·r_s = N, so no crossover is of use above that.
    return f, f[-1] * (order + 1) / (beam.array.max_order + 1)


def with_floor(
    beam: Beam, bank: FilterBank, patterns: FloatArray, order: int, floor_db: float
) -> FilterBank:
    """`beam`'s `bank` of this order, with crossovers to its lower `patterns`."""
    f, top = floor_frequencies(beam, order)
    from_focus = beam.transfer(beam.focus, f) * (4 * np.pi * beam.distance)
    crossovers, reached_db = place_crossovers(bank, patterns, f, from_focus, top, floor_db)

    too_noisy = f[reached_db < floor_db - _TOLERANCE_DB]
    if too_noisy.size:
        warnings.warn(
            f"this {beam.array.kind} array cannot hold a white-noise gain of {floor_db:g} dB. "
            f"Between {too_noisy[0]:.0f} and {too_noisy[-1]:.0f} Hz it falls as low as "
            f"{reached_db.min():.1f} dB.",
            DesignWarning,
            stacklevel=5,
        )
    kept = np.flatnonzero(crossovers.gains.any(axis=0))
    return replace(
        bank,
        gains=bank.gains[kept],
        filters=tuple(bank.filters[each] for each in kept),
        crossovers=Crossovers(crossovers.frequencies, crossovers.gains[:, kept]),
    )
