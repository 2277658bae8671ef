"""Engines run a mixing matrix and filters on samples. They know nothing of acoustics."""

from functools import partial

from .._released import moved_name
from .base import Stream

__all__ = ["Stream"]

__getattr__ = partial(moved_name, __name__)
