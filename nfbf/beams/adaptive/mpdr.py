"""The textbook's adaptive beam, which cancels its own target in a room. It is here for teaching."""

import numpy as np
from scipy import signal

from nfbf_core.arrays import AnyArray
from nfbf_core.common import SPEED_OF_SOUND, FloatArray

from ...spatial.whitening import hermitian, loaded
from .model import WINDOW, distortionless, output

_LOADING = 1e-3  # of the channels' mean power


def mpdr(x: FloatArray, fs: float, array: AnyArray, focus: FloatArray) -> FloatArray:
    """The minimum-power distortionless response to `x`, in time with the array's centre."""
    size, distance = round(WINDOW * fs), np.linalg.norm(focus)
    transform = signal.ShortTimeFFT(signal.get_window("hann", size), size // 2, fs)
    spectra = transform.stft(x.T).swapaxes(0, 1)
    delay = distance / SPEED_OF_SOUND
    at_centre = np.exp(-2j * np.pi * transform.f * delay) / (4 * np.pi * distance)
    steering = array.transfer(focus, transform.f) / at_centre[:, None]
    weights = distortionless(loaded(spectra @ hermitian(spectra), _LOADING), steering)
    return transform.istft(output(weights, spectra), k1=len(x))
