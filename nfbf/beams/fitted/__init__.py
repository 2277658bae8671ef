"""Beams that are optimised for the real sensors of any array, under a floor on white-noise gain."""

from .beam import FittedBeam
from .goals import GOALS

__all__ = ["GOALS", "FittedBeam"]
