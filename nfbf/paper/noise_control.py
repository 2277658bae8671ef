"""Feedforward active noise control, which the paper names as the use for its low latency.

    noise ──▶ array ──▶ beam ──▶ controller ──▶ loudspeaker ──▶ ear ◀── the same noise, through air

The field is free, and the array does not hear the loudspeaker.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg

from nfbf_core.common import SPEED_OF_SOUND, FloatArray, finite_array, positive, sound_speed, whole
from nfbf_core.engines import Stream

LOUDSPEAKER_TO_EAR = 0.1  # m


def causality_limit(stream: Stream) -> float:
    """The least distance in metres from the noise to the ear at which the anti-noise is on time.

    The noise must first reach the array and pass the stream's latency. The loudspeaker's sound must
    then still travel to the ear.
    """
    beam = stream.beam
    waiting = stream.latency / stream.sample_rate - beam.lead
    return float(beam.distance + beam.speed_of_sound * waiting + LOUDSPEAKER_TO_EAR)


def _normal_equations(
    reference: FloatArray, noise: FloatArray, delays: FloatArray, taps: int
) -> tuple[FloatArray, FloatArray]:
    """The reference's autocorrelation matrix, and its correlation with each delayed noise.

    Both are relative to the noise's energy. `delays` are in samples, and need not be whole.
    """
    size = fft.next_fast_len(len(noise) + taps + int(abs(delays).max()) + 1, real=True)
    of_reference, of_noise = fft.rfft([reference, noise], size) / np.linalg.norm(noise)
    matrix = linalg.toeplitz(fft.irfft(abs(of_reference) ** 2, size)[:taps])
    cross, turns = of_reference.conj() * of_noise, -2j * np.pi * fft.rfftfreq(size)
    sides = [fft.irfft(cross * np.exp(turns * delay), size)[:taps] for delay in delays]
    return matrix, np.transpose(sides)


def attenuation_db(
    reference: FloatArray,
    noise: FloatArray,
    distances: ArrayLike,
    fs: float,
    taps: int = 1024,
    speed_of_sound: float = SPEED_OF_SOUND,
) -> FloatArray:
    """By how much the best causal controller lowers `noise`, at ears so many metres from it.

    `noise` is the signal at its source, and `reference` is what the controller hears. The
    controller is the Wiener filter with this many `taps`. It is fitted on the first half of the
    signals, and judged on the second.
    """
    head_start = np.atleast_1d(finite_array("distances", distances)) - LOUDSPEAKER_TO_EAR
    delays = head_start / sound_speed(speed_of_sound) * positive("fs", fs)
    half = whole("half the number of frames", len(noise) // 2, whole("taps", taps, 1))
    fitted = linalg.solve(
        *_normal_equations(reference[:half], noise[:half], delays, taps), assume_a="pos"
    )
    matrix, sides = _normal_equations(reference[half:], noise[half:], delays, taps)
    left = 1 - np.sum(fitted * (2 * sides - matrix @ fitted), axis=0)
    return -10 * np.log10(left)
