"""The adaptive beam as a stream: what it gains, and the promises that it keeps."""

import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal

import nfbf as nf
from benchmarks import live_scenes, meetings, scenes
from nfbf.beams.adaptive import teaching
from nfbf.beams.adaptive.partitioned import Convolver, Partitions
from nfbf.beams.adaptive.wiener import correlations, wiener

FS, BOARD = 16000, nf.load_array("respeaker4")
FOCUS, OTHER = nf.spherical(1, 75, [30, 150])


def two_voices(array, rate, seconds=4):
    sounds = signal.resample_poly(scenes.voices(seconds=seconds)[:, :2], rate, FS)
    return nf.simulate(array, [FOCUS, OTHER], sounds, rate, 30)


@pytest.fixture(scope="module")
def x():
    return two_voices(BOARD, FS)


@pytest.fixture(scope="module")
def taught(x):
    """Makes streams that have heard `x`, and have just been given the filters that it teaches."""
    beam, known = nf.AdaptiveBeam(BOARD, FOCUS), []
    stream = beam.stream(FS)

    def teach(lesson, heard):
        if not known:
            known.append(lesson.teacher().filters(heard))
        return known[0]

    def make():
        stream.reset()
        stream.process(x)
        assert stream.learn(teach)
        return stream

    return make


@pytest.mark.parametrize(("name", "least_db"), [("uma8", 5.7), ("em32", 7)])
def test_with_three_talkers_at_once_it_beats_the_fitted_beam(name, least_db, data):
    scene = live_scenes.at_once(nf.load_array(name), live_scenes.voices(data, 0, 12), 0)
    gain_db, level_db = live_scenes.of_scene(scene).gains()
    assert gain_db > least_db and abs(level_db) < 1.5


def test_a_target_who_returns_after_others_is_not_harmed(data):
    meeting = meetings.meeting(nf.load_array("uma8"), data, 0, 24, 4)
    sdr_db, level_db = np.transpose(live_scenes.returning(meeting, 1, 0))
    assert sdr_db.min() > -1.5 and level_db.min() > -2.5


@pytest.mark.parametrize(("name", "rate"), [("pseye", 44100), ("ambix1", 48000), ("zylia", 22050)])
def test_on_any_array_it_learns_to_cancel_the_other_talker_within_a_millisecond_and_a_half(
    name, rate
):
    array = nf.load_array(name).as_simulated()
    other = nf.spherical(1, 75, 250)  # the line would take OTHER for the focus's mirror image
    sounds = signal.resample_poly(scenes.voices(seconds=4)[:, :2], rate, FS)
    stream, f = nf.AdaptiveBeam(array, FOCUS).stream(rate), np.linspace(500, 3000, 50)
    before = abs(stream.response(other, f)).mean()
    stream.process(nf.simulate(array, [FOCUS, other], sounds, rate, 30))
    assert stream.learn() and stream.learned_at == 4
    assert nf.db(abs(stream.response(other, f)).mean() / before) < -6

    pulse = nf.simulate(array, FOCUS, signal.unit_impulse(rate, rate // 2), rate)
    first_arrival = 0.5 + (1 - array.lead(FOCUS)) / 343
    assert 0.9e-3 < abs(stream.process(pulse)).argmax() / rate - first_arrival < 1.1e-3


def test_until_it_learns_it_is_the_fitted_beam(x):
    stream = nf.AdaptiveBeam(BOARD, FOCUS).stream(FS)
    assert_array_equal(stream.process(x), nf.FittedBeam(BOARD, FOCUS).stream(FS).process(x))
    assert stream.learned_at is None


@given(sizes=st.lists(st.integers(0, 2) | st.integers(0, 700), max_size=12))
def test_any_split_gives_the_same_output_while_new_filters_fade_in(taught, x, sizes):
    whole, stream = taught().process(x[:3000]), taught()
    parts = [stream.process(part) for part in np.split(x[:3000], np.cumsum(sizes, dtype=int))]
    assert_allclose(np.concatenate(parts), whole, rtol=0, atol=1e-11 * abs(whole).max())


def test_no_output_depends_on_later_input(taught, x):
    first, second = (
        taught().process(each) for each in (x, x * (np.arange(len(x)) < 4001)[:, None])
    )
    assert_array_equal(first[:4001], second[:4001])


@pytest.mark.parametrize("bad", [np.nan, np.inf, 3e38])
def test_float32_stays_float32_and_bad_input_changes_nothing(taught, x, bad):
    block = x[:2000].astype(np.float32)
    expected, stream = taught().process(block), taught()
    with pytest.raises(ValueError, match=r"NaN or infinity|overflows"):
        stream.process(np.where(np.arange(2000)[:, None] == 900, np.float32(bad), block))
    assert_array_equal(stream.process(block), expected, strict=True)
    assert expected.dtype == np.float32


def test_its_response_is_what_it_does_and_new_filters_come_in_without_a_click(taught):
    tone = nf.simulate(BOARD, OTHER, np.sin(2 * np.pi * 1000 * np.arange(2 * FS) / FS), FS)
    stream, taps = taught(), taught()._convolver.wanted.taps
    stream.reset()
    fixed = stream.process(tone[: FS + 37])
    stream.learn(lambda *_: taps)
    y = np.append(fixed, stream.process(tone[FS + 37 :]))
    assert y[-6000:-2000].std() * 2**0.5 == pytest.approx(
        abs(stream.response(OTHER, 1000)[0, 0]), 1e-3
    )
    away = signal.sosfiltfilt(signal.butter(6, (700, 1300), "bandstop", fs=FS, output="sos"), y)
    assert nf.db(abs(away[FS // 2 : -4000]).max() / abs(fixed[-1000:]).max()) < -70


@pytest.mark.parametrize("factor", [np.nan, 30, 1e6])
def test_filters_that_are_not_finite_or_too_loud_are_dropped(taught, x, factor, monkeypatch):
    expected, stream = taught().process(x[:4000]), taught()
    monkeypatch.setattr(teaching, "wiener", lambda *given: factor * wiener(*given))
    assert not stream.learn()
    assert_array_equal(stream.process(x[:4000]), expected)


def test_a_failed_round_silence_and_too_little_sound_change_nothing(x):
    stream = nf.AdaptiveBeam(BOARD, FOCUS).stream(FS)
    assert not stream.learn()
    assert not stream.process(np.zeros((3 * FS, 4))).any() and not stream.learn()
    stream.process(x[:FS])
    assert not stream.learn() and not stream.learn(lambda *_: np.linalg.inv(np.zeros((2, 2))))
    assert stream.learned_at is None


def test_process_does_not_wait_and_a_round_for_an_old_focus_is_dropped(taught, x):
    stream, started, may_end, results = taught(), threading.Event(), threading.Event(), []

    def slowly(*_):
        started.set()
        may_end.wait(30)
        return np.ones((5, 2048))

    thread = threading.Thread(target=lambda: results.append(stream.learn(slowly)))
    thread.start()
    started.wait(30)
    stream.move_to(OTHER)
    y = stream.process(x)
    assert thread.is_alive()
    may_end.set()
    thread.join()
    stream.move_to(FOCUS)
    assert results == [False]
    assert_allclose(y[FS:], nf.FittedBeam(BOARD, OTHER).stream(FS).process(x)[FS:], atol=1e-9)


def test_a_round_gets_just_the_last_eight_seconds_and_memory_stays_flat(taught):
    stream, heard = taught(), []
    count = np.outer(np.arange(25 * FS), np.ones(4))
    tracemalloc.start()
    for block in np.split(count, [7, 3 * FS, 14 * FS, 19 * FS]):
        stream.process(block)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    stream.learn(lambda _, recent: heard.append(recent))
    assert_array_equal(heard[0], count[-8 * FS :])
    assert held < 1e5


def test_the_partitions_together_are_a_plain_convolution(rng):
    taps, signals = rng.standard_normal((3, 80)), rng.standard_normal((3, 900))
    convolver = Convolver(3, 80, 16)
    convolver.wanted = Partitions(taps, 16)
    expected = sum(map(np.convolve, signals, taps))[:900]
    assert_allclose(convolver.run(signals)[200:], expected[200:], atol=1e-10)


def test_the_filters_are_those_of_a_direct_least_squares_solve(rng):
    signals = signal.lfilter([1], [1, -0.7], rng.standard_normal((3, 500)))
    delayed = np.hstack([linalg.convolution_matrix(each, 8) for each in signals[:2]])
    wanted = np.pad(signals[2] + np.roll(signals[0], 3), (0, 7))
    expected = np.linalg.solve(delayed.T @ delayed + 50 * np.eye(16), delayed.T @ wanted)
    by_lag = correlations(np.vstack([signals[:2], wanted[:500]]), 8)
    taps = wiener(by_lag[:, :2, :2], by_lag[:, :2, 2], np.tile(0.1 * np.eye(2), (9, 1, 1)))
    assert_allclose(taps.ravel(), expected, atol=2e-4)
