"""The released path of `sources.onsets`."""

from ..sources.onsets import SEGMENT, Onsets

__all__ = ["SEGMENT", "Onsets"]
