"""The compiled loop, against SciPy's simulation of the same system."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from nfbf_core.engines import compiled, kernel
from nfbf_core.engines.filters import Mixer


@settings(max_examples=60)
@given(
    sizes=st.tuples(*(st.integers(1, most) for most in (40, 20, 2, 60, 12))),
    frames=st.integers(1, 70) | st.integers(250, 600),
    dtype=st.sampled_from("fd"),
)
def test_any_system_gives_scipys_output_and_state(sizes, frames, dtype, runner):
    (sensors, rows, runs, states, signals), rng = sizes, np.random.default_rng(sum(sizes))
    mixer = Mixer(rng.standard_normal((rows, sensors)), rng.standard_normal((signals, rows, runs)))
    a = 0.95 * np.linalg.qr(rng.standard_normal((states, states)))[0]
    b, c, d = (
        rng.standard_normal(shape) for shape in ((states, signals), (1, states), (1, signals))
    )
    x, state = rng.standard_normal((frames + 1, sensors * runs)).astype(dtype), rng.random(states)
    _, expected, history = signal.dlsim((a, b, c, d, 1), x @ mixer.mixing.T, x0=state)
    made = compiled.make_runner(mixer, (a, b, c, d))
    assert isinstance(made, compiled.CompiledRunner) == (runner == "compiled")
    y, after = made.run(x[:-1], state)
    tolerance = {"f": 1e-5, "d": 1e-12}[dtype] * max(abs(expected).max(), abs(history).max())
    assert_allclose(y, expected[:-1, 0], rtol=0, atol=tolerance)
    assert_allclose(after, history[-1], rtol=0, atol=tolerance)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_no_layout_in_memory_changes_the_output_or_compiles_anything(beam, dtype, rng):
    x, signatures = rng.standard_normal((300, 72)).astype(dtype), list(kernel.run.signatures)
    read_only = np.frombuffer(x.tobytes(), dtype).reshape(x.shape)
    unaligned = np.frombuffer(b"." + x.tobytes(), dtype, offset=1).reshape(x.shape)
    strided, swapped = np.repeat(x, 2, axis=1)[:, ::2], x.astype(f">{dtype}")
    expected = beam.stream(48000).process(x)
    for each in (read_only, unaligned, strided, swapped, np.asfortranarray(x)):
        assert np.array_equal(beam.stream(48000).process(each), expected)
    assert kernel.run.signatures == signatures


def test_without_numba_a_stream_runs_on_numpy(beam):
    code = (
        "import sys; sys.modules['numba'] = None; import nfbf_core as nf, numpy as np;"
        "beam = nf.Beamformer(nf.load_array('paper'), [0, 0, 0.4], min_wng_db=None);"
        "print(beam.stream(48000).process(np.eye(72))[50])"
    )
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", code], capture_output=True, check=True
    )
    assert float(done.stdout) == pytest.approx(beam.stream(48000).process(np.eye(72))[50])
