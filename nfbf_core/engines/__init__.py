"""Engines run a mixing matrix and filters on samples. They know nothing of acoustics."""

from .._released import moved_names
from .base import Stream

__all__ = ["Stream"]

__getattr__ = moved_names(__name__)
