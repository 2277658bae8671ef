"""The explorer: `view` computes, `picture` draws, `sounds` plays, and `panel` holds the widgets."""

from .panel import Explorer

__all__ = ["Explorer"]
