"""The recursive engine's targets."""

import tracemalloc
import warnings

import numpy as np
import pytest
from helpers import FS, channel_responses, tone_error_db
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import nfbf_core as nf
from nfbf_core.coordinates import spiral
from nfbf_core.method import radial

on_both_runners = pytest.mark.usefixtures("runner")  # a design is the same on either


@on_both_runners
def test_it_is_the_default_and_answers_at_once(beam):
    stream = beam.stream(FS)
    assert stream.latency == 0
    assert abs(stream.process(np.eye(1, 72))[0]) > 1e-3


@pytest.mark.parametrize("fs", [44100, 48000, 192000])
@pytest.mark.parametrize("distance", [0.12, 0.4, 2])
@pytest.mark.parametrize("pattern", ["dolph", "max-directivity"])
@pytest.mark.parametrize("order", [0, 1, 2, 4])
def test_error_is_below_50_db_for_sources_all_around(array, fs, distance, pattern, order):
    beam = nf.Beamformer(array, distance * array.directions[3], order, pattern, min_wng_db=None)
    stream, f = beam.stream(fs), np.linspace(400, 4000, 25)
    sources = distance * np.vstack([spiral(60), array.directions, 3 * spiral(10)])
    realised = np.einsum("pfc,fc->pf", array.transfer(sources, f), channel_responses(stream, f))
    error = nf.db(4 * np.pi * distance * (realised - beam.response(sources, f))).max()
    assert error < -50
    assert stream.error_db == pytest.approx(error, abs=4)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("distance", [0.12, 0.4, 2])
@on_both_runners
def test_running_tones_are_within_50_db_at_every_sample(array, dtype, distance):
    beam = nf.Beamformer(array, nf.spherical(distance, 60, 20), min_wng_db=None)
    assert tone_error_db(beam, beam.stream(FS), beam.focus, [400, 1500, 4000], dtype) < -50


@given(st.floats(0.096, 10), st.sampled_from([16000, 44100, 96000, 192000]), st.integers(0, 8))
def test_gain_above_the_band_is_within_20_db_and_all_poles_are_stable(distance, fs, order):
    beam = nf.Beamformer(nf.uniform_array(8), [distance, 0, 0], order, min_wng_db=None)
    with warnings.catch_warnings(action="ignore", category=nf.DesignWarning):
        stream = beam.stream(fs)
    f, filters = np.linspace(4000, fs / 2, 500), iter(stream.sos)
    for quantity in ("pressure", "velocity"):
        for u in range(order + 1):
            sos, ideal = (
                next(filters),
                radial.radial_filter(quantity, u, 0.08 / 343, distance / 343),
            )
            assert nf.db(signal.sosfreqz(sos, f, fs=fs)[1] / ideal.response(f)).max() < 20
            assert max(abs(np.roots(section[3:])).max() for section in sos) < 1


@pytest.mark.parametrize(("order", "distance", "fs"), [(4, 0.4, 48000), (8, 10, 16000)])
@pytest.mark.filterwarnings("ignore:rounding in")  # these designs are extreme on purpose
@on_both_runners
def test_ten_minutes_of_noise_with_an_offset_leave_no_drift(order, distance, fs, rng):
    array = nf.uniform_array(order)
    stream = nf.Beamformer(array, [0, distance, 0], min_wng_db=None).stream(fs, band=(400, 3000))
    x = rng.standard_normal((2 * fs, array.channels), "f4") + rng.random(array.channels, "f4")
    stream.process(x)
    early = stream.process(x)
    for _ in range(298):
        late = stream.process(x)
    assert_allclose(late, early, rtol=0, atol=1e-6 * abs(early).max())


@pytest.mark.parametrize(("order", "distance", "fs"), [(4, 0.4, 48000), (8, 10, 192000)])
@pytest.mark.filterwarnings("ignore:rounding in")  # these designs are extreme on purpose
@on_both_runners
def test_scipy_gets_the_same_output_from_the_plain_arrays(order, distance, fs, rng):
    array = nf.uniform_array(order)
    stream = nf.Beamformer(array, [0, 0, distance], min_wng_db=None).stream(fs)
    x = rng.standard_normal((34000, array.channels))
    mixed, y = x @ stream.mixing.T, stream.process(x)
    by_biquads = sum(map(signal.sosfilt, stream.sos, mixed.T))
    by_states = signal.dlsim((*stream.state_space, 1), mixed)[1][:, 0]
    assert_allclose(by_biquads, y, rtol=0, atol=1e-6 * abs(y).max())
    assert_allclose(by_states, y, rtol=0, atol=1e-9 * abs(y).max())


def test_a_wide_band_warns_and_lookahead_mends_it(beam):
    with pytest.warns(nf.DesignWarning, match="lookahead"):
        hasty = beam.stream(FS, band=(100, 12000))
    patient = beam.stream(FS, band=(100, 12000), lookahead=8)
    assert patient.latency == 8
    assert tone_error_db(beam, hasty, beam.focus, [6000, 9000, 12000]) > -40
    assert tone_error_db(beam, patient, beam.focus, [100, 1000, 12000]) < -80


@on_both_runners
def test_float32_input_is_not_copied_and_a_long_stream_holds_no_more(beam, rng):
    stream, x = beam.stream(FS), rng.standard_normal((200000, 72), "f4")
    stream.process(x)
    tracemalloc.start()
    for _ in range(20):
        stream.process(x)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < x.nbytes / 8
    assert held < 50000


@on_both_runners
def test_a_long_lookahead_is_exact_between_the_frequencies_of_its_fit(beam):
    stream = beam.stream(FS, lookahead=128)
    assert tone_error_db(beam, stream, beam.focus, np.linspace(450, 3950, 8)) < -120
