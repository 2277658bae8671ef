"""What every engine promises."""

import numpy as np
import pytest
from helpers import FS
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import nfbf_core as nf

NOISE = np.random.default_rng(0).standard_normal((3000, 72))


@pytest.fixture(scope="module", params=[*nf.ENGINES, "recursive on numpy"])
def engine(request):
    """Only the recursive engine has a compiled runner, and so is tried without that too."""
    name, _, runner = request.param.partition(" on ")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NFBF_NO_NUMBA", "1" if runner else "")
        yield name


@given(sizes=st.lists(st.integers(0, 2) | st.integers(0, 700), max_size=12))
def test_any_split_into_blocks_gives_the_same_output(beam, engine, sizes):
    stream = beam.stream(FS, engine)
    whole = stream.process(NOISE)
    stream.reset()
    parts = [stream.process(part) for part in np.split(NOISE, np.cumsum(sizes, dtype=int))]
    assert_allclose(np.concatenate(parts), whole, rtol=0, atol=1e-11 * abs(whole).max())


def test_no_output_depends_on_later_input(beam, engine):
    changed = NOISE.copy()
    changed[1501:] = 0
    first, second = (beam.stream(FS, engine).process(x) for x in (NOISE, changed))
    assert_allclose(first[:1501], second[:1501], rtol=0, atol=1e-12 * abs(first).max())


@pytest.mark.parametrize(("given_type", "result"), [("f4", "f4"), ("f8", "f8"), ("i2", "f8")])
@pytest.mark.parametrize("frames", [0, 1, 700])
def test_output_type_follows_the_input(beam, engine, given_type, result, frames):
    y = beam.stream(FS, engine).process(NOISE[:frames].astype(given_type))
    assert (y.dtype, y.shape) == (result, (frames,))


def spoiled(frames, value):
    block = NOISE[:frames].copy()
    block[-1, 40] = value
    return block


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (spoiled(1, np.nan), "frame 0, channel 40"),
        (spoiled(1, np.inf).astype("f4"), "frame 0, channel 40"),
        (spoiled(3000, np.inf), "frame 2999, channel 40"),
        (spoiled(100, np.nan).astype("f4"), "frame 99, channel 40"),
        (1e307 * NOISE, "overflows"),
        (NOISE[:, :36], "36 channels, but the array has 72"),
        (NOISE.T, "Transpose"),
        (NOISE[0], "shape"),
        (1j * NOISE, "real numbers"),
    ],
)
def test_a_bad_block_is_refused_and_leaves_the_stream_as_it_was(beam, engine, block, message):
    stream, untouched = beam.stream(FS, engine), beam.stream(FS, engine)
    stream.process(NOISE[:700])
    untouched.process(NOISE[:700])
    with pytest.raises(ValueError, match=message):
        stream.process(block)
    assert_array_equal(stream.process(NOISE), untouched.process(NOISE))


def test_bad_settings_are_refused(beam, engine):
    with pytest.raises(ValueError, match="Nyquist"):
        beam.stream(8000, engine)
    with pytest.raises(ValueError, match="low < high"):
        beam.stream(FS, engine, (4000, 400))
    with pytest.raises(ValueError, match="no option size"):
        beam.stream(FS, engine, size=3)
    with pytest.raises(ValueError, match="unknown"):
        beam.stream(FS, engine + "x")


def test_the_response_takes_the_last_bin_of_any_fft(beam, engine):
    stream, last = beam.stream(FS, engine), np.nextafter(FS / 2, FS)
    assert_allclose(
        stream.response(beam.focus, last), stream.response(beam.focus, FS / 2), atol=1e-9
    )
    with pytest.raises(ValueError, match="Nyquist"):
        stream.response(beam.focus, FS / 2 + 1)
