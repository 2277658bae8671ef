"""The explorer: `design` makes the beam, `view` measures it, and `picture` draws it.

`controls` and `panel` hold the widgets, and `sounds` the scene to listen to.
"""

from .panel import Explorer

__all__ = ["Explorer"]
