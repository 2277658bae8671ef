"""From the explorer's settings to the numbers that it shows."""

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline

from nfbf_core.arrays import Array, load_array, uniform_array
from nfbf_core.beam import DelayAndSum
from nfbf_core.common import DesignWarning, FloatArray
from nfbf_core.coordinates import great_circle, spherical
from nfbf_core.method.beamformer import Beamformer
from nfbf_core.metrics import db, directivity_index, own_share, white_noise_gain

from ..beams.fitted.beam import CHECKED, FittedBeam
from ..measures import beamwidth, sidelobe_level

REACH = 1.25  # m from the centre to the edge of the map
FREQUENCIES = np.geomspace(200, 8000, 44)
# A fitted beam takes a solve at each frequency, so it has fewer, with those that it knows already.
_FITTED_FREQUENCIES = np.union1d(CHECKED, [200, 280, 530, 950, 1700, 3000, 5000, 6300, 8000])
MAP_ANGLES = np.arange(0, 361, 3.0)  # from +z, in the plotted plane
CUT_ANGLES = np.arange(-180, 181, 1.0)  # from the focus
SWEEP_ANGLES = np.arange(0, 181, 3.0)  # from the focus
BEAMS = {
    "modal: the paper's": "modal",
    "fitted: directivity": "directivity",
    "fitted: pattern": "pattern",
    "fitted: point": "point",
}
ARRAYS = {
    "paper: 36 vector sensors": "paper",
    "dense: 110 vector sensors": "dense",
    "pair: 36 microphone pairs": "pair",
    "em32: rigid sphere": "em32",
    "em64: rigid sphere": "em64",
    "zylia: rigid sphere": "zylia",
}


@dataclass(frozen=True)
class Settings:
    """The position of every control. The defaults are the paper's."""

    focus_range: float = 0.4
    colatitude_deg: float = 0.0
    azimuth_deg: float = 0.0
    order: int = 4
    frequency: float = 1000.0
    sidelobe_db: float = 25.0
    pattern: str = "dolph"
    array: str = "paper"
    min_wng_db: float | None = None
    without_spreading: bool = False
    beam: str = "modal"

    @property
    def has_shape(self) -> bool:
        """Whether the beam follows the order and the pattern."""
        return self.beam in ("modal", "pattern")


@dataclass(frozen=True, eq=False)
class View:
    """Levels are in dB relative to the focus."""

    settings: Settings
    beam: Beamformer | FittedBeam
    radii: FloatArray
    plane: FloatArray  # (radii, MAP_ANGLES)
    sweep: FloatArray  # (SWEEP_ANGLES, FREQUENCIES)
    cuts: tuple[FloatArray, ...]  # at CUT_ANGLES: the beam, its ideal, and delay-and-sum
    noise_gains: tuple[FloatArray, ...]  # at FREQUENCIES: the beam, and delay-and-sum
    readouts: dict[str, str]
    notes: list[str]
    code: str


@cache
def _array(name: str, order: int) -> tuple[Array, str, str]:
    """The array to use, the code that makes it, and a note if it is not the one asked for."""
    if name == "dense":
        return uniform_array(8), "nf.uniform_array(8)", ""
    chosen = load_array("paper", kind="pair") if name == "pair" else load_array(name)
    if order <= chosen.max_order:
        arguments = '"paper", kind="pair"' if name == "pair" else f'"{name}"'
        return chosen, f"nf.load_array({arguments})", ""
    array = uniform_array(order, chosen.radius, kind=chosen.kind)
    return (
        array,
        f'nf.uniform_array({order}, {chosen.radius:g}, kind="{chosen.kind}")',
        f"The {name} array carries orders up to {chosen.max_order}, so this is a uniform array "
        f"of {array.sensors} sensors.",
    )


def _design(s: Settings) -> tuple[Beamformer | FittedBeam, str, str]:
    """The beam, the code that makes it, and a note if its array is not the one asked for."""
    focus = spherical(s.focus_range, s.colatitude_deg, s.azimuth_deg)
    shape = f'order={s.order}, pattern="{s.pattern}", sidelobe_db={s.sidelobe_db:g}, '
    beam: Beamformer | FittedBeam
    if s.beam == "modal":
        array, array_code, note = _array(s.array, s.order)
        beam = Beamformer(array, focus, s.order, s.pattern, s.sidelobe_db, s.min_wng_db)
        call = f"Beamformer(array, focus, {shape}"
        if beam.full_order_frequency:
            note += f" The floor leaves the full order above {beam.full_order_frequency:.0f} Hz."
    else:
        array, array_code, note = _array("paper" if s.array == "dense" else s.array, 0)
        if s.array == "dense":
            note = "Fitting 110 sensors is too slow for a slider, so this is the paper's array."
        order = s.order if s.beam == "pattern" else None
        beam = FittedBeam(array, focus, s.beam, (), s.min_wng_db, s.pattern, order, s.sidelobe_db)
        call = f'FittedBeam(array, focus, goal="{s.beam}", {shape * (s.beam == "pattern")}'
    code = (
        f"import nfbf as nf\narray = {array_code}\n"
        f"focus = nf.spherical({s.focus_range:g}, colatitude_deg={s.colatitude_deg:g}, "
        f"azimuth_deg={s.azimuth_deg:g})\n"
        f"beam = nf.{call}min_wng_db={s.min_wng_db})"
    )
    return beam, code, note.strip()


def compute(settings: Settings) -> View:
    """Everything that the panel shows. A setting that cannot work raises a ValueError."""
    s = settings
    with warnings.catch_warnings(record=True, action="always", category=DesignWarning) as caught:
        beam, code, note = _design(s)
    array, focus, f = beam.array, np.asarray(beam.focus), s.frequency
    swept = FREQUENCIES if s.beam == "modal" else _FITTED_FREQUENCIES

    def at_all_frequencies(levels: FloatArray) -> FloatArray:
        return make_interp_spline(np.log(swept), levels, 1, axis=-1)(np.log(FREQUENCIES))

    baseline, gain = DelayAndSum(array, focus), beam.response(focus, f)[0, 0]

    radii = np.geomspace(1.25 * array.outer_radius, REACH * 2**0.5, 24)
    ring = great_circle([0, 0, 1], MAP_ANGLES, s.azimuth_deg)
    plane = beam.response(np.multiply.outer(radii, ring), f)[..., 0] / gain
    if s.without_spreading:
        plane *= radii[:, None] / s.focus_range
    sweep = beam.response(great_circle(focus, SWEEP_ANGLES, s.azimuth_deg), swept)
    points = great_circle(focus, CUT_ANGLES, s.azimuth_deg)
    cut = beam.response(points, f)[:, 0] / gain
    plain = baseline.response(points, f)[:, 0] * 4 * np.pi * s.focus_range

    halves = [(CUT_ANGLES[180:], half) for half in (cut[180:], cut[180::-1])]
    width = np.mean([beamwidth(*half) for half in halves])
    sidelobe = max(sidelobe_level(*half) for half in halves)
    readouts = {
        "Beamwidth (−3 dB)": f"{width:.1f}°",
        "Highest sidelobe": f"{sidelobe:z.1f} dB" if np.isfinite(sidelobe) else "none",
        "Directivity index": f"{directivity_index(beam, f)[0]:z.1f} dB",
        "White-noise gain": f"{white_noise_gain(beam, f)[0]:z.1f} dB",
        "Behind, beyond 1/r": f"{own_share(beam, f)[0]:z.1f} dB",
        "Aliasing sets in at": f"{array.aliasing_frequency():.0f} Hz",
    }
    return View(
        s,
        beam,
        radii,
        db(plane),
        at_all_frequencies(db(sweep / sweep[0])),
        (
            db(cut),
            db(beam.ideal_pattern(points)) if s.has_shape else np.nan * CUT_ANGLES,
            db(plain),
        ),
        tuple(at_all_frequencies(white_noise_gain(each, swept)) for each in (beam, baseline)),
        readouts,
        [each for each in (note, *(str(warning.message) for warning in caught)) if each],
        code,
    )
