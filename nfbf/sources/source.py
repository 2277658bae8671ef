"""What is known of one source, as the user gets it."""

from dataclasses import dataclass

from nfbf_core.common import FloatArray
from nfbf_core.coordinates import spherical

Turn = tuple[float, float]

AMBIGUITIES = {
    "side": "A flat array cannot tell its two sides apart, such as above from below: a source may "
    "be the mirror image.",
    "cone": "Microphones on a line give only a cone: a source may be anywhere around that line at "
    "the same angle.",
}


@dataclass(frozen=True)
class Source:
    """One source, as `locate` or `separate` found it.

    Attributes
    ----------
    colatitude_deg
        Down from +z: 90° minus the elevation. For a source that moves, the angles are those of the
        place where it sounds most.
    azimuth_deg
        From +x towards +y, from 0 to 360.
    range_m
        In metres from the array's centre, or None if the recording does not show it.
    level_db
        At the array, relative to the strongest source.
    focus
        A range and the two angles, for --focus. With no range, it suggests one.
    ambiguity
        With a flat array "side": the source may be the mirror image, on the other side. With a
        line "cone": it may be anywhere around the line at this angle. `focus` works for all.
    turns
        When it sounds: each start and end in seconds, in order.
    path
        If it moves: times in seconds, each with a colatitude and an azimuth in degrees.
    """

    colatitude_deg: float
    azimuth_deg: float
    range_m: float | None
    level_db: float
    focus: tuple[float, float, float]
    ambiguity: str | None = None
    turns: tuple[Turn, ...] = ()
    path: tuple[tuple[float, float, float], ...] | None = None

    @property
    def seconds(self) -> float:
        """The length of all its turns."""
        return sum(end - start for start, end in self.turns)

    @property
    def position(self) -> FloatArray:
        """`focus` as x, y, z in metres, which is what a beam takes."""
        return spherical(*self.focus)
