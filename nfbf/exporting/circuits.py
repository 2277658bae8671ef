"""What every format does with a `Circuit`: put it in series with a matrix or a filter."""

from dataclasses import replace

import numpy as np
from scipy import signal

from nfbf_core.common import FloatArray
from nfbf_core.engines.circuit import Circuit


def after_matrix(matrix: FloatArray, circuit: Circuit) -> Circuit:
    """The circuit for other inputs, from which `matrix` makes its channels."""
    recursive, finite = circuit.recursive, circuit.finite
    return Circuit(
        recursive and replace(recursive, mixing=recursive.mixing @ matrix),
        finite and replace(finite, mixing=finite.mixing @ matrix),
    )


def before_filter(circuit: Circuit, taps: FloatArray) -> Circuit:
    """The circuit, with its output through one more finite filter."""
    recursive, finite = circuit.recursive, circuit.finite
    return Circuit(
        recursive and replace(recursive, then=np.convolve(recursive.then, taps)),
        finite and replace(finite, taps=signal.convolve(finite.taps, taps[None], method="direct")),
    )


def channels_of(circuit: Circuit) -> int:
    """How many channels it takes."""
    part = circuit.recursive or circuit.finite
    assert part
    return part.mixing.shape[1]
