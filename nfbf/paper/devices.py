"""Simulated devices that no preset describes, and a simulated measurement of them."""

import numpy as np
from scipy import fft, signal

from nfbf_core.arrays import AnyArray
from nfbf_core.arrays.rigid import RigidArray
from nfbf_core.common import FloatArray
from nfbf_core.coordinates import spherical, spiral

HEAD_RADIUS = 0.0875  # m

GLASSES = spherical(HEAD_RADIUS, [85, 75, 70, 90, 90, 70, 75, 85], np.linspace(-100, 100, 8))
"""Eight microphones on a frame around the front of a head, as its drawing gives them."""

EARS = spherical(HEAD_RADIUS, 90, [90, -90])

_RATE = 24000
_TAPS = 384


def on_a_head(positions: FloatArray) -> AnyArray:
    """Microphones on a rigid sphere."""
    return RigidArray(positions / HEAD_RADIUS, HEAD_RADIUS, "the head")


def measure(
    array: AnyArray, directions: int = 300, mismatch_db: float = 1.0, seed: int = 0
) -> tuple[FloatArray, FloatArray, float]:
    """The arguments of `array_from_responses`, as a laboratory would get them at 1.5 m.

    The loudspeaker has a latency and a colour, the microphones' gains differ by `mismatch_db` RMS,
    and there is noise 50 dB below each pulse.
    """
    rng, points = np.random.default_rng(seed), 1.5 * spiral(directions)
    f = fft.rfftfreq(_TAPS, 1 / _RATE)
    band = signal.butter(2, (150, 9000), "band", fs=_RATE, output="sos")
    loudspeaker = signal.sosfreqz(band, f, fs=_RATE)[1] * np.exp(-2j * np.pi * f * 1e-3)
    gains = 10 ** (mismatch_db * rng.standard_normal(array.channels) / 20)
    spectra = array.transfer(points, f) * loudspeaker[:, None] * gains
    responses = fft.irfft(spectra, axis=1).swapaxes(1, 2)
    noise = 10 ** (-50 / 20) * responses.std() * rng.standard_normal(responses.shape)
    return responses + noise, points, _RATE
