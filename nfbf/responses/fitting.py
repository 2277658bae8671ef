"""Spherical harmonics for values in some directions, by Tikhonov's regularised least squares.

The penalty grows with the order, as in Duraiswami, Zotkin and Gumerov, "Interpolation and range
extrapolation of HRTFs", 2004. Leave-one-out cross-validation chooses the order.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from nfbf_core.common import MAX_ORDER, ComplexArray, FloatArray
from nfbf_core.coordinates import spiral
from nfbf_core.harmonics import harmonic_orders, real_harmonics

_PENALTY = 1e-5  # times 1 + u(u + 1), where the data have 1
_GAP_DEG = 20.0  # a direction is in a gap from this far off the nearest measured one
_IN_A_GAP = 0.3  # how much the wish for no departure there counts, where a measurement has 1
_PROBES = spiral(1500)
_AS_GOOD_DB = 0.5  # a lower order is taken if its error is within this of the least


class Coverage:
    """Which part of the sphere some unit vectors stand for."""

    def __init__(self, directions: FloatArray) -> None:
        self.directions, self._tree = directions, KDTree(directions)
        spacing = np.median(self._tree.query(directions, 2)[0][:, 1])
        self._reach = max(np.radians(_GAP_DEG), float(spacing))
        crowds = self._tree.query_ball_point(directions, self._reach, return_length=True)
        self.areas: FloatArray = 1 / crowds / np.sum(1 / crowds)

    def is_gap(self, points: FloatArray) -> np.ndarray:
        """Whether no measured direction is near that of each point."""
        directions = points / np.linalg.norm(points, axis=-1, keepdims=True)
        return np.asarray(self._tree.query(directions)[0] > self._reach)


@dataclass(frozen=True)
class Fit:
    """Of one order. In a gap, it tends to zero."""

    harmonics: FloatArray

    solver: FloatArray
    """From the values to the coefficients."""

    @classmethod
    def of(cls, coverage: Coverage, order: int) -> "Fit":
        """The fit for these directions."""
        y, u = real_harmonics(order, coverage.directions), harmonic_orders(order)
        in_gaps = real_harmonics(order, _PROBES[coverage.is_gap(_PROBES)])
        weighted = y.T * coverage.areas * (1 - len(in_gaps) / len(_PROBES))
        gram = weighted @ y + _IN_A_GAP / len(_PROBES) * in_gaps.T @ in_gaps
        gram += np.diag(_PENALTY * (1 + u * (u + 1))) / (4 * np.pi)
        return cls(y, np.linalg.solve(gram, weighted))

    def coefficients(self, values: ComplexArray) -> ComplexArray:
        """From shape (directions, frequencies, channels) to (harmonics, frequencies, channels)."""
        return real_product(self.solver, values)

    def errors(self, values: ComplexArray, areas: FloatArray) -> FloatArray:
        """At each frequency, the mean power of a direction's error if it is left out of the fit."""
        missed = values - real_product(self.harmonics, self.coefficients(values))
        leverages = np.sum(self.harmonics * self.solver.T, axis=1)
        return areas / (1 - leverages) ** 2 @ np.mean(abs(missed) ** 2, axis=2)


def real_product(matrix: FloatArray, values: ComplexArray) -> ComplexArray:
    """`matrix` times the first axis of `values`, at half the cost of a complex product."""
    parts = np.ascontiguousarray(values).reshape(len(values), -1).view(values.real.dtype)
    product = matrix.astype(parts.dtype) @ parts
    return product.view(values.dtype).reshape(len(matrix), *values.shape[1:])


def best_fit(coverage: Coverage, values: ComplexArray) -> Fit:
    """The lowest order that predicts these values about as well as any."""
    fits = [Fit.of(coverage, order) for order in (1, 2, 3, *range(4, MAX_ORDER + 1, 2))]
    errors = [np.mean(10 * np.log10(fit.errors(values, coverage.areas) + 1e-5)) for fit in fits]
    return fits[int(np.argmax(np.array(errors) < min(errors) + _AS_GOOD_DB))]
