"""The released path of `sources.survey`."""

from ..sources.survey import Survey

__all__ = ["Survey"]
