"""From candidates to the result."""

from dataclasses import dataclass, replace

from .candidate import Candidate, as_source, without_estimates
from .doa.covariance_fit import CovarianceFit
from .doa.field import Field
from .doa.pursuit import greedy_pursuit
from .doa.srp import Estimates
from .source import Source

_BACKGROUND_DB = -15.0  # most rooms have a fan or a hum about this far below the talk, or farther


@dataclass(frozen=True)
class Findings:
    """Who sounded, from where and when."""

    sources: list[Source]

    steady: list[bool]
    """For each source, whether it is a machine or music, and not a talker."""

    estimates: Estimates

    more: bool = False
    """Whether more steady sources were heard than the array can tell apart."""

    left_out: tuple[Source, ...] = ()
    """Those that were heard, beyond the number that was asked for."""

    @property
    def votes(self) -> Estimates:
        """The released name of `estimates`."""
        return self.estimates

    def first(self, count: int) -> "Findings":
        """With all but the first `count` sources left out."""
        left_out = (*self.sources[count:], *self.left_out)
        return replace(
            self, sources=self.sources[:count], steady=self.steady[:count], left_out=left_out
        )


def audible(candidates: list[Candidate]) -> list[Candidate]:
    """Those who have turns, strongest first. Beside talkers, a faint steady sound is no source."""
    heard = sorted((each for each in candidates if each.turns), key=lambda each: -each.power)
    if all(each.estimates is None for each in heard):
        return heard
    floor = heard[0].power * 10 ** (_BACKGROUND_DB / 10)
    return [each for each in heard if each.estimates is not None or each.power >= floor]


def as_findings(
    field: Field, candidates: list[Candidate], estimates: Estimates, more: bool
) -> Findings:
    """Of all these candidates, in their order."""
    strongest = max((each.power for each in candidates), default=0) or 1
    sources = [as_source(field, each, strongest) for each in candidates]
    return Findings(sources, [each.steady for each in candidates], estimates, more)


def pursued(survey: CovarianceFit, most: int, seconds: float) -> tuple[list[Candidate], bool]:
    """`greedy_pursuit`'s sources. A covariance has no time, so each turn lasts all along."""
    points, more = greedy_pursuit(survey, most)
    candidates = without_estimates(survey, points)
    return audible([replace(each, turns=[(0.0, seconds)]) for each in candidates]), more
