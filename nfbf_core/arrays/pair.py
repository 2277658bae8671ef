"""Two microphones on each radius of an open frame, in place of a vector sensor."""

from dataclasses import dataclass

import numpy as np

from ..common import ComplexArray, FloatArray, positive
from .base import Quantity
from .sphere import Array, free_field


@dataclass(frozen=True, eq=False)
class PairArray(Array):
    """Q inner pressures, then Q outer pressures, `spacing` metres apart about the radius."""

    spacing: float = 0.01

    kind = "pair"
    _is_velocity = (False, False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if positive("spacing", self.spacing) >= 2 * self.radius:
            raise ValueError(
                f"spacing must be below the diameter, {2 * self.radius:g} m, not {self.spacing:g}."
            )

    @property
    def outer_radius(self) -> float:
        return self.radius + self.spacing / 2

    def quantities(self, impedance: float) -> dict[Quantity, tuple[float, ...]]:
        step = self.radius / self.spacing
        return {"pressure": (0.5, 0.5), "gradient": (-step, step)}

    def _field(
        self, distances: FloatArray, cosines: FloatArray, k: FloatArray, impedance: float
    ) -> ComplexArray:
        radii = self.outer_radius - self.spacing, self.outer_radius
        return np.concatenate([free_field(distances, cosines, r, k)[0] for r in radii], axis=-1)
