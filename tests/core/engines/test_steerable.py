"""A focus that moves, held against fixed beams that ran from the start."""

from dataclasses import replace
from threading import Event, Thread

import numpy as np
import pytest
from helpers import FS
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import nfbf_core as nf

on_both_runners = pytest.mark.usefixtures("runner")
START, MOVE = nf.spherical(0.4, 90, 0), 9600
NOISE = np.random.default_rng(0).standard_normal((3000, 32))
EM32 = nf.Beamformer(nf.load_array("em32"), START)
BEAMS = [("paper", None), ("paper", 0), ("em32", 0), ("em64", 0), ("zylia", 0), ("ambix3", 0)]


def moved(beam, x, focus):
    stream = beam.steerable(FS)
    before = stream.process(x[:MOVE])
    stream.move_to(focus)
    return np.append(before, stream.process(x[MOVE:]))


@pytest.mark.parametrize(("name", "floor"), BEAMS)
@pytest.mark.parametrize(
    ("focus", "ms"),
    [((0.4, 30, 100), 20), ((0.4, 100, 180), 20), ((2, 60, 200), 100), ((0.15, 90, 0), 100)],
)
def test_it_settles_on_the_fixed_beam(name, floor, focus, ms, rng):
    beam, point = nf.Beamformer(nf.load_array(name), START, min_wng_db=floor), nf.spherical(*focus)
    band = signal.butter(8, (400, 4000), "band", fs=FS, output="sos")
    sounds = signal.sosfilt(band, rng.standard_normal((2 * MOVE, 2)), axis=0) * [0.4, focus[0]]
    x = nf.simulate(beam.array, [START, point], sounds, FS)
    fixed = replace(beam, focus=point).stream(FS).process(x)
    error = (moved(beam, x, point) - fixed)[MOVE + 48 * ms :]
    assert nf.db(error[:240].std() / fixed.std()) < -35
    assert nf.db(abs(error).max() / fixed.std()) < -30


@pytest.mark.parametrize(("name", "floor"), BEAMS)
@pytest.mark.parametrize(
    ("focus", "hz"),
    [((0.4, 90, 150), 500), ((3, 20, 90), 1000), ((3, 90, 180), 3500), ((0.15, 90, 90), 3000)],
)
def test_a_move_makes_no_click(name, floor, focus, hz):
    beam, point = nf.Beamformer(nf.load_array(name), START, min_wng_db=floor), nf.spherical(*focus)
    n = np.arange(3 * MOVE)
    tone = np.sin(np.minimum(n / 4800, 1) * np.pi / 2) ** 4 * np.exp(2j * np.pi * hz * n / FS)
    y = moved(beam, np.outer(tone, beam.array.transfer(point, hz)[0]).real, point)
    f, _, spectra = signal.stft(
        y[4800:], FS, "blackmanharris", 1920, 1800, boundary=None, padded=False
    )
    powers = abs(spectra) ** 2
    assert 10 * np.log10(powers[abs(f - hz) > 400].sum(axis=0).max() / powers[:, -1].sum()) < -50


@pytest.mark.parametrize("dtype", ["f", "d"])
@on_both_runners
def test_until_it_moves_it_is_the_plain_stream_and_a_bad_focus_changes_nothing(dtype):
    stream, plain = EM32.steerable(FS), EM32.stream(FS)
    for bad in ([0.01, 0, 0], [np.nan, 0, 1], [1, 2], "front"):
        with pytest.raises(ValueError, match="focus"):
            stream.move_to(bad)
        assert_array_equal(stream.process(NOISE.astype(dtype)), plain.process(NOISE.astype(dtype)))
    assert (stream.latency, stream.beam) == (0, EM32)


@on_both_runners
@given(st.lists(st.integers(0, 2) | st.integers(0, 700), max_size=8))
def test_any_split_and_a_bad_block_leave_a_move_the_same(sizes):
    outputs = []
    for cuts in ([], np.cumsum(sizes, dtype=int)):
        stream, parts = EM32.steerable(FS), []
        for focus, frames in (
            ([0, 0.4, 0], 100),
            ([0, 0, 1], 300),
            ([0, 1, 0], 3000),
            ([0, 1, 0], 3000),
        ):
            stream.move_to(focus)
            for part in np.split(NOISE[:frames], cuts):
                if len(cuts):
                    with pytest.raises(ValueError, match="NaN"):
                        stream.process(np.nan * NOISE[:5])
                parts.append(stream.process(part))
        outputs.append(np.concatenate(parts))
    assert_allclose(*outputs, rtol=0, atol=1e-10)


@on_both_runners
def test_a_sweep_follows_a_tone_and_ends_as_the_fixed_beam():
    stream, fixed = EM32.steerable(FS), replace(EM32, focus=nf.spherical(0.4, 90, 99)).stream(FS)
    for azimuth in range(100):
        stream.move_to(nf.spherical(0.4, 90, azimuth))
        assert stream.process(NOISE[:480].astype("f")).dtype == "f"
    f = [400, 1000, 4000]
    assert_allclose(stream.response(START, f), fixed.response(START, f), atol=2e-4)
    stream.reset()
    x = nf.simulate(EM32.array, START, np.hanning(3000) * np.sin(np.arange(3000) / 5), FS)
    assert_allclose(stream.process(x), fixed.process(x), atol=2e-4)


def test_process_goes_on_while_another_thread_designs(monkeypatch):
    stream, plain, designing, may_finish = EM32.steerable(FS), EM32.stream(FS), Event(), Event()
    design = nf.Beamformer.__post_init__
    monkeypatch.setattr(
        nf.Beamformer,
        "__post_init__",
        lambda beam: (designing.set(), may_finish.wait(20), design(beam)),
    )
    mover = Thread(target=stream.move_to, args=([0, 1, 0],))
    mover.start()
    assert designing.wait(20)
    assert_array_equal(stream.process(NOISE), plain.process(NOISE))
    may_finish.set()
    mover.join()
    assert_array_equal(stream.beam.focus, [0, 1, 0])
    assert abs(stream.process(NOISE) - plain.process(NOISE)).max() > 0.1
