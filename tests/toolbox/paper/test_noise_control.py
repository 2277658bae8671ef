"""The controller of notebook 18, on references whose best attenuation is known."""

import numpy as np
import pytest

import nfbf as nf
from nfbf.paper.noise_control import attenuation_db, causality_limit

FS, METRES_A_SAMPLE = 48000, 343 / 48000


def test_white_noise_falls_by_the_references_snr_but_only_if_that_is_on_time(rng):
    noise, other = rng.standard_normal((2, 100_000))
    reference = np.roll(noise, 40) + 0.1 * other
    distances = 0.1 + METRES_A_SAMPLE * np.array([39, 40, 90, 40 + 64])
    reached = attenuation_db(reference, noise, distances, FS, taps=64)
    assert reached == pytest.approx([0, 10 * np.log10(101), 10 * np.log10(101), 0], abs=0.7)


def test_the_limit_lies_where_a_pulse_comes_out_of_the_stream(beam):
    stream = beam.stream(FS, "fft", block=1024)
    pulse = np.pad(np.diff(np.hanning(14), 2), (200, 2000))
    y = stream.process(nf.simulate(beam.array, beam.focus, pulse, FS))
    lag = np.correlate(y, pulse, "full").argmax() - (len(pulse) - 1)
    assert causality_limit(stream) == pytest.approx(0.1 + lag * METRES_A_SAMPLE, abs=0.01)
