"""The names that this package had in release 5871adb. Its old modules' paths all lead here.

Nothing else in nfbf imports this. A step that used to fill in its `Candidate` still does so here.
"""

from collections.abc import Iterable

import numpy as np

from nfbf_core.common import ComplexArray, FloatArray

from ..spatial.cacgmm import posteriors
from ..spatial.onsets import onset_weights
from ..spatial.whitening import hermitian
from . import passes
from .activity.spans import bridged
from .activity.steady import LEAST_HELD, held_shares, steady_sources
from .activity.turns import Heard, listen, turns_of
from .candidate import Candidate, as_source
from .candidate import without_estimates as without_votes
from .doa import placing
from .doa.covariance_fit import CovarianceFit as Match
from .doa.field import HIGHEST_ORDER, Field, Points
from .doa.frames import Frames, Framing, default_band
from .doa.grid import audible_axes, grid
from .doa.pursuit import CONTRAST, GRID, capacity, refine, resolved_cosine, shows_range
from .doa.pursuit import greedy_pursuit as search
from .doa.srp import Estimates as Votes
from .doa.srp import WhitenedSrp
from .doa.survey import Survey
from .findings import Findings, as_findings, audible, pursued
from .passes import Report, Result
from .tracking.following import STEP, Follower
from .tracking.loess import loess as smoothed
from .tracking.modes import APART_DEG, Indices, bearings, centre, separations
from .tracking.modes import modes as piles
from .tracking.tracker import associate as walkers_and_seats
from .tracking.tracker import track
from .tracking.walking_away import SHORTEST_WALK
from .tracking.walking_away import WalkAwayCheck as Lookout

SEGMENT = 0.016  # s


class Ballot(WhitenedSrp):
    """`WhitenedSrp`."""

    votes = WhitenedSrp.estimates


class Poll(passes.FirstPass):
    """`FirstPass`."""

    @property
    def votes(self) -> Votes:
        """`estimates`."""
        return self.estimates


def _fill_in(candidates: list[Candidate], results: list[Candidate]) -> None:
    for candidate, result in zip(candidates, results, strict=False):
        vars(candidate).update(vars(result))


class Finder(passes.Finder):
    """`passes.Finder`."""

    def poll(self, blocks: Iterable[FloatArray], report: Report = lambda _: None) -> Poll:
        """`first_pass`."""
        return Poll(**vars(self.first_pass(blocks, report)))

    def follow(
        self,
        blocks: Iterable[FloatArray],
        candidates: list[Candidate],
        report: Report = lambda _: None,
    ) -> None:
        """`second_pass`."""
        _fill_in(candidates, self.second_pass(blocks, candidates, report))


class Onsets:
    """Covariances of onsets. In `covariance` each counts alike, and in `loudness` by its level."""

    def __init__(self, bins: int, signals: int, hop_seconds: float) -> None:
        self.covariance, self.loudness = np.zeros((2, bins, signals, signals), complex)
        self._step, self._sum, self._squares = hop_seconds, 0.0, 1e-300

    def add(self, spectra: ComplexArray) -> None:
        """Take in spectra of shape (bins, signals, segments)."""
        power = np.sum(abs(spectra) ** 2, axis=1)
        weights = (np.sqrt(onset_weights(power, self._step)) + 0.02) ** 2 * (power > 0)
        weighted = hermitian(spectra * weights[:, None])
        self.covariance += (spectra / (power[:, None] + 1e-300)) @ weighted
        self.loudness += spectra @ weighted
        self._sum, self._squares = self._sum + weights.sum(), self._squares + np.sum(weights**2)

    @property
    def snapshots(self) -> float:
        """How many independent ones the covariance rests on."""
        return self._sum**2 / self._squares / 2


def talkers(field: Field, votes: Votes) -> list[Candidate]:
    """The confirmed tracks."""
    return passes.as_candidates(track(field, votes)[0])


def place_by_onsets(talker: Candidate, onsets: Match) -> None:
    """`placing.place_by_onsets`."""
    talker.point, talker.shows_range = placing.place_by_onsets(talker.point, onsets, 2 * APART_DEG)


def place_together(candidates: list[Candidate], everything: Match) -> None:
    """`placing.place_together`."""
    if all(each.path is None for each in candidates):
        places = placing.place_together([(c.point, c.shows_range) for c in candidates], everything)
        for candidate, place in zip(candidates, places, strict=True):
            candidate.point, candidate.shows_range = place


def findings(field: Field, candidates: list[Candidate], votes: Votes, more: bool) -> Findings:
    """`as_findings` of the `audible` candidates."""
    return as_findings(field, audible(candidates), votes, more)


def surveyed(survey: Match, most: int, seconds: float) -> Findings:
    """`pursued`, as findings."""
    candidates, more = pursued(survey, most, seconds)
    return as_findings(survey.field, candidates, Votes.none(), more)
