"""What the array's physics says about short-time spectra, before anything is learned from them.

Spectra have shape (bins, signals, frames). Weights w give the output wᴴx.
"""

import copy

import numpy as np
from scipy.ndimage import uniform_filter1d

from nfbf_core.common import ComplexArray, FloatArray

from ...spatial.whitening import hermitian as hermitian  # released under this path
from ...spatial.whitening import loaded as loaded
from ...spatial.whitening import whitening

WINDOW = 0.048  # s, with half overlap


def distortionless(covariances: ComplexArray, steering: ComplexArray) -> ComplexArray:
    """MVDR: w = R⁻¹h / (hᴴR⁻¹h) has the least output power among all w with wᴴh = 1."""
    weights = np.linalg.solve(covariances, steering[..., None])[..., 0]
    return weights / np.vecdot(steering, weights)[:, None]


def output(weights: ComplexArray, spectra: ComplexArray) -> ComplexArray:
    """wᴴx, shape (bins, frames)."""
    return (weights.conj().astype(spectra.dtype)[:, None] @ spectra)[:, 0]


def bins_within(hertz: float) -> int:
    """How many bins lie within ±`hertz` of one."""
    return 2 * round(hertz * WINDOW) + 1


def across(values: np.ndarray, hertz: float) -> np.ndarray:
    """The mean over the bins within ±`hertz`."""
    wide = values.astype(np.result_type(values, float))  # a running sum, over a wide range of sizes
    return uniform_filter1d(wide, bins_within(hertz), axis=0)


class Model:
    """For each bin, the signals of a source at the focus, and how to tell it from diffuse sound.

    `fixed` are the weights to start from. `loading` is the sensor noise to allow for, as a share
    of the diffuse power.

    Attributes
    ----------
    whitening
        Its rows give the diffuse field's components, strongest first, at about equal power.
    chance
        The share of whitened diffuse sound, or of sensor noise, that looks like the focus.
    """

    def __init__(
        self, steering: ComplexArray, diffuse: ComplexArray, fixed: ComplexArray, loading: float
    ) -> None:
        self.whitening, powers = whitening(diffuse, loading)
        of_diffuse = np.vecdot(self.whitening, self.whitening @ diffuse).real
        self._noises = np.array([of_diffuse, 1 / powers])  # each component's power
        self._aim(steering, fixed)

    def _aim(self, steering: ComplexArray, fixed: ComplexArray) -> None:
        self.steering, self.fixed = steering, fixed
        focus = np.vecdot(self.whitening.conj(), steering[:, None])
        self._focus = focus / np.linalg.norm(focus, axis=1, keepdims=True)
        shares = np.vecdot(self._noises, abs(self._focus) ** 2) / self._noises.sum(axis=2)
        self.chance = shares.max(axis=0)

    def aimed(self, steering: ComplexArray, fixed: ComplexArray) -> "Model":
        """The same array and diffuse field, with another focus."""
        other = copy.copy(self)
        other._aim(steering, fixed)
        return other

    def from_focus(self, white: ComplexArray) -> FloatArray:
        """The power of whitened spectra that a source at the focus would explain."""
        return abs(output(self._focus, white)) ** 2

    def whitened(self, spectra: ComplexArray) -> tuple[ComplexArray, FloatArray]:
        """The whitened spectra, and their power in each bin and frame."""
        white = self.whitening.astype(spectra.dtype) @ spectra
        return white, np.sum(abs(white) ** 2, axis=1) + 1e-30

    def whitened_powers(self, spectra: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The power that a source at the focus would explain, and all of it: (bins, frames)."""
        white, whole = self.whitened(spectra)
        return self.from_focus(white), whole
