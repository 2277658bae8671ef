"""A widget for each field of `Settings`. None of them changes a value that it is given."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from nfbf_core.method.patterns import PATTERNS

from .settings import ARRAYS, BEAMS, Settings

_NO_FLOOR = "none"  # a dropdown shows the value None as blank
_FLOORS = {"none (paper)": _NO_FLOOR, **{f"{db} dB": db for db in (-20, -10, 0, 6)}}
_SLIDERS: dict[str, tuple[str, float, float, float, str]] = {
    "focus_range": ("Range (m)", 0.05, 1.2, 0.01, "Of the focus, from the array's centre"),
    "colatitude_deg": ("Colatitude (°)", 0, 180, 1, "Down from +z; not elevation"),
    "azimuth_deg": ("Azimuth (°)", 0, 360, 1, "From +x towards +y"),
    "order": ("Order", 0, 8, 1, "The highest spherical harmonic"),
    "frequency": ("Frequency (Hz)", 200, 8000, 50, "Of map and cut"),
    "sidelobe_db": ("Sidelobes (dB)", 10, 60, 1, "Below the peak, for dolph"),
}
_DROPDOWNS: dict[str, tuple[str, dict[str, Any]]] = {
    "beam": ("Beam", BEAMS),
    "pattern": ("Pattern", {name: name for name in PATTERNS}),
    "array": ("Array", ARRAYS),
    "min_wng_db": ("Noise floor", _FLOORS),
}


class _LimitsFirst(widgets.Widget):
    """The browser applies a message's changes in order, so it clamps a value that comes before
    its new limits. ipywidgets leaves that order to chance.
    """

    def get_state(self, key: Any = None, drop_defaults: bool = False) -> dict[str, Any]:
        state = super().get_state(key, drop_defaults)
        return dict(sorted(state.items(), key=lambda item: item[0] == "value"))


class _WholeSlider(_LimitsFirst, widgets.IntSlider):
    pass


class _Slider(_LimitsFirst, widgets.FloatSlider):
    """The browser snaps a slider to its steps as it draws it, and reports that as a move."""

    def set_state(self, sync_data: dict[str, Any]) -> None:
        changes = dict(sync_data)
        if (value := changes.pop("value", None)) is not None:
            is_snap = abs(value - self.value) < 0.501 * self.step
            if not is_snap:
                changes["value"] = round(value, 9)
        super().set_state(changes)


class Controls:
    """A slider clamps what is typed into its own readout. So each has a plain box for its number,
    and stretches to hold a typed value that gives a beam. A dropdown likewise gains an entry.

    Attributes
    ----------
    of
        The slider, dropdown or checkbox for each field.
    boxes
        The box beside each slider.
    rows
        What to lay out.
    """

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._is_setting = on_change, False
        self._asked: dict[str, Any] = {}
        self.of: dict[str, Any] = {}
        self.boxes: dict[str, Any] = {}
        for name, (label, low, high, step, hint) in _SLIDERS.items():
            kind = _WholeSlider if name == "order" else _Slider
            self.of[name] = kind(min=low, max=high, step=step, description=label, tooltip=hint)
            self.of[name].readout = False
            self.boxes[name] = widgets.IntText() if name == "order" else widgets.FloatText()
            self._watch(self.boxes[name], name)
        for name, (label, options) in _DROPDOWNS.items():
            self.of[name] = widgets.Dropdown(options=options, description=label)
        self.of["without_spreading"] = widgets.Checkbox(description="Take 1/r out", indent=False)
        for name, control in self.of.items():
            self._watch(control, name)
        self.file = widgets.Text(description="Array file", placeholder="geometry or SOFA")
        self.file.continuous_update = False
        self._watch(self.file, "array")

        rows = [widgets.HBox([self.of[name], self.boxes[name]]) for name in _SLIDERS]
        rows += [self.of[name] for name in _DROPDOWNS]
        self.rows = [*rows, self.file, self.of["without_spreading"]]

    def _watch(self, widget: Any, name: str) -> None:
        def changed(change: Any) -> None:
            if not self._is_setting and change.new != "":
                self.set(name, change.new)
                self._on_change()

        widget.observe(changed, "value")

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        self._is_setting = True
        try:
            yield
        finally:
            self._is_setting = False

    def _fits(self, name: str) -> bool:
        control, value = self.of[name], self._asked[name]
        if name in _SLIDERS:
            return bool(control.min <= value <= control.max)
        return name not in _DROPDOWNS or value in control.options.values()

    def set(self, name: str, value: Any) -> None:
        """Ask for one value. A control that cannot hold it stays as it is until `accept`."""
        self._asked[name] = value
        with self._quietly():
            if name in _SLIDERS:
                self.boxes[name].value = value
            if self._fits(name):
                self.of[name].value = value

    def accept(self) -> None:
        """The values gave a beam, so make room for them in the sliders and dropdowns."""
        with self._quietly():
            self.file.value = ""
            for name, value in self._asked.items():
                control = self.of[name]
                # A browser that hears of new limits alone answers with the slider's old value.
                with control.hold_sync():
                    if name in _SLIDERS:
                        control.min, control.max = min(control.min, value), max(control.max, value)
                    elif not self._fits(name):
                        label = f"{value} dB" if name == "min_wng_db" else f"{Path(value).name} "
                        control.options = {**control.options, label: value}
                    control.value = value

    def refuse(self) -> None:
        """The values gave no beam. A new array file is dropped, so that the next move can work."""
        self._asked["array"] = self.of["array"].value

    @property
    def settings(self) -> Settings:
        """The position of every control."""
        values = dict(self._asked)
        if values["min_wng_db"] == _NO_FLOOR:
            values["min_wng_db"] = None
        return Settings(**values)

    @settings.setter
    def settings(self, settings: Settings) -> None:
        values = asdict(settings) | {"array": str(settings.array)}
        if settings.min_wng_db is None:
            values["min_wng_db"] = _NO_FLOOR
        if settings.order != int(settings.order):
            raise ValueError(f"order must be a whole number, not {settings.order}.")
        for name, value in values.items():
            with self.of[name].hold_sync():
                if name in _SLIDERS:
                    with self._quietly():
                        self.of[name].min, self.of[name].max = _SLIDERS[name][1:3]
                self.set(name, value)

    def enable_shape(self, settings: Settings) -> None:
        """Grey out the controls that this beam does not follow."""
        follows = {
            "order": settings.has_shape,
            "pattern": settings.has_shape,
            "sidelobe_db": settings.has_shape and settings.pattern == "dolph",
        }
        for name, is_followed in follows.items():
            self.of[name].disabled = not is_followed
            if name in self.boxes:
                self.boxes[name].disabled = not is_followed
