"""A beam that learns from a whole recording. It has no stream."""

from .beam import AdaptiveBeam

__all__ = ["AdaptiveBeam"]
