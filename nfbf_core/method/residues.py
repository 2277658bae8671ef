"""The paper's contribution: the radial filters in time, in closed form.

1 + G is rational, with u simple poles. So its inverse Fourier transform is an impulse, followed by
one decaying exponential for each pole. The residue theorem gives the weight of each.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..common import ComplexArray, FloatArray, finite_array
from ..engines.filters import Rational
from .radial import one_plus_g1, one_plus_g2


def residues(rational: Rational) -> ComplexArray:
    """At each pole p, gain · Π(p − zeros) / Π(p − the other poles), in 1/s."""
    poles = rational.poles[:, None]
    to_zeros = poles - rational.zeros
    to_other_poles = poles - rational.poles
    np.fill_diagonal(to_other_poles, 1)
    return rational.gain * np.prod(to_zeros / to_other_poles, axis=1)


def tail(rational: Rational, times: ArrayLike) -> FloatArray:
    """The impulse response less its impulse: Σ residue · e^{pole·t} from t = 0 on, in 1/s."""
    t = finite_array("times", times)
    exponentials = np.exp(np.maximum(t, 0)[..., None] * rational.poles)
    return (exponentials @ residues(rational)).real * (t >= 0)


def g1(order: int, times: ArrayLike, sensor_delay: float, focus_delay: float) -> FloatArray:
    """The paper's g¹_u(t), in 1/s. At t = 0 it gives the limit from above."""
    return tail(one_plus_g1(order, sensor_delay, focus_delay), times)


def g2(order: int, times: ArrayLike, sensor_delay: float, focus_delay: float) -> FloatArray:
    """The paper's g²_u(t), in 1/s. At t = 0 it gives the limit from above."""
    return tail(one_plus_g2(order, sensor_delay, focus_delay), times)
