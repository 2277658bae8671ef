"""How well point sources explain a spatial covariance.

Each frequency bin is whitened against diffuse sound and sensor noise, so that reverberation favours
no direction. A point's score is the share of the whitened power that a source there would explain.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from nfbf_core.common import ComplexArray, FloatArray

from .field import Field, Points

_OVER_NOISE = 1.2  # times the score of noise, which a source exceeds
_FALSE_ALARM = 1e-6  # for one point; there are some tens of independent ones


def _traces(covariances: ComplexArray) -> FloatArray:
    return np.einsum("fss->f", covariances).real


class CovarianceFit:
    """Scores points against `covariance`, which is whitened: shape (bins, signals, signals).

    Parameters
    ----------
    snapshots
        How many independent ones it rests on.
    plain, loudness
        If it stresses some moments, the covariance of all, and that from which levels are taken.

    Attributes
    ----------
    chance
        The share of the power that some point could explain in so short a noise.
    """

    def __init__(
        self,
        field: Field,
        covariance: ComplexArray,
        snapshots: float = 1,
        plain: ComplexArray | None = None,
        loudness: ComplexArray | None = None,
    ) -> None:
        self.field, self.array, self.far, self.order = field, field.array, field.far, field.order
        self._covariance = covariance
        self._loudness = covariance if loudness is None else loudness

        # In n independent snapshots of noise on m signals, a point's share is Beta(n, n(m − 1)).
        n, m = max(snapshots, 1), field.signals * self.array.sensors // self.array.channels
        self.chance = float(special.betainccinv(n, n * max(m - 1, 1), _FALSE_ALARM))

        # Loud bins count for more, but not so much that a few low ones decide.
        power = _traces(covariance)
        self.silent = not power.max() > 0
        relative = np.ones(power.size) if self.silent else power / power.max() + 1e-30
        self._weights = relative**-0.75 / (relative**0.25).sum() / (power.max() or 1)
        noises = map(field.whitened, (field.diffuse, np.eye(field.signals) + 0j))
        self._plain, *self._noises = [
            each * (power / (_traces(each) + 1e-300))[:, None, None]
            for each in (covariance if plain is None else plain, *noises)
        ]

    def signatures(self, points: Points) -> ComplexArray:
        """Whitened fields of sources at `points`, of length 1, shape (bins, signals, points)."""
        return self.field.signatures(points)

    def scores(self, signatures: ComplexArray, known: ComplexArray) -> FloatArray:
        """The share of the power that each candidate explains, beyond what the `known` ones do."""
        return self._scores([self._covariance], signatures, known)[0]

    def above_noise(self, signatures: ComplexArray, known: ComplexArray) -> NDArray[np.bool_]:
        """Whether the whole sound favours each candidate more than noise of its spectrum would.

        On a flat or straight array, even diffuse sound and sensor noise favour some directions.
        """
        plain, *noises = self._scores([self._plain, *self._noises], signatures, known)
        return plain > _OVER_NOISE * self.unexplained(known) * np.max(noises, axis=0)

    def _scores(
        self, covariances: list[ComplexArray], signatures: ComplexArray, known: ComplexArray
    ) -> list[FloatArray]:
        basis = np.linalg.qr(known)[0]
        new = signatures - basis @ (basis.conj().swapaxes(1, 2) @ signatures)
        # The small constant keeps a candidate on top of a known source from scoring its errors.
        sizes = np.sum(abs(new) ** 2, axis=1) + 1e-3
        explained = (np.sum(new.conj() * (each @ new), axis=1).real for each in covariances)
        return [self._weights @ (each / sizes) for each in explained]

    def score_map(self, directions: FloatArray) -> FloatArray:
        """The scores of distant sources in these directions."""
        return self.scores(self.signatures(self.far * directions), self.signatures([]))

    def unexplained(self, signatures: ComplexArray) -> float:
        """The share of the power that these sources together leave."""
        basis = np.linalg.qr(signatures)[0]
        explained = np.sum(basis.conj() * (self._covariance @ basis), axis=(1, 2)).real
        return float(max(1 - self._weights @ explained, 1e-12))

    def unmixed(self, points: Points) -> ComplexArray:
        """The covariance of sources at `points`, by least squares: (bins, points, points)."""
        unmix = np.linalg.pinv(self.field.steering(points), rcond=0.03)
        return unmix @ self._loudness @ unmix.conj().swapaxes(1, 2)

    def powers(self, points: Points) -> FloatArray:
        """Each source's power at the centre, over the band."""
        return np.einsum("fpp->p", self.unmixed(points)).real
