"""A stream's filters as plain numbers, for a program that runs them outside Python.

channels ─┬─ Recursive: mixing ─▶ high-passes ─▶ weighted into a network ─▶ one FIR ─┬─▶ sum
          └─ Finite:    mixing ─▶ an FIR for each signal ────────────────────────────┘
"""

from dataclasses import dataclass, field

import numpy as np

from ..common import FloatArray
from .filters import Rational
from .network import Network


@dataclass(frozen=True, eq=False)
class Recursive:
    """Filters that are weighted sums of one network's nodes."""

    mixing: FloatArray
    """Shape (signals, channels)."""

    network: Network

    weights: FloatArray
    """Shape (signals, nodes)."""

    high_passes: tuple[Rational, ...] = ()
    """In z: one for each signal, or none at all."""

    then: FloatArray = field(default_factory=lambda: np.ones(1))
    """The taps of a filter on their sum."""


@dataclass(frozen=True, eq=False)
class Finite:
    """A finite filter for each signal."""

    mixing: FloatArray
    """Shape (signals, channels)."""

    taps: FloatArray
    """Shape (signals, taps)."""


@dataclass(frozen=True, eq=False)
class Circuit:
    """The sum of its parts. It has at least one."""

    recursive: Recursive | None = None
    finite: Finite | None = None
