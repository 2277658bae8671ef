"""The paper's two methods."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import FS, IMPEDANCE, C, tone_error_db
from numpy.testing import assert_allclose

import nfbf_core as nf
from nfbf_core.harmonics import harmonic_orders, real_harmonics
from nfbf_core.method import residues


@pytest.fixture
def uneven(array, rng):
    focus = nf.spherical(0.4, 70, 130)
    return nf.Beamformer(array, focus, 4, rng.uniform(0.5, 1, 25), min_wng_db=None)


def each_coefficient(beam, x):
    """u, the steering weight, and the signals p_uv and ρc·v_uv, as the paper forms them."""
    encoder = 4 * np.pi / 36 * real_harmonics(4, beam.array.directions)
    steering = beam.weights * real_harmonics(4, beam.focus) / (4 * np.pi)
    p, v = x[:, :36] @ encoder, IMPEDANCE * x[:, 36:] @ encoder
    return zip(harmonic_orders(4), steering, p.T, v.T, strict=True)


def test_fir_equals_the_printed_formula_run_for_each_coefficient(uneven, rng):
    x, expected = np.pad(rng.standard_normal((900, 72)), ((2, 2), (0, 0))), 0
    t, delays = np.arange(240) / FS, (0.08 / C, 0.4 / C)

    def convolved(signal, g):
        return np.convolve(signal, g)[: signal.size] / FS

    for u, weight, p, v in each_coefficient(uneven, x):
        g1, g2 = residues.g1(u, t, *delays), residues.g2(u, t, *delays)
        dp, dv = np.gradient(p, 1 / FS), np.gradient(v, 1 / FS)
        b = (u + 1) * (p + convolved(p, g1))
        b += delays[0] * (dp + convolved(dp, g2) - dv - convolved(dv, g1))
        expected += weight * b
    y = uneven.stream(FS, "fir").process(x)
    assert_allclose(y[1:], expected[:-1], atol=1e-8 * abs(y).max())


def test_fft_equals_filtering_each_coefficient(uneven, rng):
    x, expected = rng.standard_normal((2000, 72)), 0
    stream = uneven.stream(FS, "fft")
    for_p, for_v = np.split(stream.kernels, 2)
    for u, weight, p, v in each_coefficient(uneven, x):
        expected += weight * (np.convolve(p, for_p[u]) + np.convolve(v, for_v[u]))
    y = stream.process(x)
    assert stream.latency == 512
    assert_allclose(y[511:], expected[: 2000 - 511], atol=1e-8 * abs(y).max())


def test_fir_has_the_error_of_a_separate_calculation(beam):
    stream = beam.stream(FS, "fir")
    assert (stream.taps, stream.latency) == (240, 1)
    sources, top = nf.spherical(0.4, [0, 90, 180]), np.arange(3100, 4001, 100)
    errors = [max(tone_error_db(beam, stream, s, f) for s in sources) for f in ([400], top)]
    assert_allclose([*errors, stream.error_db], [-41.5, -19.7, -19.7], atol=0.15)


@pytest.mark.parametrize("distance", [0.8, 1.5, 3])
def test_default_taps_follow_the_range_where_240_fail(beam, distance):
    far = replace(beam, focus=[0, 0, distance])
    assert tone_error_db(far, far.stream(FS, "fir"), far.focus, [400, 450, 700]) < -30
    with pytest.warns(nf.DesignWarning, match="240 taps may be too few"):
        far.stream(FS, "fir", taps=240)


@pytest.mark.parametrize(("order", "distance"), [(4, 0.12), (4, 0.4), (4, 0.8), (6, 0.8), (8, 0.8)])
def test_fft_is_within_40_db_at_every_sample(order, distance):
    array = nf.load_array("paper") if order == 4 else nf.uniform_array(order)
    near = nf.Beamformer(array, nf.spherical(distance, 40, 70), min_wng_db=None)
    stream = near.stream(FS, "fft")
    for source in nf.great_circle(near.focus, [0, 100]):
        assert tone_error_db(near, stream, source, [400, 433, 1000, 2717, 4000]) < -40


def test_fft_warns_when_its_block_is_too_short(beam):
    with pytest.warns(nf.DesignWarning, match="too short"):
        stream = beam.stream(FS, "fft", block=128)
    assert tone_error_db(beam, stream, beam.focus, [400, 450, 500]) > -40
