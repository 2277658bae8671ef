"""The tracker, on direction estimates that are drawn around known paths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import nfbf as nf
from benchmarks.recorded import azimuths_apart
from nfbf.sources.doa.field import Field
from nfbf.sources.doa.srp import Estimates
from nfbf.sources.tracking.modes import centre, separations
from nfbf.sources.tracking.tracker import present_talker, track

BOARD = nf.load_array("uma8")
FIELD = Field(BOARD, np.linspace(500, 3500, 12), 343)


def speaking(corners, seed=0, rate=12, fit=0.7):
    """Estimates that scatter by 3° about a path through `corners`, each a time and an azimuth."""
    rng, (moments, azimuths) = np.random.default_rng(seed), np.transpose(corners)
    times = np.sort(rng.uniform(moments[0], moments[-1], round(rate * np.ptp(moments))))
    scatter = 3 * rng.standard_normal((2, times.size))
    points = nf.spherical(1, 75 + scatter[0], np.interp(times, moments, azimuths) + scatter[1])
    return Estimates(times, points, np.ones(times.size), np.full(times.size, fit))


def tracked(*parts):
    """The azimuths of those who sit, and the paths of those who walk."""
    found, _ = track(FIELD, Estimates.joined(parts))
    seats = sorted(float(nf.to_spherical(each.point)[2]) for each in found if each.path is None)
    return seats, [each.path for each in found if each.path is not None]


def azimuths_on(path, times):
    return np.interp(times, path[:, 0], np.unwrap(nf.to_spherical(path[:, 1:])[2], period=360))


@given(gap=st.integers(35, 70), seed=st.integers(0, 99))
def test_neighbours_who_answer_a_roll_call_are_no_walker(gap, seed):
    turns = [[(1.5 * n, 20 + gap * n), (1.5 * n + 1.3, 20 + gap * n)] for n in range(5)]
    seats, paths = tracked(*(speaking(each, seed + n) for n, each in enumerate(turns)))
    assert not paths
    assert seats == pytest.approx(20 + gap * np.arange(5), abs=4)


@given(seed=st.integers(0, 99))
def test_a_walker_who_passes_behind_a_seat_keeps_one_track(seed):
    walker, seated = speaking([(0, 20), (14, 188)], seed, 7), speaking([(0, 110), (14, 110)], seed)
    seats, [path] = tracked(walker, seated)
    assert seats == pytest.approx([110], abs=3)
    assert azimuths_apart(azimuths_on(path, [1, 5, 13]), np.array([32, 80, 176])).max() < 8


@given(seed=st.integers(0, 99))
def test_a_walker_who_sits_down_and_speaks_again_much_later_is_one_talker(seed):
    seats, [path] = tracked(
        speaking([(0, 20), (8, 116), (20, 116)], seed), speaking([(60, 116), (65, 116)], seed)
    )
    assert not seats
    assert azimuths_apart(azimuths_on(path, [2, 62]), np.array([44, 116])).max() < 8


def test_a_walker_who_stops_beside_somebody_who_spoke_all_along_does_not_swallow_them():
    seats, paths = tracked(speaking([(0, 20), (7, 104)]), speaking([(0, 128), (15, 128)], 1))
    assert (len(seats), len(paths)) == (1, 1)


def test_an_echo_is_no_talker_even_in_an_hour_but_a_remark_under_a_louder_voice_is():
    talker, echo = (
        speaking([(0, 50), (3600, 50)], rate=15),
        speaking([(0, 200), (3600, 200)], 1, 1, 0.4),
    )
    rounded = [Estimates(e.times, e.points.round(1), e.weights, e.fits) for e in (talker, echo)]
    seats, paths = tracked(*rounded, speaking([(900, 300), (903, 300)], rate=4))
    assert seats == pytest.approx([50, 300], abs=5) and not paths


def test_live_it_turns_to_a_new_talker_but_not_for_one_stray_estimate():
    first, stray = speaking([(0, 30), (3, 30)]), speaking([(2.95, 150), (3.0, 150)], rate=20)
    before = present_talker(BOARD, first, 3, None)
    for heard, now, azimuth in ((stray, 3, 30), (speaking([(3, 150), (3.6, 150)]), 3.6, 150)):
        point = present_talker(BOARD, Estimates.joined([first, heard]), now, before)
        assert nf.to_spherical(point)[2] == pytest.approx(azimuth, abs=4)
    assert present_talker(BOARD, first, 5, before) is None


def test_the_middle_of_a_cluster_is_its_geometric_median_which_echoes_hardly_move():
    points, ones = nf.spherical(1, 90, [25, 28, 30, 30, 32, 35, 90, 100, 110]), np.ones(9)

    def total_distance(degrees):
        return np.linalg.norm(points - nf.spherical(1, 90, degrees), axis=1).sum()

    median = optimize.minimize_scalar(total_distance, bounds=(0, 180)).x
    middle = centre(Estimates(0 * ones, 2 * points, ones, ones))
    assert nf.to_spherical(middle) == pytest.approx([2, 90, median], abs=2)


@pytest.mark.parametrize(("degrees", "ratio"), [(4, 1), (12, 1), (0, 1.1), (30, 1)])
def test_on_a_large_array_seats_are_20_degrees_or_30_percent_of_range_apart(degrees, ratio):
    """It would hear far smaller differences, but one who leans about is still one person."""
    field = Field(nf.ring_array(16, 0.8), np.linspace(500, 3500, 12), 343)
    points = nf.spherical([1, ratio], [80, 80 - degrees], 10)
    expected = np.hypot(degrees / 20, np.log(ratio) / np.log(1.3))
    assert separations(field, points)[0, 1] == pytest.approx(expected, rel=0.02)
