"""Real spherical harmonics, and the spherical Hankel function of the second kind."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal import besselap
from scipy.special import sph_harm_y_all, spherical_jn, spherical_yn

from .common import ComplexArray, FloatArray
from .coordinates import to_spherical


def harmonic_orders(order: int) -> NDArray[np.integer]:
    """The order u of each of the (order + 1)² harmonics: 0, 1, 1, 1, 2, …"""
    orders = np.arange(order + 1)
    return np.repeat(orders, 2 * orders + 1)


def real_harmonics(order: int, points: ArrayLike) -> FloatArray:
    """Y_uv in the directions of `points`, shape (..., (order + 1)²).

    They are real and orthonormal, at ACN index u² + u + v, with no Condon–Shortley sign.
    """
    _, colatitude, azimuth = to_spherical(points)
    u = harmonic_orders(order)
    v = np.arange(u.size) - u * (u + 1)
    table = sph_harm_y_all(order, order, np.radians(colatitude), np.radians(azimuth))
    y = np.moveaxis(table[u, abs(v)], 0, -1)
    return np.where(v < 0, y.imag, y.real) * np.where(v == 0, 1, np.sqrt(2) * (-1.0) ** v)


def hankel(order: ArrayLike, x: ArrayLike, derivative: bool = False) -> ComplexArray:
    """h_u(x) = j_u(x) − i·y_u(x), an outgoing wave when time goes as e^{+iωt}."""
    return spherical_jn(order, x, derivative) - 1j * spherical_yn(order, x, derivative)


def near_field_terms(order: int, kr: FloatArray) -> ComplexArray:
    """h_u(kr)/(iᵘ h_0(kr)), shape (..., orders), by the recurrence of the Bessel polynomials."""
    terms = [np.ones(kr.shape, complex), 1 + 1 / (1j * kr)]
    for u in range(2, order + 1):
        terms.append(terms[-2] + (2 * u - 1) / (1j * kr) * terms[-1])
    return np.stack(terms[: order + 1], axis=-1)


@cache
def bessel_zeros(order: int) -> ComplexArray:
    """The zeros of the reverse Bessel polynomial θ_u. They are the values of ix with h_u(x) = 0."""
    return np.asarray(besselap(order, norm="delay")[1], dtype=complex)
