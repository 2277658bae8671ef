"""Microphones flush with a hard sphere, where the radial velocity is zero."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from ..common import VALUES_AT_ONCE, ComplexArray, FloatArray
from .base import Quantity
from .sphere import Array

_NEAREST = 1.01  # radii; the series converges ever more slowly towards the surface


@dataclass(frozen=True, eq=False)
class RigidArray(Array):
    """Q pressures in Pa."""

    kind = "rigid"
    _is_velocity = (False,)
    # Waves creep around the sphere and fade, for about this many radii of travel.
    _ringing = 25.0

    def quantities(self, impedance: float) -> dict[Quantity, tuple[float, ...]]:
        return {"pressure": (1,)}

    def _field(
        self, distances: FloatArray, cosines: FloatArray, k: FloatArray, impedance: float
    ) -> ComplexArray:
        """The incident and the scattered wave: Σ (2n+1)/4π · b_n · P_n(cos Θ)."""
        ratios, x = distances.ravel() / self.radius, k * self.radius
        if (ratios < _NEAREST).any():
            raise ValueError(
                f"a point at {distances.min():g} m is within 1 % of the rigid sphere's surface. "
                "Move it farther out."
            )
        flat, top = cosines.reshape(-1, self.sensors), x.max(initial=0)
        # Enough terms for 1e-11: they fall quickly beyond n = k·r_s, but no faster than (r_s/r)^n.
        needed = np.maximum(top + 10 * np.cbrt(top) + 10, top + 26 / np.log(ratios)).astype(int)
        field = np.empty((ratios.size, x.size, self.sensors), complex)
        waiting = np.argsort(ratios)
        while waiting.size:
            terms = needed[waiting[0]]
            batch = waiting[: max(VALUES_AT_ONCE // (terms * max(self.sensors, x.size)), 1)]
            batch = batch[2 * needed[batch] > terms]
            distinct, which = np.unique(ratios[batch].round(12), return_inverse=True)
            series = _surface_series(distinct, x, terms)[which] / (4 * np.pi * self.radius)
            legendre = legvander(flat[batch], terms - 1)
            field[batch] = (legendre @ series.view(float)).view(complex).swapaxes(1, 2)
            waiting = waiting[batch.size :]
        return field.reshape(*distances.shape, x.size, self.sensors)


def _surface_series(ratios: FloatArray, x: FloatArray, terms: int) -> ComplexArray:
    """(2n+1)·r_s·b_n, with b_n = −k h_n(kr) / (x² h′_n(x)), shape (ratios, terms, x).

    Here x = k·r_s and the ratios are r/r_s. Hankel functions overflow at high orders, so this
    steps only their quotients ρ_n = h_n/h_{n−1}, which obey ρ_{n+1} = (2n+1)/x − 1/ρ_n.
    """
    arguments = np.append(1, ratios)[:, None] * x
    quotient = np.full(arguments.shape, 1j)
    outgoing = np.exp(-1j * (arguments[1:] - x)) / ratios[:, None]  # h_n(kr)/h_n(x)
    series = np.empty((ratios.size, terms, x.size), complex)
    for n in range(terms):
        series[:, n] = outgoing * ((2 * n + 1) / (n + 1 - x / quotient[0]))
        quotient = (2 * n + 1) / arguments - 1 / quotient
        outgoing *= quotient[1:] / quotient[0]
    return series
