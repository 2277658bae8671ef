"""A beam that learns from a whole recording, or as a stream from what it has heard."""

from .beam import AdaptiveBeam

__all__ = ["AdaptiveBeam"]
