"""A map of all directions."""

from collections.abc import Callable, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from nfbf_core.common import FloatArray
from nfbf_core.coordinates import spherical

from .style import COLOURS


def direction_map(
    score: Callable[[FloatArray], FloatArray], marks: Sequence[tuple[float, float]]
) -> Figure:
    """The power `score` of unit vectors, with numbered `marks` at (colatitude, azimuth)."""
    colatitudes, azimuths = np.arange(0, 181, 6), np.arange(0, 361, 6)
    powers = np.array([score(spherical(1, each, azimuths)) for each in colatitudes])
    levels = 10 * np.log10(np.maximum(powers, 1e-30) / max(powers.max(), 1e-20))
    figure, axes = plt.subplots(figsize=(8, 3.9), layout="constrained")
    mesh = axes.pcolormesh(
        azimuths, colatitudes, levels, vmin=-15, vmax=0, shading="gouraud", rasterized=True
    )
    for number, (colatitude, azimuth) in enumerate(marks, 1):
        badge = {"boxstyle": "circle", "facecolor": COLOURS[1], "edgecolor": "white"}
        axes.text(azimuth, colatitude, str(number), c="white", ha="center", va="center", bbox=badge)
    axes.set(xlabel="Azimuth (°), from +x towards +y", xticks=range(0, 361, 45), xlim=(0, 360))
    axes.set(ylabel="Colatitude (°): 0 is up, 90 the horizon", yticks=range(0, 181, 30))
    axes.set(ylim=(180, 0), title="Sources, strongest first" if marks else "No source stands out")
    figure.colorbar(mesh, label="Match to a point source (dB)", extend="min")
    return figure
