"""The paper's kind: an open sphere of sensors that measure pressure and radial velocity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..common import ComplexArray, FloatArray
from ..engines.filters import Rational
from .base import UNFILTERED, Quantity
from .sphere import Array, free_field

# Hz. Near a source the velocity grows as 1/f, and below here it is of no use.
_LOWEST_VELOCITY = 15.0


@dataclass(frozen=True, eq=False)
class VectorArray(Array):
    """Q pressures in Pa, then Q outward radial velocities in m/s."""

    kind = "vector"
    _is_velocity = (False, True)

    def quantities(self, impedance: float) -> dict[Quantity, tuple[float, ...]]:
        return {"pressure": (1, 0), "velocity": (0, impedance)}

    def high_passes(self, delay: float) -> list[tuple[NDArray[np.integer], Rational]]:
        pressures, velocities = np.split(np.arange(self.channels), 2)
        high_pass = Rational(np.zeros(1, complex), np.full(1, -2 * np.pi * _LOWEST_VELOCITY + 0j))
        return [(pressures, UNFILTERED), (velocities, high_pass)]

    def _field(
        self, distances: FloatArray, cosines: FloatArray, k: FloatArray, impedance: float
    ) -> ComplexArray:
        """Euler's equation, iωρV = −∂P/∂r, gives ρc·V = P (1 + 1/(ikR)) ∂R/∂r."""
        pressure, paths = free_field(distances, cosines, self.radius, k)
        slope = (self.radius - distances[..., None] * cosines)[..., None, :] / paths
        velocity = pressure * (1 - 1j / (k[:, None] * paths)) * (slope / impedance)
        return np.concatenate([pressure, velocity], axis=-1)
