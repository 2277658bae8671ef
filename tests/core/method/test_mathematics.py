"""Coordinates, harmonics and patterns."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import lebedev_rule
from scipy.signal import find_peaks
from scipy.special import eval_legendre

import nfbf_core as nf
from nfbf_core.harmonics import hankel, harmonic_orders, real_harmonics
from nfbf_core.method.patterns import axisymmetric_pattern

ANGLES = np.linspace(0, 180, 18001)


def test_colatitude_falls_from_z_and_azimuth_turns_from_x_to_y():
    points = nf.spherical(2, [0, 90, 90, 90], [0, 0, 90, -90])
    assert_allclose(points, [[0, 0, 2], [2, 0, 0], [0, 2, 0], [0, -2, 0]], atol=1e-15)


@given(st.floats(0.01, 100), st.floats(1, 179), st.floats(1, 359))
def test_to_spherical_undoes_spherical(r, colatitude, azimuth):
    found = nf.to_spherical(nf.spherical(r, colatitude, azimuth))
    assert_allclose(found, [r, colatitude, azimuth])


@given(st.floats(0, 180), st.floats(-360, 360), st.floats(-180, 180))
def test_great_circle_turns_by_the_given_angle(colatitude, azimuth, angle):
    point, cosine = nf.spherical(1, colatitude, azimuth), np.cos(np.radians(angle))
    assert point @ nf.great_circle(point, angle) == pytest.approx(cosine, abs=1e-7)


def test_a_negative_colatitude_is_refused_with_a_word_on_elevation():
    with pytest.raises(ValueError, match="elevation"):
        nf.spherical(1, -30)


def test_harmonics_are_orthonormal():
    points, weights = lebedev_rule(17)
    y = real_harmonics(8, points.T)
    assert_allclose(y.T * weights @ y, np.eye(81), atol=1e-12)


def test_first_order_harmonics_are_y_z_x():
    point = nf.spherical(1, 50, 20)
    assert_allclose(real_harmonics(1, point)[1:], np.sqrt(3 / (4 * np.pi)) * point[[1, 2, 0]])


@pytest.mark.parametrize("order", [0, 1, 4, 8])
def test_hankel_function_is_of_the_second_kind(order):
    expected = mpmath.sqrt(mpmath.pi / 3.4) * mpmath.hankel2(order + 0.5, 1.7)
    assert hankel(order, 1.7) == pytest.approx(complex(expected))


def test_addition_theorem():
    a, b = nf.spherical(1, [30, 100], [10, 250])
    sums = np.bincount(harmonic_orders(5), real_harmonics(5, a) * real_harmonics(5, b))
    u = np.arange(6)
    assert_allclose(sums, (2 * u + 1) / (4 * np.pi) * eval_legendre(u, a @ b))


def test_dolph_weights_match_a_separate_calculation():
    expected = [0.8896374809, 0.8321557900, 0.5902722920, 0.4904840660, 0.3106128713]
    assert_allclose(nf.pattern_weights("dolph", 4, 25), expected, atol=1e-9)


@given(st.integers(2, 12), st.floats(10, 70))
def test_all_dolph_sidelobes_sit_at_the_given_level(order, level):
    cut = nf.db(axisymmetric_pattern(nf.pattern_weights("dolph", order, level), ANGLES))
    assert_allclose([*cut[find_peaks(cut)[0]], cut[-1]], [-level] * order, atol=0.01)


def test_first_order_patterns_have_their_textbook_weights():
    for name, ratio in {"cardioid": 1 / 3, "max-re": 3**-0.5, "max-directivity": 1}.items():
        weights = nf.pattern_weights(name, 1)
        assert weights[1] / weights[0] == pytest.approx(ratio)


def test_cardioid_is_a_power_of_the_half_angle_cosine():
    cut = axisymmetric_pattern(nf.pattern_weights("cardioid", 5), ANGLES)
    assert_allclose(cut, np.cos(np.radians(ANGLES / 2)) ** 10, atol=1e-12)


def test_no_nearby_weights_have_a_longer_energy_vector_than_max_re(rng):
    def length(weights):
        energy = axisymmetric_pattern(weights, ANGLES) ** 2 * np.sin(np.radians(ANGLES))
        return energy @ np.cos(np.radians(ANGLES)) / energy.sum()

    best = nf.pattern_weights("max-re", 4)
    assert all(length(best + 0.01 * rng.standard_normal(5)) < length(best) for _ in range(20))


def test_with_unit_weights_the_beam_narrows_towards_a_delta_function():
    angles, widths, misses = np.linspace(0, 180, 721), [], []
    theta = np.radians(angles)
    for order in (2, 4, 8, 16):
        array = nf.uniform_array(order, 0.02)
        beam = nf.Beamformer(array, [0, 0, 1], order, np.ones(order + 1), min_wng_db=None)
        points = nf.great_circle(beam.focus, angles)
        widths.append(nf.beamwidth(angles, beam.response(points, 1000 * order)[:, 0]) * (order + 1))
        # A delta function picks out a smooth function's value on its axis.
        kernel = beam.ideal_pattern(points) * np.sin(theta)
        misses.append(abs(kernel @ (1 / (1.25 - np.cos(theta))) / kernel.sum() - 4))
    # The limit is an Airy pattern, 2·J₁(x)/x with x = (N + 1)·Θ, which is 3 dB down at x = 1.614.
    assert widths == sorted(widths, reverse=True)
    assert widths[-1] == pytest.approx(np.degrees(2 * 1.614), rel=0.005)
    assert misses == sorted(misses, reverse=True)
    assert misses[-1] < 0.01
