"""Fig. 3: the signal flow of both methods."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .style import COLOURS

_COLUMNS = (0.75, 2.65, 4.55, 6.9, 9.15, 10.85)
_WIDTHS = (1.3, 1.3, 1.35, 2.6, 1.15, 1.25)


def signal_flow(sensors: int, order: int, taps: int, block: int) -> Figure:
    """Both methods for one coefficient (u, v), labelled with these sizes."""
    figure, panels = plt.subplots(2, figsize=(10, 5.2))
    frequency = (
        (f"FFT\n$M$ = {block}",) * 2,
        (
            r"$\times\,[(u{+}1)(1{+}G^1_u) + i\omega\tau_s(1{+}G^2_u)]$",
            r"$\times\,[-i\omega\tau_s(1{+}G^1_u)]$",
        ),
        "Add,\ninverse FFT",
    )
    time = (
        ("Central\ndifference",) * 2,
        (
            r"$(u{+}1)(p + p \ast g^1_u) + \tau_s(\dot p + \dot p \ast g^2_u)$"
            f"\n$L$ = {taps} taps",
            r"$-\tau_s(\dot v + \dot v \ast g^1_u)$" f"\n$L$ = {taps} taps",
        ),
        "Add",
    )
    titles = ("(a) Frequency domain: the fft engine", "(b) Time domain: the fir engine")
    for axes, title, (first, second, join) in zip(panels, titles, (frequency, time), strict=True):
        inputs = (f"{sensors}\npressures", f"{sensors} radial\nvelocities")
        encoders = (r"$\sum_q \gamma_q Y_{uv}$", r"$\rho c \sum_q \gamma_q Y_{uv}$")
        for row, y in enumerate((0.55, -0.55)):
            labels = (inputs[row], f"Encode\n{encoders[row]}", first[row], second[row])
            for column, label in enumerate(labels):
                _box(axes, column, y, label)
                _arrow(axes, column, y, y if column < 3 else 0.3 * y)
            axes.text(3.53, y + 0.1, f"${'pv'[row]}_{{uv}}$", ha="center")
        _box(axes, 4, 0, join)
        _arrow(axes, 4, 0, 0)
        axes.text(10.02, 0.1, "$b_{uv}$", ha="center")
        _box(axes, 5, 0, "Steer, sum\n" r"$\alpha_{uv} Y_{uv}$(focus)")
        axes.annotate("", (11.9, 0), (11.48, 0), arrowprops={"arrowstyle": "->", "shrinkA": 0})
        axes.text(11.92, 0, "$b(n)$", va="center")
        axes.add_patch(Rectangle((3.76, -1.05), 6.05, 2.1, fill=False, ls="--", ec=COLOURS[1]))
        count = f"for each of the {(order + 1) ** 2} coefficients $(u, v)$"
        axes.text(6.8, -1.12, count, color=COLOURS[1], ha="center", va="top")
        axes.set(xlim=(0, 12.4), ylim=(-1.4, 1.15))
        axes.set_title(title, loc="left")
        axes.set_axis_off()
    return figure


def _box(axes: Axes, column: int, y: float, label: str) -> None:
    x, width = _COLUMNS[column], _WIDTHS[column]
    axes.add_patch(Rectangle((x - width / 2, y - 0.36), width, 0.72, fc="#E8F1F8", ec=COLOURS[0]))
    axes.text(x, y, label, ha="center", va="center", fontsize=8)


def _arrow(axes: Axes, column: int, y_from: float, y_to: float) -> None:
    start = _COLUMNS[column] + _WIDTHS[column] / 2
    end = _COLUMNS[column + 1] - _WIDTHS[column + 1] / 2
    style = {"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (end, y_to), (start, y_from), arrowprops=style)
