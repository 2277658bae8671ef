"""The method as the paper first states it: B = Σ W_uv K_uv, one coefficient at a time.

This form is for teaching and for checking. Its fast twin is `Beamformer.response`: each product
W_uv K_uv is α_uv Y_uv(focus) times `radial.radial_filter`, which needs no Hankel function.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..common import DENSITY, SPEED_OF_SOUND, ComplexArray, frequency_axis
from ..coordinates import as_points
from ..harmonics import hankel, harmonic_orders, real_harmonics


def beam_output(beam: ComplexArray, field: ComplexArray) -> ComplexArray:
    """B = Σ W_uv K_uv, over 4π for unit gain at the focus, at each frequency."""
    return np.sum(beam * field, axis=-1) / (4 * np.pi)


def field_coefficients(
    array: Array,
    pressure: ArrayLike,
    velocity: ArrayLike,
    frequencies: ArrayLike,
    order: int,
    *,
    speed_of_sound: float = SPEED_OF_SOUND,
    density: float = DENSITY,
) -> ComplexArray:
    """K_uv = (ikr_s)² V_uv h_u(kr_s) + i(kr_s)² P_uv h′_u(kr_s), shape (frequencies, (N+1)²).

    `pressure` in Pa and outward `velocity` in m/s have shape (frequencies, sensors).
    """
    x = 2 * np.pi * frequency_axis(frequencies)[:, None] * array.radius / speed_of_sound
    u, encoder = harmonic_orders(order), array.encoder(order).T
    p_uv = np.asarray(pressure) @ encoder
    v_uv = density * speed_of_sound * np.asarray(velocity) @ encoder
    return -(x**2) * v_uv * hankel(u, x) + 1j * x**2 * p_uv * hankel(u, x, derivative=True)


def beam_coefficients(
    weights: ArrayLike,
    focus: ArrayLike,
    radius: float,
    frequencies: ArrayLike,
    *,
    speed_of_sound: float = SPEED_OF_SOUND,
) -> ComplexArray:
    """W_uv = −α_uv e^{−ik(r_f − r_s)} Y_uv(focus) / (ikr_f h_u(kr_f)), shape (frequencies, (N+1)²).

    `weights` are the (N+1)² values α_uv, as in `Beamformer.weights`.
    """
    alpha, point = np.asarray(weights), as_points("focus", focus)
    order, distance = round(alpha.size**0.5) - 1, np.linalg.norm(point)
    k = 2 * np.pi * frequency_axis(frequencies)[:, None] / speed_of_sound
    radial = 1j * k * distance * hankel(harmonic_orders(order), k * distance)
    return -alpha * np.exp(-1j * k * (distance - radius)) * real_harmonics(order, point) / radial
