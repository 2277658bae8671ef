import numpy as np
import pytest
from helpers import FS, IMPEDANCE, C
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import nfbf_core as nf

T = np.arange(2000) / FS


def pulse(t):
    """A smooth pulse, and its integral over time."""
    z = (t - 0.005) / 1e-4
    return -2 * z * np.exp(-(z**2)), 1e-4 * np.exp(-(z**2))


@given(st.floats(0.1, 5), st.floats(0, 180))
def test_a_pulse_arrives_with_its_exact_delay_level_and_velocity(array, distance, colatitude):
    source = nf.spherical(distance, colatitude, 33)
    offsets = 0.08 * array.directions - source
    paths = np.linalg.norm(offsets, axis=1)
    value, integral = pulse(T[:, None] - paths / C)
    outward = np.sum(offsets * array.directions, axis=1) / paths
    expected = np.hstack([value, (value + C * integral / paths) * outward]) / np.tile(paths, 2)
    x = nf.simulate(array, source, pulse(T)[0], FS) * np.repeat([1, IMPEDANCE], 36)
    assert_allclose(4 * np.pi * x, expected, atol=1e-6 / distance)


def test_sources_add_at_the_centre():
    signals = np.stack([pulse(T)[0], pulse(T - 0.01)[0]], axis=1)
    expected = pulse(T - 1 / C)[0] + pulse(T - 0.01 - 2 / C)[0] / 2
    centre = nf.simulate_centre([[1, 0, 0], [0, 2, 0]], signals, FS)
    assert_allclose(4 * np.pi * centre, expected, atol=1e-6)


@given(st.integers(50, 2500))
def test_blocks_join_into_the_whole_recording(array, block):
    arguments = array, [0, 0.3, 0], np.random.default_rng(0).standard_normal(2000), FS, 20, 5
    joined = np.vstack(list(nf.simulate_blocks(*arguments, block=block)))
    assert_allclose(joined, nf.simulate(*arguments), atol=1e-11)


def test_noise_lies_at_the_given_snr_and_follows_the_seed(array, rng):
    arguments = array, [0, 0, 0.4], rng.standard_normal(20000), FS
    clean, noisy = nf.simulate(*arguments), nf.simulate(*arguments, snr_db=30, seed=3)
    noise, level = noisy - clean, clean[:, :36].std()
    assert nf.db(level / noise[:, :36].std()) == pytest.approx(30, abs=0.05)
    assert nf.db(level / noise[:, 36:].std() / IMPEDANCE) == pytest.approx(30, abs=0.05)
    assert_array_equal(noisy, nf.simulate(*arguments, snr_db=30, seed=3))
    assert not np.allclose(noisy, nf.simulate(*arguments, snr_db=30, seed=4))


@pytest.mark.parametrize(
    ("positions", "signals", "message"),
    [
        ([0, 0, 0.01], T, "inside the array"),
        ([[0, 0, 1], [0, 1, 0]], T, "frames, sources"),
        ([0, 0, 1], T * np.nan, "NaN"),
    ],
)
def test_bad_scenes_are_refused(array, positions, signals, message):
    with pytest.raises(ValueError, match=message):
        nf.simulate(array, positions, signals, FS)


def test_a_pulse_is_heard_at_the_very_start_and_the_very_end():
    ends = np.zeros(2000)
    ends[[0, -101]] = 1
    distance = 100 * C / FS
    heard = 4 * np.pi * distance * nf.simulate_centre([distance, 0, 0], ends, FS)
    assert_allclose(heard, np.roll(ends, 100), atol=0.03)  # the very top of the band is cut
