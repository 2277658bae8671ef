"""The explorer's widgets. They only pass settings in and results out."""

import warnings
from base64 import b64encode
from dataclasses import asdict
from html import escape
from typing import Any

import ipywidgets as widgets

from nfbf_core.common import DesignWarning
from nfbf_core.method.patterns import PATTERNS

from ..plots.sound import encoded
from . import sounds
from .picture import WIDTH, Picture
from .view import ARRAYS, BEAMS, Settings, View, compute

_LABELS = {"style": {"description_width": "112px"}, "layout": {"width": "300px"}}
_NO_FLOOR = "none"  # a dropdown shows the value None as blank
_CSS = """<style>
.nfbf .widget-readout { min-width: 42px; }
.nfbf .widget-html-content { line-height: 1.3; }
.nfbf-readouts { display: flex; justify-content: space-around; gap: 10px; text-align: center;
  font-size: 11px; }
.nfbf-readouts b { display: block; font-size: 16px; }
.nfbf-note { color: var(--jp-warn-color0); font-weight: bold; }
.nfbf pre { margin: 0; padding: 4px 8px; font-size: 11px; white-space: pre-wrap;
  user-select: all; background: var(--jp-layout-color2); }
</style>"""


def _controls() -> dict[str, Any]:
    """One widget for each field of `Settings`."""

    def slider(label: str, low: float, high: float, step: float, hint: str) -> Any:
        kind = widgets.IntSlider if isinstance(step, int) else widgets.FloatSlider
        return kind(min=low, max=high, step=step, description=label, tooltip=hint, **_LABELS)

    floors = {"none, as in the paper": _NO_FLOOR, **{f"{db} dB": db for db in (-20, -10, 0, 6)}}
    return {
        "focus_range": slider("Focus range (m)", 0.05, 1.2, 0.01, "From the array's centre"),
        "colatitude_deg": slider("Colatitude (°)", 0, 180, 1, "Down from +z; not elevation"),
        "azimuth_deg": slider("Azimuth (°)", 0, 360, 1, "From +x towards +y"),
        "order": slider("Order", 0, 8, 1, "The highest spherical harmonic"),
        "frequency": slider("Frequency (Hz)", 200, 8000, 50, "Of map and cut"),
        "sidelobe_db": slider("Sidelobes (dB)", 10, 60, 1, "Below the peak, for dolph"),
        "beam": widgets.Dropdown(options=BEAMS, description="Beam", **_LABELS),
        "pattern": widgets.Dropdown(options=PATTERNS, description="Pattern", **_LABELS),
        "array": widgets.Dropdown(options=ARRAYS, description="Array", **_LABELS),
        "min_wng_db": widgets.Dropdown(options=floors, description="Noise-gain floor", **_LABELS),
        "without_spreading": widgets.Checkbox(description="Take 1/r out of the map", **_LABELS),
    }


class Explorer:
    """The panel. It starts at the paper's settings, except for fields of `Settings` given here.

    A move is handled at once, in the kernel's own thread. The browser holds back further moves
    until the kernel is idle and then sends only the latest, so stale frames cannot queue.
    """

    def __init__(self, *start: Any, **named: Any) -> None:
        self.controls, self._picture = _controls(), Picture()
        self.view: View | None = None
        size = {"max_width": f"{WIDTH}px", "width": "100%"}
        self.image = widgets.Image(format="png", layout=widgets.Layout(**size))
        self.readouts, self.note, self.code = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self.players = widgets.VBox()
        self.reset_button = widgets.Button(description="Paper's settings", icon="undo")
        self.listen_button = widgets.Button(description="Hear the scene", icon="headphones")
        self.reset_button.on_click(lambda _: self.show(Settings()))
        self.listen_button.on_click(lambda _: self.listen())

        buttons = widgets.HBox([self.reset_button, self.listen_button])
        left = [*self.controls.values(), buttons, self.note, self.players]
        right = [self.readouts, self.image, self.code, widgets.HTML(_CSS)]
        self.widget = widgets.HBox([
            widgets.VBox(left, layout={"flex": "0 0 308px"}),
            widgets.VBox(right, layout={"flex": f"0 1 {WIDTH}px", "overflow": "hidden"}),
        ]).add_class("nfbf")  # fmt: skip
        for control in self.controls.values():
            control.observe(self._redraw, "value")
        self.show(Settings(*start, **named))

    @property
    def settings(self) -> Settings:
        """The position of every control."""
        values = {name: control.value for name, control in self.controls.items()}
        if values["min_wng_db"] == _NO_FLOOR:
            values["min_wng_db"] = None
        return Settings(**values)

    def show(self, settings: Settings) -> None:
        """Move all the controls, and redraw once."""
        for name, value in asdict(settings).items():
            self.controls[name].unobserve(self._redraw, "value")
            self.controls[name].value = _NO_FLOOR if value is None else value
            self.controls[name].observe(self._redraw, "value")
        self._redraw()

    def _say(self, *sentences: str) -> None:
        text = " ".join(each[0].upper() + each[1:] for each in sentences)
        self.note.value = f'<span class="nfbf-note">{escape(text)}</span>' if text else ""

    def _redraw(self, _change: object = None) -> None:
        self._show_players()
        shaped = self.settings.has_shape
        self.controls["order"].disabled = self.controls["pattern"].disabled = not shaped
        self.controls["sidelobe_db"].disabled = not shaped or self.settings.pattern != "dolph"
        try:
            self.view = view = compute(self.settings)
        except ValueError as error:
            self.listen_button.disabled = True
            self._say(str(error), "The plots show the last beam that worked.")
            return
        self.listen_button.disabled = False
        self.image.value = self._picture.render(view)
        cells = "".join(f"<div>{name}<b>{value}</b></div>" for name, value in view.readouts.items())
        self.readouts.value = f'<div class="nfbf-readouts">{cells}</div>'
        self.code.value = f"<pre>{escape(view.code)}</pre>"
        self._say(*view.notes)

    def _show_players(self, *children: Any) -> None:
        old, self.players.children = self.players.children, children
        for child in old:
            child.close()

    def listen(self) -> None:
        """Render the paper's scene for the beam now shown, and offer two players."""
        if self.view is None:
            return
        self._show_players(widgets.HTML("Rendering…"))
        with warnings.catch_warnings(record=True, action="always", category=DesignWarning) as said:
            heard = sounds.render_scene(self.view.beam)
        self._say(*self.view.notes, *(str(each.message) for each in said))
        children = [widgets.HTML(sounds.DESCRIPTION)]
        for name, samples in zip(("Centre microphone", "Beam"), heard, strict=True):
            player = widgets.Audio(
                value=encoded(samples, sounds.FS, "WAV"), format="wav", autoplay=False
            )
            player.loop, player.layout.height = False, "30px"
            children += [widgets.HTML(f"<b>{name}</b>"), player]
        self._show_players(*children)

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        """The widgets, and a still picture for wherever widgets do not run."""
        still = b64encode(self.image.value).decode()
        bundle = self.widget._repr_mimebundle_(**options)
        return {**bundle, "image/png": still, "text/plain": "The explorer"}
