"""The steps from measured responses to a `MeasuredArray`."""

import logging

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d
from scipy.spatial.distance import cdist

from nfbf_core.arrays.free_air import MOST_MICROPHONES
from nfbf_core.common import SPEED_OF_SOUND, FloatArray, number, read_only, whole
from nfbf_core.coordinates import as_points

from .array import MeasuredArray, true_up_to
from .calibration import calibrate
from .fitting import Coverage, best_fit

MOST_RESPONSES = 100_000  # directions times channels, at one range

_FEWEST_DIRECTIONS = 6
_FADE = 2.0  # times the highest true frequency, where only free air is left
_JUDGED_HZ = np.geomspace(300, 8000, 20)  # where the order is chosen
_log = logging.getLogger(__name__)


def _one_shell(points: FloatArray) -> np.ndarray:
    """The points at the range with the most directions, or the farthest such. Else all of them."""
    ranges = np.linalg.norm(points, axis=1)
    shells, which, counts = np.unique(ranges.round(2), return_inverse=True, return_counts=True)
    best = len(shells) - 1 - counts[::-1].argmax()
    if (
        len(shells) == 1
        or counts[best] < 2 * _FEWEST_DIRECTIONS
        or np.ptp(shells) < 0.1 * shells[0]
    ):
        return np.arange(len(points))
    _log.info(f"of {len(shells)} measured ranges, {shells[best]:g} m is used for all.")
    return np.flatnonzero(which == best)


def _checked(responses: ArrayLike, points: ArrayLike) -> tuple[FloatArray, FloatArray]:
    h, places = np.asarray(responses), as_points("points", points)
    if h.ndim != 3 or places.shape != (len(h), 3) or h.dtype.kind not in "iuf" or not h.size:
        raise ValueError(
            "responses must be real, of shape (points, channels, taps), and points of shape "
            f"(points, 3), not {h.shape} and {places.shape}."
        )
    whole("the number of channels", h.shape[1], 2, MOST_MICROPHONES)
    if np.linalg.norm(places, axis=1).min() < 0.01:
        raise ValueError("a point is at the centre, where it has no direction.")
    shell = _one_shell(places)
    whole("the number of directions", len(shell), _FEWEST_DIRECTIONS)
    whole("the number of responses", len(shell) * h.shape[1], 1, MOST_RESPONSES)
    h = h[shell].astype(np.float32)
    if not np.isfinite(h).all():
        raise ValueError("the responses hold NaN or infinity.")
    if (silent := np.flatnonzero(~h.any(axis=(0, 2)))).size:
        raise ValueError(f"channel {silent[0] + 1} of the responses is silent. Leave it out.")
    return h / abs(h).max(), places[shell]


def _trust(f: FloatArray, error_db: FloatArray) -> FloatArray:
    """From 1 down to 0: how much of the fit counts at each frequency, in place of free air."""
    top = true_up_to(f, error_db)
    at_the_top = np.interp(f, [min(top, 0.8 * f[-1]), min(_FADE * top, f[-1])], [1, 0])
    at_the_bottom = np.interp(error_db, [-6, -1], [1, 0])  # a loudspeaker has little bass
    return np.where(f < 500, at_the_bottom * (f > 0), at_the_top)


def array_from_responses(
    responses: ArrayLike, points: ArrayLike, sample_rate: float, *, name: str = "the array"
) -> MeasuredArray:
    """An array of any structure, from its impulse responses in a room with no echoes.

    The loudspeaker's delay and colour are taken out. A beam's unit gain is then the colour that
    the average microphone gives to sound from all around.

    Parameters
    ----------
    responses
        Shape (points, channels, taps), all with the same latency.
    points
        Where the loudspeaker was: x, y, z in metres from the device's centre.
    sample_rate
        Of the responses, in Hz. The array works at any other.
    name
        What messages call it.

    Returns
    -------
    An array that works wherever a preset does, with every beam but the modal one.
    """
    rate = number("the sample rate", sample_rate, 8000, 768000)
    h, places = _checked(responses, points)
    ranges = np.linalg.norm(places, axis=1)
    coverage, distance = Coverage(places / ranges[:, None]), float(ranges.mean())
    measured = calibrate(h, places, coverage.areas, rate)
    f, positions, departures = measured.f, measured.positions, measured.spectra
    if np.ptp(positions, axis=0).max() < 2e-3:
        raise ValueError("all channels hear each sound at the same time, so they are no array.")
    if (radius := np.linalg.norm(positions, axis=1).max()) > 0.7 * distance:
        raise ValueError(
            f"the responses show a device with a radius of {radius:.2g} m, but were measured at "
            f"{distance:.2g} m. Check the unit of the positions."
        )

    turns = (-2j * np.pi * f[:, None] / SPEED_OF_SOUND).astype(np.complex64)
    all_paths = cdist(distance * coverage.directions, positions).astype(np.float32)
    for each, paths in zip(departures, all_paths, strict=True):
        each -= distance / paths * np.exp(turns * (paths - distance))
    judged = np.unique(np.searchsorted(f, _JUDGED_HZ[0.9 * f[-1] > _JUDGED_HZ]))
    fit = best_fit(coverage, departures[:, judged])

    error_db = 10 * np.log10(uniform_filter1d(fit.errors(departures, coverage.areas), 3) + 1e-12)
    trust = _trust(f, error_db)
    array = MeasuredArray(
        positions,
        name,
        frequencies=read_only(f),
        error_db=read_only(error_db),
        measured_range=distance,
        coefficients=fit.coefficients(departures) * trust[:, None].astype(np.float32),
        coverage=coverage,
    )
    _log.info(
        f"{name} follows its measurement up to {array.true_up_to:.0f} Hz. Above that it gives way "
        "to microphones in free air."
    )
    return array
