"""The map of power, held against the bank's output and against closed forms."""

import tracemalloc
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
import soundfile
from helpers import FS
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import nfbf as nf
from benchmarks.soundfield import map_errors_db
from nfbf import plots
from nfbf.soundfield.scanning import scan_weights
from nfbf_core.coordinates import spiral

EM32 = nf.load_array("em32")
BEAM = nf.Beamformer(EM32, [0, 0, 1])
NOISE = np.random.default_rng(0).standard_normal((FS, 2))
TALKERS = nf.spherical([0.4, 1], [80, 70], [20, 130])
VOLUME = spiral(30) * np.random.default_rng(1).uniform(0.3, 1.2, (30, 1))


@pytest.mark.parametrize(
    ("name", "kind", "settings", "count"),
    [
        ("em32", nf.Beamformer, {}, 30),
        ("em32", nf.Beamformer, {"min_wng_db": None}, 30),
        ("paper", nf.Beamformer, {}, 8),
        ("zylia", nf.Beamformer, {}, 12),
        ("ambix2", nf.Beamformer, {}, 4),
        ("uma16", nf.DelayAndSum, {}, 4),
        ("respeaker4", nf.FittedBeam, {}, 2),
    ],
)
def test_it_agrees_with_the_bank_in_every_window(name, kind, settings, count):
    array = nf.load_array(name).as_simulated()
    x = nf.simulate(array, TALKERS, NOISE, FS, 40) * signal.windows.tukey(FS, 0.1)[:, None]
    errors = map_errors_db(x, FS, kind(array, [0, 0, 1], **settings), VOLUME[:count], 2)
    assert abs(errors).max() < 0.5


def test_a_tone_at_a_point_has_the_power_that_the_centre_would_record():
    tone = np.sin(2 * np.pi * 1000 * np.arange(FS) / FS)
    x = nf.simulate(EM32, TALKERS[0], tone, FS)
    power = nf.power_map(x, FS, BEAM, TALKERS, window=0.3)[:, 0]
    assert_allclose(power, np.full(4, 0.5 / (4 * np.pi * 0.4) ** 2), rtol=0.03)
    assert nf.power_map(x, FS, BEAM, TALKERS, band=(1200, 4000)).max() < 1e-3 * power[0]


def test_a_last_window_of_a_few_samples_is_no_louder_than_the_others():
    x = nf.simulate(EM32, TALKERS[0], NOISE[: FS // 2 + 3, 0], FS)
    power = nf.power_map(x, FS, BEAM, TALKERS[0], window=0.25)[:, 0]
    assert_allclose(10 * np.log10(power / power[1]), [0, 0, 0], atol=5)


def test_each_window_holds_its_own_time():
    sounds = NOISE * np.repeat([[1, 0], [0, 1]], FS // 2, axis=0)
    x = nf.simulate(EM32, TALKERS, sounds, FS)
    assert nf.power_map(x, FS, BEAM, TALKERS, window=0.25).argmax(axis=1).tolist() == [0, 0, 1, 1]


@given(cuts=st.lists(st.integers(0, 9000), max_size=4), window=st.floats(0.02, 0.4))
def test_the_windows_hold_all_the_energy_however_the_input_is_cut(cuts, window):
    x, beam = NOISE[:9000], nf.DelayAndSum(nf.array_from_positions(0.01 * np.eye(2, 3)), [0, 0, 1])
    power = nf.power_map(iter(np.split(x, sorted(cuts))), FS, beam, [0, 0, 1], (1, 23999), window)
    assert len(power) == pytest.approx(9000 / FS / window + 0.5, abs=0.51)
    lengths = np.diff(np.minimum(np.arange(len(power) + 1) * window * FS, 9000))
    assert lengths @ power[:, 0] == pytest.approx(np.sum(x.mean(axis=1) ** 2), rel=0.02)


def test_its_memory_does_not_grow_with_the_recording():
    block, beam = NOISE.astype("f").repeat(2, 1), nf.Beamformer(nf.load_array("ambix1"), [0, 0, 1])
    peaks = []
    for seconds in (4, 24):
        tracemalloc.start()
        nf.power_map(iter([block] * seconds), FS, beam, VOLUME[:2])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("uma8", {}),
        ("paper", {"min_wng_db": -10}),
        ("ambix1", {}),
        ("uma8", {"reject": [0, -1, 0]}),
    ],
)
def test_a_fitted_beams_weights_are_those_of_a_design_at_each_point(name, settings):
    beam, f = nf.FittedBeam(nf.load_array(name), [1, 0, 0], **settings), np.array([500.0, 2500])
    points = nf.spherical([0.3, 1.5], 80, [20, 60])
    for point, ours in zip(points, scan_weights(beam, points, f).swapaxes(0, 1), strict=True):
        wanted = replace(beam, focus=point).channel_weights(f)
        ours = ours / np.sign(np.sum(ours * wanted.conj(), axis=1, keepdims=True))
        assert np.linalg.norm(ours - wanted) < 0.01 * np.linalg.norm(wanted)


def test_it_finds_the_loudspeaker_in_a_measured_classroom(data):
    files = sorted((data / "measured/metu_em32").glob("*.wav"))
    x = np.column_stack([soundfile.read(each, 12000)[0] for each in files])
    points = 1.5 * spiral(2000)
    loudest = points[nf.power_map(x, FS, BEAM, points, (1000, 4000)).argmax()]
    assert np.degrees(np.arccos(loudest[0] / 1.5)) < 8


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"x": np.zeros((32, 100))}, "Transpose"),
        ({"x": np.zeros((0, 32))}, "no samples"),
        ({"x": iter([np.zeros((9, 32)), np.full((9, 32), np.nan)])}, "nan at frame 9"),
        ({"points": [0, 0, 0.01]}, "inside"),
        ({"band": (400, 30000)}, "Nyquist"),
        ({"band": (1001, 1002)}, "wide"),
        ({"window": 0.001}, "at least 0.01 s"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    arguments = {"x": np.zeros((100, 32)), "fs": FS, "beam": BEAM, "points": TALKERS} | change
    with pytest.raises(ValueError, match=cause):
        nf.power_map(**arguments)


@pytest.mark.parametrize("name", ["em32", "uma8"])
def test_the_picture_is_in_decibels_with_the_peak_and_the_array_in_their_places(name):
    points = np.stack(np.meshgrid(np.linspace(-1, 1, 21), [0, 0.1], np.linspace(0, 1, 11)), -1)
    power = 7 / (1 + 100 * np.sum((points - [0.5, 0.1, 0.3]) ** 2, axis=-1)).ravel()
    figure = plots.field_map([power, power], points, nf.load_array(name))
    axes, bar = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x (m)", "z (m)")
    assert "dB" in bar.get_ylabel()
    assert [each.get_text() for each in axes.get_legend().get_texts()] == ["Array"]
    within_a_decibel, within_ten = (axes.collections[0].get_paths()[i].vertices for i in (-1, -10))
    assert_allclose(within_a_decibel.mean(axis=0), [0.5, 0.3], atol=0.02)
    assert np.linalg.norm(within_ten - [0.5, 0.3], axis=1).max() == pytest.approx(0.3, abs=0.02)
    plt.close(figure)


@pytest.mark.parametrize(
    ("power", "cause"),
    [
        (np.ones(5), "on a line"),
        (-np.ones(5), "dB"),
        (np.linspace(-0.5, 3, 5), "dB"),
        (np.ones(4), "5 points"),
    ],
)
def test_the_picture_refuses_what_is_no_map(power, cause):
    with pytest.raises(ValueError, match=cause):
        plots.field_map(power, np.linspace([1, 0.5, 0], [2, 0.5, 0], 5), EM32)
