"""The steps that find sources, each on input whose answer is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import nfbf as nf
from nfbf.sources import lookout, placing, search, seats, steady, walks
from nfbf.sources.candidates import Candidate
from nfbf.sources.field import Field
from nfbf.sources.following import Follower
from nfbf.sources.match import Match
from nfbf.sources.survey import Survey
from nfbf.sources.votes import Votes

FS, BOARD = 16000, nf.load_array("uma8")
FIELD = Field(BOARD, np.linspace(500, 3500, 12), 343)


def hearing(field, points, noise=0.0):
    """Equal sources at `points`, and even noise that has the share `noise` of the power."""
    signatures = field.signatures(points)
    direct = signatures @ signatures.conj().swapaxes(1, 2) / len(points)
    return Match(field, (1 - noise) * direct + noise * np.eye(field.signals) / field.signals, 1e4)


def votes_for(points):
    ones = np.ones(len(points))
    return Votes(np.zeros(len(points)), np.array(points), ones, ones)


def azimuth(point):
    return float(nf.to_spherical(point)[2])


def test_a_source_explains_its_own_power_and_one_signals_share_of_the_noise():
    point = nf.spherical(1, 60, 30)
    match, signatures = hearing(FIELD, [point], 0.35), FIELD.signatures([point])
    assert match.unexplained(signatures) == pytest.approx(0.35 * 6 / 7)
    assert match.scores(signatures, FIELD.signatures([])) == pytest.approx(0.7, abs=1e-3)


def test_the_middle_of_a_pile_is_its_geometric_median_which_echoes_hardly_move():
    points = nf.spherical(1, 90, [25, 28, 30, 30, 32, 35, 90, 100, 110])

    def total_distance(degrees):
        return np.linalg.norm(points - nf.spherical(1, 90, degrees), axis=1).sum()

    median = optimize.minimize_scalar(total_distance, bounds=(0, 180)).x
    middle = seats.centre(votes_for(2 * points))
    assert azimuth(middle) == pytest.approx(median, abs=2)
    assert np.linalg.norm(middle) == pytest.approx(2)


def test_seats_are_apart_from_twenty_degrees_on():
    field = Field(nf.load_array("ambix1"), FIELD.f, 343)
    apart = seats.separations(field, nf.spherical(1, 90, [0, 10, 30]))
    assert_allclose(apart, np.array([[0, 10, 30], [10, 0, 20], [30, 20, 0]]) / 20, atol=0.02)


def test_a_trail_follows_a_slow_walk_and_never_takes_a_leap():
    times = np.arange(60) / 10
    where = (10 * times + 120 * (times >= 2.5))[:, None]
    first, second = walks._trails(times, where, np.ones(60))
    assert_array_equal(first, range(25, 60))
    assert_array_equal(second, range(25))


@pytest.mark.parametrize(("noise", "colatitude"), [(0, 50), (0.117, 56.6), (0.5, 60)])
def test_on_a_flat_array_the_votes_count_for_more_the_more_echoes_there_are(noise, colatitude):
    """The onsets say 50° and the votes 70°. The three cases weight the votes by 0, ½ and 1."""
    talker = Candidate(nf.spherical(1, 70, 30))
    placing.place_by_onsets(talker, hearing(FIELD, [nf.spherical(500, 50, 30)], noise))
    assert_allclose(nf.to_spherical(talker.point)[1:], [colatitude, 30], atol=0.5)


def test_a_large_array_places_no_source_on_top_of_a_microphone():
    line = nf.array_from_positions(np.outer(np.linspace(-0.6, 0.6, 7), [1, 0, 0]), "open")
    field = Field(line, FIELD.f, 343)
    match = hearing(field, [np.array([0.4, 0.03, 0])])
    found = search.refine(match, np.array([0.4, 0.07, 0]), field.signatures([]))
    assert 0.05 <= np.linalg.norm(line.positions - found, axis=1).min() < 0.08


@pytest.mark.parametrize(("name", "count"), [("ambix1", 1), ("ambix2", 0)])
def test_only_a_few_signals_may_show_a_steady_source_at_a_low_contrast(name, count):
    """The source's direction scores about 1.6 times as much as the median one."""
    field = Field(nf.load_array(name), FIELD.f, 343)
    match = hearing(field, [nf.spherical(1, 60, 30)], field.signals / (field.signals + 0.8))
    assert len(steady.steady_sources(match, match, [], 2)[0]) == count


def test_the_chance_level_is_what_noise_of_that_length_rarely_reaches(rng):
    """One direction's share of the noise has a Beta distribution, which is nearly normal."""
    array = nf.load_array("em32")
    survey = Survey([rng.standard_normal((FS // 10, 32))], FS, array, (500, 4500), 343)
    snapshots, mean = 0.1 * 4000 / 2, 1 / survey.field.signals
    # A normal variable passes 4.75 standard deviations once in a million times.
    assert survey.chance == pytest.approx(mean * (1 + 4.75 / snapshots**0.5), rel=0.05)


@pytest.mark.parametrize(("support", "expected"), [(4, 30), (5, 150)])
def test_a_new_talker_needs_one_and_a_half_times_the_votes_of_the_present_one(support, expected):
    follower, here, there = Follower(BOARD, FS), *nf.spherical(1, 70, [30, 150])
    follower.focus, follower._votes = here, votes_for([here] * 3 + [there] * support)
    follower._decide()
    assert azimuth(follower.focus) == pytest.approx(expected)


@pytest.mark.parametrize(("last", "expected"), [(20, None), (80, (8, 80))])
def test_only_a_walker_who_gets_far_from_the_focus_is_reported(last, expected, monkeypatch):
    points = nf.spherical(1, 90, np.linspace(0, last, 9))
    walker = Candidate(points[0], path=np.column_stack([range(9), points]))
    monkeypatch.setattr(lookout, "talkers", lambda *_: [walker])
    assert lookout.Lookout(BOARD, FS, 343).farthest(points[0]) == pytest.approx(expected)
