"""Does a recording look like AmbiX?

In SN3D, the three first-order channels together have the power of W, for any distant sources. In
Furse–Malham they have twice that, and in N3D three times. Higher orders would show the same, but
encoders roll those off.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import hadamard

from nfbf_core.common import FloatArray

from .spectra import band_spectra

_BAND = 400, 3600  # Hz; near-field terms raise the first order below it, and aliasing above it
_AUDIBLE = 10 ** (-25 / 10)  # of the strongest of those bands; a weaker one may hold only noise
_FEWEST_BANDS = 3  # a tone's standing waves can give any ratio
_EXCESS_DB = {"fuma": 3.0, "n3d": 4.8}
_LIKE_AMBIX_DB = 1.5  # half of the least excess
_UNSURE_DB = 0.3  # on each side of halfway between the two, both are named
_MOST_EXCESS_DB = 8.0  # far more is no convention, but a fault in W
_NAMES = {"fuma": "Furse–Malham", "n3d": "N3D"}

# The differences between four tetrahedral capsules, over their sum, in power.
_OF_CARDIOIDS = 0.25, 0.45  # ideal ones give 1/3
_OF_ANY_CAPSULES = 0.05, 0.6  # from subcardioids to a little beyond cardioids
_ONE_SOURCE = 0.5  # the share of those differences that is coherent with the sum

Read = Callable[[int, int], FloatArray]


def _bands(read: Read, frames: int, rate: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """In each audible band: its frequency, the first channel's power, and two ratios to that.

    Those are the power of the next three channels, and the part that is coherent with the first.
    """
    f, powers, products = band_spectra(read, frames, rate)
    total = powers.sum(axis=1) * ((f > _BAND[0]) & (f < _BAND[1]))
    used = (total > _AUDIBLE * total.max()) & (powers[:, 0] > 0)
    first = powers[used, :1]
    ratios = [powers[used, 1:] / first, abs(products[used, 1:] / first) ** 2]
    return f[used], first[:, 0], np.sum(ratios, axis=2)


def _is_sensor_noise(f: FloatArray, power: FloatArray, coherent_share: float) -> bool:
    """Equal white noise in all channels has N3D's ratio, whatever the convention."""
    return bool(np.ptp(10 * np.log10(power / f)) < 3 and coherent_share < 0.1)


def doubt(read: Read, frames: int, rate: float, channels: int) -> str | None:
    """What the recording looks like, with advice, if it does not look like AmbiX."""
    f, w, (ratio, coherent) = _bands(lambda *span: read(*span)[:, :4], frames, rate)
    if f.size < _FEWEST_BANDS or _is_sensor_noise(f, w, np.median(coherent / (ratio + 1e-30))):
        return None
    lowest_db, excess_db = np.percentile(10 * np.log10(ratio + 1e-30), [25, 50])
    if abs(excess_db) < _LIKE_AMBIX_DB:
        return None

    in_excess = lowest_db > _LIKE_AMBIX_DB and excess_db < _MOST_EXCESS_DB
    errors_db = {name: abs(excess_db - each) for name, each in _EXCESS_DB.items() if in_excess}
    least_db = min(errors_db.values(), default=0)
    likely = [name for name, error_db in errors_db.items() if error_db < least_db + 2 * _UNSURE_DB]
    options = " or ".join(f"--convention {name}" for name in likely)
    if channels == 4 and _looks_like_capsules(read, frames, rate, bool(likely)):
        return (
            "A-format: the four capsules of a tetrahedral microphone. Convert it to AmbiX with "
            "the maker's software first."
        ) + f" If it is B-format after all, try {options}." * bool(likely)
    if not likely:
        return None
    names = " or ".join(_NAMES[name] for name in likely)
    return f"{names}: its first order is {excess_db:.1f} dB above W. Try {options}."


def _looks_like_capsules(read: Read, frames: int, rate: float, has_rival: bool) -> bool:
    """Capsules hear much the same. So does B-format, but only of one source in one direction."""
    _, _, ratios = _bands(lambda *span: read(*span) @ hadamard(4), frames, rate)
    if not ratios.size:
        return False
    differences, coherent = np.median(ratios, axis=1)
    is_one_source = coherent > _ONE_SOURCE * differences
    low, high = _OF_CARDIOIDS if has_rival and is_one_source else _OF_ANY_CAPSULES
    return bool(low < differences < high)
