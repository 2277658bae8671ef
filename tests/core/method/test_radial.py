"""The paper's equations for G, g, K and W."""

from math import factorial

import numpy as np
import pytest
from helpers import C
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import nfbf_core as nf
from nfbf_core.harmonics import hankel, harmonic_orders, real_harmonics
from nfbf_core.method import modal, radial, residues

SENSOR, FOCUS = 0.08 / C, 0.4 / C
F = np.array([100.0, 400, 1000, 4000])


@pytest.mark.parametrize("u", range(1, 9))
def test_hankel_function_vanishes_at_the_focus_poles(u):
    x = -1j * radial.focus_poles(u, FOCUS) * FOCUS
    assert (x.imag > 0).all()
    assert_allclose(abs(hankel(u, x) / hankel(u - 1, x)), 0, atol=1e-8)


@pytest.mark.parametrize("u", range(7))
def test_hankel_function_is_a_delay_times_the_bessel_polynomial(u):
    s = 2j * np.pi * F * FOCUS
    phi = [factorial(u + v) / (2**v * factorial(v) * factorial(u - v)) for v in range(u + 1)]
    series = sum(each / s ** (v + 1) for v, each in enumerate(phi))
    assert_allclose(hankel(u, s.imag), -(1j**u) * np.exp(-s) * series)


@given(st.integers(1, 8), st.floats(0.1, 10))
def test_spectra_are_ratios_of_hankel_functions(u, distance):
    w, focus = 2 * np.pi * F, distance / C
    scale = SENSOR / focus * np.exp(-1j * w * (focus - SENSOR)) / hankel(u, w * focus)
    assert_allclose(1 + radial.g1_spectrum(u, F, SENSOR, focus), scale * hankel(u, w * SENSOR))
    second = 1j * scale * hankel(u - 1, w * SENSOR)
    assert_allclose(1 + radial.g2_spectrum(u, F, SENSOR, focus), second)


@pytest.mark.parametrize("u", range(5))
@pytest.mark.parametrize(
    ("in_time", "spectrum"), [(residues.g1, radial.g1_spectrum), (residues.g2, radial.g2_spectrum)]
)
def test_residue_sums_transform_into_the_spectra(u, in_time, spectrum):
    t = np.linspace(0, 30 * FOCUS, 200001)
    integrand = in_time(u, t, SENSOR, FOCUS) * np.exp(-2j * np.pi * F[:, None] * t)
    assert_allclose(np.trapezoid(integrand, t), spectrum(u, F, SENSOR, FOCUS), rtol=1e-4)


def test_filters_start_at_the_values_of_a_separate_calculation():
    first, second = [0, 3430, 10290, 20580, 34300], [0, -857.5, 1715, 7717.5, 17150]
    assert_allclose([residues.g1(u, 0, SENSOR, FOCUS) for u in range(5)], first)
    assert_allclose([residues.g2(u, 0, SENSOR, FOCUS) for u in range(5)], second)
    assert residues.g1(3, -1e-6, SENSOR, FOCUS) == 0


def test_pressure_and_velocity_give_a_point_sources_coefficients():
    array, source = nf.uniform_array(16), nf.spherical(0.5, 70, 40)
    pressure, velocity = np.split(array.transfer(source, F), 2, axis=1)
    k = 2 * np.pi * F[:, None] / C
    expected = -1j * k * hankel(harmonic_orders(4), k * 0.5) * real_harmonics(4, source)
    assert_allclose(modal.field_coefficients(array, pressure, velocity, F, 4), expected, rtol=1e-6)


def test_the_beam_is_the_sum_of_w_times_k(array, rng):
    focus, source = nf.spherical([0.3, 0.9], [50, 110], [200, 15])
    beam = nf.Beamformer(array, focus, 4, rng.uniform(0.5, 1, 25), min_wng_db=None)
    k = modal.field_coefficients(array, *np.split(array.transfer(source, F), 2, axis=1), F, 4)
    w = modal.beam_coefficients(beam.weights, focus, array.radius, F)
    assert_allclose(beam.response(source, F)[0], (w * k).sum(axis=1) / (4 * np.pi))
