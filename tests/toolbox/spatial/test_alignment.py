"""The lag of an echo behind its reference, in noise whose clock is known."""

from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from nfbf.spatial import alignment
from nfbf.spatial.alignment import align

FS = 16000


@given(st.integers(0, 999))
def test_the_viterbi_path_is_the_best_of_all_paths(seed):
    scores = np.random.default_rng(seed).uniform(0, 40, (4, 5))

    def total(path):
        steps = [min(abs(after - before), 2) for before, after in pairwise(path)]
        costs = np.take([0, alignment._STEP_COST, alignment._JUMP_COST], steps)
        return scores[range(4), path].sum() - costs.sum()

    best = max(map(total, product(range(5), repeat=4)))
    assert total(alignment._viterbi(scores)) == pytest.approx(best)


@pytest.mark.parametrize("change", [160, -160, 1200])
def test_a_jump_is_found_to_a_few_samples(change, rng):
    """The echo is 300 samples late until 2.5 s. Then the reference loses or repeats some."""
    heard, at = rng.standard_normal(6 * FS), 40000
    played = np.concatenate([heard[300:at], heard[at + change :]])[: 5 * FS]
    found = align(heard[: 5 * FS], np.pad(played, FS // 2)[:, None], FS)
    assert found.delays * FS == pytest.approx([300, 300 + change], abs=0.1)
    [jump] = found.jumps * FS  # for what is repeated, either delay is right
    assert at + min(change, 0) - 8 < jump < at + 8 and found.drift == 0


@pytest.mark.parametrize(("rate", "ppm"), [(16000, 125), (32000, -250)])
def test_a_drift_is_found_to_one_part_in_a_million(rate, ppm, rng):
    played = signal.resample(rng.standard_normal(3 * FS), 4 * rate)
    heard = signal.resample(played, round(4 * rate * (1 + ppm / 1e6)))[: 3 * rate]
    found = align(heard, np.pad(played[: 3 * rate], rate // 2)[:, None], rate)
    assert 1e6 * found.drift == pytest.approx(ppm, abs=1)
    assert found.delays * rate == pytest.approx([0], abs=0.2)
