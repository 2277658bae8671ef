"""Why a recording shows no source, or none that can be trusted.

The cross-correlation of two channels (GCC-PHAT) shows a clear source with no model of the array.
Its peak must come within the time that sound needs to cross the array, and the peaks of all pairs
must agree on one place.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from nfbf_core.arrays import AnyArray
from nfbf_core.common import ComplexArray, FloatArray

from .. import _stft
from ..checks.lows import low_correlations
from ..spatial.onsets import onset_weights
from .doa.field import Field
from .doa.frames import default_band
from .doa.grid import grid

EXCERPT = 1.0  # s

_BAND = 200.0, 6500.0  # Hz
_CLEAR_PEAK = 9.0  # times the RMS of a correlation; noise reaches 5
_OVER_POSSIBLE = 2.0  # times the highest peak at a possible delay
_SLACK = 1.6  # sound goes around a sphere, which takes up to 1.3 times as long as across it

_FRAME = 0.032  # s
_MOST_CHANNELS = 8
_LEAST_CLARITY = 0.2  # real talkers mostly reach 0.3 to 0.5, and noise under 0.1
_LEAST_AGREEMENT = 0.7  # with the right geometry, a talker mostly reaches 0.9 or more


@dataclass(frozen=True)
class Lag:
    """Some channels, counted from 0, run up to this many seconds apart from the rest."""

    channels: list[int]
    seconds: float
    possible: float
    """The time that sound needs to cross the array."""


def _longest_delay(array: AnyArray, rate: float, speed_of_sound: float) -> float:
    return _SLACK * 2 * array.outer_radius / speed_of_sound + 1.5 / rate


def _phases(x: FloatArray, size: int, rate: float) -> ComplexArray:
    """Each channel's spectrum with a magnitude of 1 in the band: shape (channels, bins)."""
    spectra = fft.rfft((x - x.mean(axis=0)).T * signal.windows.tukey(len(x), 0.1), size)
    bins = slice(*np.searchsorted(fft.rfftfreq(size, 1 / rate), _BAND))
    phases = np.zeros((len(spectra), bins.stop), np.complex64)
    phases[:, bins] = spectra[:, bins] / (abs(spectra[:, bins]) + 1e-300)
    return phases


def impossible_lag(
    excerpts: Sequence[FloatArray], rate: float, array: AnyArray, speed_of_sound: float
) -> Lag | None:
    """The channels whose delay from the others is too long for this array, if there are any.

    In a sphere's shadow an echo may be the loudest sound. So a channel counts only if it is in
    step with none of the rest. An Ambisonic channel may hear only echoes, and cannot be judged.
    """
    pressures = np.flatnonzero(~array.is_velocity)
    if not array.outer_radius or pressures.size < 2:
        return None
    size = fft.next_fast_len(round(1.5 * len(excerpts[0])), real=True)
    phases = np.array([_phases(x[:, pressures], size, rate) for x in excerpts])
    lags = abs(fft.fftfreq(size, rate / size))
    possible = lags <= _longest_delay(array, rate, speed_of_sound)

    def far_lags(reference: int) -> FloatArray:
        """Each channel's impossible lag; 0 if it is in step, and NaN if nothing is clear."""
        products = np.einsum("ecf,ef->cf", phases, phases[:, reference].conj())
        correlations = abs(fft.irfft(products, size))
        peaks = correlations.max(axis=1)
        is_clear = peaks > _CLEAR_PEAK * np.sqrt(np.mean(correlations**2, axis=1))
        is_far = peaks > _OVER_POSSIBLE * correlations[:, possible].max(axis=1)
        return np.where(is_clear, is_far * lags[correlations.argmax(axis=1)], np.nan)

    from_first = far_lags(0)
    apart = from_first > 0
    for channel in np.flatnonzero(apart)[:_MOST_CHANNELS]:
        if (far_lags(channel)[from_first == 0] == 0).any():
            return None
    if not apart.any():
        return None
    fewer = ~apart if 2 * apart.sum() > len(apart) else apart
    crossing = 2 * array.outer_radius / speed_of_sound
    return Lag(pressures[fewer].tolist(), float(from_first[apart].max()), crossing)


def _onset_phases(x: FloatArray, size: int, bins: np.ndarray) -> ComplexArray:
    """The mean products of the channels' phases at onsets: (bins, channels, channels)."""
    segments = _stft.segments(x.T, size, size // 2)
    spectra = _stft.spectra(segments, signal.get_window("hann", size), bins)
    weights = onset_weights(np.sum(abs(spectra) ** 2, axis=1), _FRAME / 2)[:, None]
    phases = spectra / (abs(spectra) + 1e-300)
    return (phases * weights) @ phases.conj().swapaxes(1, 2) / (weights.sum() + 1e-300)


def _clarity(products: ComplexArray, f: FloatArray, lags: FloatArray) -> float:
    """The pairs' mean correlation, for the best arrival time at each channel.

    One source has such times whatever the geometry is. Several sources at once do not.
    """
    first, second = np.triu_indices(products.shape[1], 1)
    correlations = np.tensordot(np.exp(2j * np.pi * np.outer(lags, f)), products, 1).real
    means = []
    for arrivals in lags[correlations.argmax(axis=0)].T:  # with each channel as the reference
        advances = np.exp(2j * np.pi * np.outer(f, arrivals[first] - arrivals[second]))
        means.append(np.sum(advances * products[:, first, second]).real / len(first))
    return float(max(means))


def clarity_and_agreement(
    excerpts: Sequence[FloatArray], rate: float, array: AnyArray, speed_of_sound: float
) -> FloatArray:
    """For each excerpt, how clear its main source is, and the share that one place explains."""
    pressures = np.flatnonzero(~array.is_velocity)
    used = np.random.default_rng(0).permutation(pressures)[:_MOST_CHANNELS]
    first, second = np.triu_indices(len(used), 1)
    size = 2 * round(_FRAME * rate / 2)
    f, (low, high) = fft.rfftfreq(size, 1 / rate), default_band(array, rate, speed_of_sound)
    bins = np.flatnonzero((f > max(low, high / 6)) & (f < high))[::2]
    points = grid(Field(array, f[bins[-1:]], speed_of_sound))
    longest = 2 * _longest_delay(array, rate, speed_of_sound)
    lags = np.arange(-longest, longest, 0.1 / high)

    products = np.array([_onset_phases(x[:, used], size, bins) for x in excerpts])
    clarity = np.array([_clarity(each, f[bins], lags) for each in products])
    products = products[..., first, second]
    explained = np.zeros((len(points), len(excerpts)))
    for frequency, heard in zip(f[bins], products.swapaxes(0, 1), strict=True):
        model = array.transfer(points, frequency, speed_of_sound=speed_of_sound)[:, 0, used]
        model /= abs(model) + 1e-300
        explained += ((model[:, first].conj() * model[:, second]) @ heard.T).real / len(first)
    return np.column_stack([clarity, explained.max(axis=0) / (clarity + 1e-300)])


def fits_no_place(
    excerpts: Sequence[FloatArray], rate: float, array: AnyArray, speed_of_sound: float
) -> bool:
    """Whether there is a clear source, but its delays agree on no place in most excerpts.

    Matched capsules have a better check, by the smoothness of the field, and are not judged here.
    """
    if array.matched or not array.outer_radius or array.sensors < 3:
        return False
    if len(excerpts[0]) < 10 * _FRAME * rate:
        return False
    clarity, agreement = clarity_and_agreement(excerpts, rate, array, speed_of_sound).T
    clear = agreement[clarity > _LEAST_CLARITY]
    return bool(clear.size and np.median(clear) < _LEAST_AGREEMENT)


def share_nothing(excerpts: Sequence[FloatArray], rate: float) -> bool:
    """Whether the channels are unrelated even at low frequencies, where sound reaches all alike."""
    return bool(abs(np.triu(low_correlations(np.vstack(excerpts), rate), 1)).max() < 0.3)


def steady_tone(excerpts: Sequence[FloatArray], rate: float) -> float | None:
    """The frequency in Hz of a tone, if most of the sound is one or a few."""
    x = np.concatenate([each[:, 0] for each in excerpts])
    f, power = signal.welch(x, rate, nperseg=min(len(x), round(EXCERPT * rate / 4)))
    in_lines = np.where(power > 100 * ndimage.median_filter(power, 31), power, 0)
    return float(f[in_lines.argmax()]) if in_lines.sum() > power.sum() / 2 else None
