"""A source while it is being found, and the `Source` that it becomes."""

from dataclasses import dataclass, field

import numpy as np

from nfbf_core.common import FloatArray
from nfbf_core.coordinates import to_spherical

from .doa.covariance_fit import CovarianceFit
from .doa.field import Field
from .doa.pursuit import shows_range
from .doa.srp import Estimates
from .source import Source, Turn


@dataclass
class Candidate:
    """A talker, who has direction estimates, or a steady source, which needs none."""

    point: FloatArray
    estimates: Estimates | None = None
    steady: bool = False
    path: FloatArray | None = None
    """Of a walker: rows of a time, and x, y, z."""

    turns: list[Turn] = field(default_factory=list)
    power: float = 0.0
    shows_range: bool = False

    @property
    def votes(self) -> Estimates | None:
        """The released name of `estimates`."""
        return self.estimates


def without_estimates(fit: CovarianceFit, points: list[FloatArray]) -> list[Candidate]:
    """The sources that `greedy_pursuit` found at `points`, taken as steady."""
    if not points:
        return []
    candidates = []
    for index, (point, power) in enumerate(zip(points, fit.powers(points), strict=True)):
        shown = shows_range(fit, point, points[:index] + points[index + 1 :])
        candidates.append(Candidate(point, steady=True, power=power, shows_range=shown))
    return candidates


def _angles(model: Field, point: FloatArray) -> tuple[float, float]:
    _, colatitude, azimuth = map(float, to_spherical(model.array.representative(point)))
    return round(colatitude, 1), round(azimuth, 1) % 360


def as_source(model: Field, candidate: Candidate, strongest: float) -> Source:
    """With rounded numbers, and a level relative to the power `strongest`."""
    distance = float(np.linalg.norm(candidate.point))
    decimals = 3 if distance < 0.25 else 2  # no range is known to better than 2 %
    range_m = round(distance, decimals) if candidate.shows_range else None
    angles = _angles(model, candidate.point)
    level = round(float(10 * np.log10(max(candidate.power / strongest, 1e-12))), 1) + 0.0
    turns = tuple((round(start, 3), round(end, 3)) for start, end in candidate.turns)
    path = None
    if candidate.path is not None:
        path = tuple((round(float(row[0]), 3), *_angles(model, row[1:])) for row in candidate.path)
    focus = (range_m or model.far, *angles)
    return Source(*angles, range_m, level, focus, model.array.ambiguity, turns, path)
