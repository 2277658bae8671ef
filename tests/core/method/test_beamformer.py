"""The design, its analytic response, and the measures of it."""

import numpy as np
import pytest
from helpers import IMPEDANCE, C
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import nfbf_core as nf
from nfbf_core.harmonics import real_harmonics

ANGLES = np.linspace(0, 180, 721)


def test_the_papers_array_is_encoded_by_equal_weights(array):
    expected = 4 * np.pi / 36 * real_harmonics(4, array.directions).T
    assert (array.max_order, array.channels) == (4, 72)
    assert_allclose(array.encoder(4), expected, atol=1e-10)


@pytest.mark.parametrize("order", [0, 1, 5, 6, 8, 12])
def test_a_uniform_array_recovers_each_harmonic(order):
    array = nf.uniform_array(order)
    recovered = array.encoder(order) @ real_harmonics(order, array.directions)
    assert_allclose(recovered, np.eye((order + 1) ** 2), atol=1e-10)


def test_velocity_obeys_eulers_equation(array):
    source, w, step = nf.spherical(0.2, 60, 10), 2 * np.pi * 700, 1e-6

    def pressure(radius):
        path = np.linalg.norm(radius * array.directions - source, axis=1)
        return np.exp(-1j * w * path / C) / (4 * np.pi * path)

    gradient = (pressure(0.08 + step) - pressure(0.08 - step)) / (2 * step)
    expected = [*pressure(0.08), *(-gradient / (1j * w * 1.225))]
    assert_allclose(array.transfer(source, 700)[0], expected, rtol=1e-6)


@given(st.floats(0.3, 5), st.floats(0, 180), st.floats(0, 360), st.sampled_from(nf.PATTERNS))
def test_without_aliasing_the_response_is_the_pattern_at_every_frequency(r, theta, phi, pattern):
    focus, f = nf.spherical(r, theta, phi), np.array([200, 1000, 4000])
    beam = nf.Beamformer(nf.uniform_array(12), focus, 4, pattern, min_wng_db=None)
    points = nf.great_circle(focus, np.arange(0, 181, 20))
    at_focus = np.exp(-2j * np.pi * f * (r - 0.08) / C) / (4 * np.pi * r)
    ratio = beam.response(points, f) / at_focus
    assert_allclose(ratio[0], 1, atol=1e-4)
    assert_allclose(ratio.T, [beam.ideal_pattern(points)] * 3, atol=1e-4)


def test_sidelobes_and_noise_gain_match_a_separate_calculation(beam):
    f = [400, 1000, 2000, 2500, 3000, 3500, 4000]
    cuts = beam.response(nf.spherical(0.4, ANGLES), f).T
    expected = [-24.6, -25.0, -24.0, -23.0, -21.5, -19.4, -15.9]
    assert_allclose([nf.sidelobe_level(ANGLES, cut) for cut in cuts], expected, atol=0.06)
    wng = nf.white_noise_gain(beam, [400, 1000, 2000, 4000])
    assert_allclose(wng, [-25.8, -3.5, 12.8, 10.3], atol=0.06)


def test_range_response_matches_a_separate_calculation(beam):
    far, focus = beam.response([[0, 0, 2], [0, 0, 0.4]], [400, 1000, 2000, 4000])
    assert_allclose(nf.db(5 * far / focus), [-6.1, -1.05, -0.25, -0.08], atol=0.05)


@pytest.mark.parametrize("order", [0, 2, 4])
def test_maximum_directivity_is_the_number_of_harmonics(order):
    beam = nf.Beamformer(nf.uniform_array(9), [1, 0, 1], order, "max-directivity", min_wng_db=None)
    assert_allclose(nf.directivity_index(beam, [500, 2000]), nf.db(order + 1), atol=0.01)


def test_white_noise_gain_predicts_the_noise_that_comes_out(beam, rng):
    noise = rng.standard_normal((96000, 72)) / np.repeat([1, IMPEDANCE], 36)
    y = beam.stream(48000, "fft").process(noise)
    power = np.mean(abs(np.fft.rfft(y * np.hanning(y.size))[3600:4400]) ** 2) / (0.375 * y.size)
    assert -10 * np.log10(power) == pytest.approx(nf.white_noise_gain(beam, 2000)[0], abs=0.7)


def test_another_speed_of_sound_scales_the_frequencies(beam, array):
    water = nf.Beamformer(array, beam.focus, min_wng_db=None, speed_of_sound=4 * C, density=1000)
    assert_allclose(water.response([0.3, 0, 1], 8000), beam.response([0.3, 0, 1], 2000))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"focus": [0, 0, 0.05]}, "inside the array"),
        ({"focus": [0, np.nan, 1]}, "focus must be finite"),
        ({"focus": [0, 1]}, "x, y, z"),
        ({"order": 5}, "carries orders up to 4"),
        ({"order": -1}, "order must be at least 0"),
        ({"order": 2.5}, "whole number"),
        ({"pattern": "pencil"}, "unknown"),
        ({"pattern": [1, 1, 1]}, "takes 5 weights"),
        ({"pattern": [0] * 5}, "null at the focus"),
        ({"sidelobe_db": -25}, "depth below the peak"),
        ({"speed_of_sound": 0}, "speed_of_sound"),
    ],
)
def test_a_design_that_cannot_work_is_refused_with_its_cause(array, change, message):
    with pytest.raises(ValueError, match=message):
        nf.Beamformer(array, **{"focus": [0, 0, 0.4], **change})
