"""All the steps, in two passes over a recording: who is there, and then when each one sounds."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from nfbf_core.common import ComplexArray, FloatArray

from .._pieces import cuts, in_order, pieces
from .candidates import Candidate, as_source, without_votes
from .field import Field
from .frames import Frames, Framing
from .match import Match
from .placing import place_by_onsets
from .search import search
from .source import Source, Turn
from .steady import LEAST_HELD, held_shares, steady_sources
from .talkers import talkers
from .turns import listen, turns_of
from .votes import Ballot, Votes

_MOST_STEADY = 8
_BACKGROUND_DB = -15.0  # most rooms have a fan or a hum about this far below the talk, or farther
_MARGIN = 0.5  # s of the neighbouring pieces, so that a piece's first sound is no onset

Result = TypeVar("Result")
Report = Callable[[float], None]


def _quietly(share: float) -> None:
    """Report to nobody."""


@dataclass(frozen=True)
class Findings:
    """Who sounded, from where and when."""

    sources: list[Source]
    """Strongest first."""

    steady: list[bool]
    """For each source, whether it is a machine or music, and not a talker."""

    votes: Votes
    more: bool = False
    """Whether more steady sources were heard than the array can tell apart."""


@dataclass(frozen=True)
class Poll:
    """What the first pass gathers."""

    votes: Votes
    everything: Match
    held: Match


def _covariance(frames: Frames, weights: FloatArray, kept: slice) -> ComplexArray:
    weights, vectors = weights[:, kept], frames.vectors[..., kept]
    scale = weights.max() or 1.0
    weighted = vectors * np.sqrt(weights / scale).astype(np.float32)[:, None]
    return scale * (weighted @ weighted.conj().swapaxes(1, 2)).astype(complex)


class Finder:
    """Finds the sources of a recording of `frames` samples, on `jobs` threads.

    Each pass calls its `report` with the share that is done.
    """

    def __init__(
        self,
        framing: Framing,
        frames: int,
        jobs: int = 1,
    ) -> None:
        self.framing, self.field = framing, framing.field
        self._frames, self._jobs = frames, jobs

    def _each_piece(
        self,
        blocks: Iterable[FloatArray],
        work: Callable[[Frames, FloatArray, slice], Result],
        report: Report,
    ) -> Iterator[Result]:
        """`work` gets a piece's frames, their times, and which of them are not its margins."""
        rate, margin = self.framing.rate, round(_MARGIN * self.framing.rate)
        own = cuts(self._frames, rate)
        spans = [(max(start - margin, 0), min(stop + margin, self._frames)) for start, stop in own]

        def run(piece: tuple[int, FloatArray]) -> Result:
            number, x = piece
            frames = self.framing.frames(x)
            times = spans[number][0] / rate + self.framing.step * np.arange(frames.power.shape[1])
            return work(frames, times, slice(*np.searchsorted(times, np.divide(own[number], rate))))

        for done, result in enumerate(in_order(run, enumerate(pieces(blocks, spans)), self._jobs)):
            yield result
            report((done + 1) / len(own))

    def poll(self, blocks: Iterable[FloatArray], report: Report = _quietly) -> Poll:
        """The first pass."""
        ballot, step = Ballot(self.framing), self.framing.step

        def work(frames: Frames, times: FloatArray, kept: slice) -> tuple[Votes, ComplexArray]:
            votes = ballot.votes(frames, times[0])
            votes = votes[(votes.times >= times[kept][0]) & (votes.times < times[kept][-1] + step)]
            weights = frames.power, frames.power * held_shares(frames, step)
            return votes, np.array([_covariance(frames, each, kept) for each in weights])

        parts, sums = [], np.zeros((2, *self.field.diffuse.shape), complex)
        for votes, covariances in self._each_piece(blocks, work, report):
            parts.append(votes)
            sums += covariances
        # Neighbouring bins and frames overlap, and only some of them are held.
        snapshots = self._frames / self.framing.hop * self.field.f.size / 8
        return Poll(Votes.joined(parts), *(Match(self.field, each, snapshots) for each in sums))

    def candidates(self, poll: Poll) -> tuple[list[Candidate], bool]:
        """The talkers and the steady sources, and whether there seem to be more of the latter."""
        voted = talkers(self.field, poll.votes)
        steady, more = steady_sources(poll.held, poll.everything, voted, _MOST_STEADY)
        return voted + steady, more

    def follow(
        self, blocks: Iterable[FloatArray], candidates: list[Candidate], report: Report = _quietly
    ) -> None:
        """The second pass. Each candidate gets its turns, and each talker a level and a place."""
        stretches: list[list[Turn]] = [[] for _ in candidates]
        powers, held = np.zeros((2, len(candidates)))
        onsets = np.zeros((len(candidates), *self.field.diffuse.shape), complex)
        for piece in self._each_piece(
            blocks,
            lambda frames, times, kept: listen(self.field, frames, candidates, times, kept),
            report,
        ):
            for index, heard in piece.items():
                stretches[index] += heard.stretches
                powers[index] += heard.power
                held[index] += heard.held
                onsets[index] += heard.onsets

        seconds = self._frames / self.framing.rate
        for index, candidate in enumerate(candidates):
            candidate.steady = bool(held[index] > LEAST_HELD * powers[index])
            candidate.turns = turns_of(candidate, stretches[index], seconds)
            if candidate.votes is not None:
                candidate.power = float(powers[index])
                if candidate.path is None:
                    place_by_onsets(candidate, Match(self.field, onsets[index]))


def findings(field: Field, candidates: list[Candidate], votes: Votes, more: bool) -> Findings:
    """Of the candidates who have turns. Beside talkers, a faint steady sound is no source."""
    heard = sorted((each for each in candidates if each.turns), key=lambda each: -each.power)
    strongest = heard[0].power if heard else 1
    if any(each.votes is not None for each in heard):
        floor = strongest * 10 ** (_BACKGROUND_DB / 10)
        heard = [each for each in heard if each.votes is not None or each.power >= floor]
    sources = [as_source(field, each, strongest) for each in heard]
    return Findings(sources, [each.steady for each in heard], votes, more)


def surveyed(survey: Match, most: int, seconds: float) -> Findings:
    """The sources of one covariance, which has no time: each one's turn lasts all `seconds`."""
    points, more = search(survey, most)
    candidates = without_votes(survey, points)
    for candidate in candidates:
        candidate.turns = [(0.0, seconds)]
    return findings(survey.field, candidates, Votes.none(), more)
