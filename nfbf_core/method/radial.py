"""The radial filters, which focus each order at one range. They know nothing of directions.

Ranges appear as delays from the centre: τ_s = r_s/c to the sensors, τ_f = r_f/c to the focus.
With θ_u the reverse Bessel polynomial, h_u(ωτ) ∝ e^{−sτ} θ_u(sτ)/(sτ)^{u+1}, so a ratio of two
Hankel functions is a delay times a rational function of s = iω.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays.base import Quantity
from ..common import MAX_ORDER, ComplexArray, positive, whole
from ..engines.filters import Filter, Rational
from ..harmonics import bessel_zeros


def focus_poles(order: int, delay: float) -> ComplexArray:
    """Poles in s, in 1/s, of the filters that focus `order` at `delay` seconds from the centre.

    These are the zeros of θ_u(s·τ), and of h_u(ωτ). All have a negative real part.
    """
    return bessel_zeros(whole("order", order, 0, MAX_ORDER)) / positive("delay", delay)


def one_plus_g1(order: int, sensor_delay: float, focus_delay: float) -> Rational:
    """1 + G¹ = (τ_s/τ_f) e^{−s(τ_f − τ_s)} h_u(ωτ_s)/h_u(ωτ_f)."""
    return Rational(zeros=focus_poles(order, sensor_delay), poles=focus_poles(order, focus_delay))


def one_plus_g2(order: int, sensor_delay: float, focus_delay: float) -> Rational:
    """1 + G² = i (τ_s/τ_f) e^{−s(τ_f − τ_s)} h_{u−1}(ωτ_s)/h_u(ωτ_f)."""
    poles = focus_poles(order, focus_delay)
    if order == 0:
        return Rational(poles, poles)  # there are none, so this is 1
    return Rational(np.append(focus_poles(order - 1, sensor_delay), 0), poles)


def g1_spectrum(
    order: int, frequencies: ArrayLike, sensor_delay: float, focus_delay: float
) -> ComplexArray:
    """The paper's G¹_u(ω). It is zero for order 0."""
    return one_plus_g1(order, sensor_delay, focus_delay).response(frequencies) - 1


def g2_spectrum(
    order: int, frequencies: ArrayLike, sensor_delay: float, focus_delay: float
) -> ComplexArray:
    """The paper's G²_u(ω). It is zero for order 0."""
    return one_plus_g2(order, sensor_delay, focus_delay).response(frequencies) - 1


def radial_filter(
    quantity: Quantity, order: int, sensor_delay: float, focus_delay: float, gain: float = 1.0
) -> Filter:
    """`gain` times the filter for one measured quantity at one order.

    The paper's sensors measure a pressure P and a velocity, here as V = ρc·v:

        B_uv = [(u + 1)(1 + G¹) + sτ_s (1 + G²)] P_uv − sτ_s (1 + G¹) V_uv

    Other arrays measure other quantities:

    gradient, r·∂P/∂r:  1 + G¹, which is V's term, since Euler's equation is sτ_s V = −r·∂P/∂r
    coefficient, K:     iᵘ h_0(ωτ_f)/h_u(ωτ_f) = (sτ_f)ᵘ/θ_u(sτ_f), the paper's W_uv: a high-pass
    direction:          1, since a panned coefficient has no range to undo
    """
    if quantity in ("coefficient", "direction"):
        poles = focus_poles(order if quantity == "coefficient" else 0, focus_delay)
        high_pass = Rational(np.zeros_like(poles), poles, gain)
        return Filter(plain=high_pass, derivative=replace(high_pass, gain=0))

    first = one_plus_g1(order, sensor_delay, focus_delay)
    second = one_plus_g2(order, sensor_delay, focus_delay)

    def terms(plain: float, times_s: float, differentiated: Rational) -> Filter:
        """plain·(1 + G¹) + s·times_s·differentiated."""
        return Filter(
            replace(first, gain=gain * plain), replace(differentiated, gain=gain * times_s)
        )

    return {
        "pressure": terms(order + 1, sensor_delay, second),
        "velocity": terms(0, -sensor_delay, first),
        "gradient": terms(1, 0, first),
    }[quantity]
