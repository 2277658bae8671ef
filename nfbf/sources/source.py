"""What is known of one source, as the user gets it."""

from dataclasses import dataclass

from nfbf_core.common import FloatArray
from nfbf_core.coordinates import spherical

Turn = tuple[float, float]


@dataclass(frozen=True)
class Source:
    """One source, as `locate` found it."""

    colatitude_deg: float
    """Down from +z: 90° minus the elevation."""

    azimuth_deg: float
    """From +x towards +y, from 0 to 360."""

    range_m: float | None
    """None if the recording does not show it."""

    level_db: float
    """At the array, relative to the strongest source."""

    focus: tuple[float, float, float]
    """A range and two angles, for --focus. With no range, it suggests one."""

    ambiguity: str | None = None
    """With a flat array "side": the source may be the mirror image, on the other side. With a line
    "cone": it may be anywhere around the line at this angle. `focus` works for all of them."""

    turns: tuple[Turn, ...] = ()
    """When it sounds: each start and end in seconds, in order."""

    path: tuple[tuple[float, float, float], ...] | None = None
    """If it moves: times in seconds, each with a colatitude and an azimuth in degrees. The other
    angles are then those of the place where it sounds most."""

    @property
    def seconds(self) -> float:
        """The length of all its turns."""
        return sum(end - start for start, end in self.turns)

    @property
    def position(self) -> FloatArray:
        """`focus` as x, y, z in metres, which is what a beam takes."""
        return spherical(*self.focus)
