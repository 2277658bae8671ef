"""Who sounded, from where and when."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from nfbf_core.common import FloatArray
from nfbf_core.coordinates import to_spherical

from ..sources.course import points_at
from ..sources.doa.srp import Estimates
from ..sources.source import Source
from .style import COLOURS

_COLOURS = (*COLOURS, "#000000", "#8C510A", *plt.get_cmap("tab20b")(np.arange(20) * 7 % 20))
_STEP = 0.1  # s along a walker's line


def _widest_gap(azimuths: FloatArray) -> float:
    """The azimuth at which to cut the circle: 0°, unless a source is near it."""
    ordered = np.sort(azimuths)
    if not ordered.size or (ordered[0] > 10 and ordered[-1] < 350):
        return 0.0
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float(45 * round((ordered[gaps.argmax()] + gaps.max() / 2) / 45) % 360 - 360)


def timeline(sources: Sequence[Source], seconds: float, votes: Estimates | None = None) -> Figure:
    """Direction against time. Under it, a row of turns for each source, in the same colour.

    The direction is the azimuth, or the colatitude if the sources differ only in that. `votes`
    are the direction estimates, which are drawn as dots.
    """
    turns = []
    for number, source in enumerate(sources):
        for start, end in source.turns:
            times = np.linspace(start, end, 2 + round((end - start) / _STEP) * bool(source.path))
            turns.append((number, times, to_spherical(points_at(source, times))[1:]))
    colatitudes, azimuths = np.hstack([np.empty((2, 0)), *(angles for *_, angles in turns)])
    by_colatitude = bool(turns) and np.ptp(azimuths) < 1 < np.ptp(colatitudes)
    lowest = 0.0 if by_colatitude else _widest_gap(azimuths)

    def shown(colatitude: FloatArray, azimuth: FloatArray) -> FloatArray:
        return colatitude if by_colatitude else (azimuth - lowest) % 360 + lowest

    rows = 0.22 * max(len(sources), 1) + 0.1
    figure, (above, below) = plt.subplots(
        2, sharex=True, figsize=(8, 3.8 + rows), height_ratios=(3, rows), layout="constrained"
    )
    if votes is not None and len(votes):
        angles = shown(*to_spherical(votes.points)[1:])
        above.plot(
            votes.times,
            angles,
            ".",
            c="0.25",
            ms=2,
            zorder=3,
            rasterized=True,
            label="Direction estimates",
        )
        above.legend(
            loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0, markerscale=3
        )
    for number, times, (colatitude, azimuth) in turns:
        angles, colour = shown(colatitude, azimuth), _COLOURS[number % len(_COLOURS)]
        wraps = abs(np.diff(angles, prepend=angles[0])) > 180
        line = np.where(wraps, np.nan, angles)
        above.plot(times, line, c=colour, lw=7, alpha=0.6, solid_capstyle="butt")
        below.barh(number, times[-1] - times[0], 0.7, times[0], color=colour)

    top = 180 if by_colatitude else 360
    above.set(ylabel="Colatitude (°)" if by_colatitude else "Azimuth (°)", xlim=(0, seconds))
    ticks = np.arange(lowest, lowest + top + 1, 45)
    above.set_yticks(ticks, [f"{each if each >= 0 else each + 360:.0f}" for each in ticks])
    above.set_ylim(lowest, lowest + top)
    above.set_title("Who sounds, from where and when" if sources else "No source stands out")
    above.grid(alpha=0.3)
    labels = [
        f"Source {number}" + (f", {source.range_m:.2f} m" if source.range_m else "")
        for number, source in enumerate(sources, 1)
    ]
    below.set_yticks(range(len(sources)), labels)
    below.set(xlabel="Time (s)", ylim=(max(len(sources), 1) - 0.4, -0.6))
    return figure
