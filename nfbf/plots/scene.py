"""Fig. 1: the array and the sources."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from nfbf_core.arrays import Array
from nfbf_core.common import FloatArray
from nfbf_core.coordinates import spherical

from .style import COLOURS


def scene(array: Array, positions: FloatArray) -> Figure:
    """The sensors close up, and the sources from the side and from above. The target is first."""
    figure = plt.figure(figsize=(10, 4))
    close = figure.add_subplot(1, 3, 1, projection="3d", computed_zorder=False)
    sensors = 100 * array.radius * array.directions
    globe = spherical(
        100 * array.radius, *np.meshgrid(np.linspace(0, 180, 13), np.arange(0, 361, 15))
    )
    close.plot_wireframe(*np.moveaxis(globe, -1, 0), color="0.85", linewidth=0.5)
    close.scatter(*sensors.T, color=COLOURS[0], s=22)
    close.set(xlabel="x (cm)", ylabel="y (cm)", zlabel="z (cm)")
    close.set(title=f"(a) {array.sensors} {array.kind} sensors")
    close.locator_params(nbins=4)
    close.set_box_aspect((1, 1, 1), zoom=0.8)
    close.view_init(elev=20, azim=30)

    for index, (upward, title) in enumerate(((2, "(b) From the side"), (1, "(c) From above"))):
        axes = figure.add_subplot(1, 3, index + 2)
        flat = positions[:, [0, upward]]
        axes.add_patch(Circle((0, 0), array.radius, color=COLOURS[0], alpha=0.4, label="Array"))
        axes.plot(*flat[0], "o", color=COLOURS[1], markersize=8, label="Target")
        axes.plot(*flat[1:].T, "*", color="black", markersize=7, label="Interferers")
        # Sources that coincide in this view share one label.
        spots, owner = np.unique(flat[1:].round(3) + 0.0, axis=0, return_inverse=True)
        for spot, position in enumerate(spots):
            label = ", ".join(str(number + 1) for number in np.flatnonzero(owner == spot))
            axes.annotate(label, position, xytext=(7, 5), textcoords="offset points")
        axes.set(xlabel="x (m)", ylabel=f"{'xyz'[upward]} (m)", title=title)
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.15)
        axes.locator_params(nbins=5)
        axes.grid()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower right", ncols=3)
    return figure
