"""Fitted beams reach their goals, through the filters that really run."""

import numpy as np
import pytest
import soundfile
from helpers import FS, assert_keeps_gain_floor_and_delay, channel_responses, shortfall_db
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import nfbf as nf
from nfbf import recordings
from nfbf.beams.fitted.causal import _frequencies, warn_of_shortfall
from nfbf.cli import main
from nfbf_core.coordinates import spiral

EM32, FOCUS = nf.load_array("em32"), nf.spherical(0.4, 70, 40)
SPEECH_BAND, PAPER_BAND = np.geomspace(200, 6000, 12), np.geomspace(400, 4000, 25)


def heard(stream, points, f):
    """The response through the exported biquads, with 1/r taken out."""
    field = stream.beam.array.transfer(points, f)
    response = np.einsum("pfc,fc->pf", field, channel_responses(stream, f))
    return abs(response) * 4 * np.pi * np.linalg.norm(points, axis=1)[:, None]


@pytest.mark.parametrize(
    ("name", "distance", "floor"),
    [
        ("paper", 3, -10),
        ("em32", 3, 3),
        ("em32", 0.2, -10),
        ("em64", 3, 3),
        ("zylia", 3, 3),
        ("zylia", 0.5, 0),
    ],
)
def test_directivity_comes_within_a_decibel_of_the_best_weights(name, distance, floor):
    beam = nf.FittedBeam(nf.load_array(name), nf.spherical(distance, 110, 200), min_wng_db=floor)
    stream = beam.stream(FS)
    assert stream.latency == 48
    assert_keeps_gain_floor_and_delay(stream, floor, 1.1)
    assert 0 < shortfall_db(stream, floor, SPEECH_BAND) < 0.95


def test_pattern_holds_its_sidelobes_and_width_where_the_paper_s_design_aliases(array):
    beam = nf.FittedBeam(array, nf.spherical(0.4, 120, 200), "pattern", min_wng_db=None)
    stream, points = beam.stream(FS), 0.4 * spiral(2000)
    beyond = points[points @ beam.focus < 0.16 * np.cos(np.radians(55))]
    assert -26 < nf.db(heard(stream, beyond, PAPER_BAND)).max() < -23.8
    assert nf.db(beam.response(beyond, PAPER_BAND) * 4 * np.pi * 0.4).max() < -24.4

    # Dolph's pattern, T_8(x₀ cos(Θ/2)), has fallen 3 dB where this closed form says.
    peak = 10 ** (25 / 20)
    ratio = np.cosh(np.arccosh(peak * 10 ** (-3 / 20)) / 8) / np.cosh(np.arccosh(peak) / 8)
    angles = np.arange(0, 60, 0.5)
    cuts = heard(stream, nf.great_circle(beam.focus, angles), PAPER_BAND).T
    assert_allclose([nf.beamwidth(angles, c) for c in cuts], 4 * np.degrees(np.arccos(ratio)), 0, 1)


@pytest.mark.parametrize(
    ("name", "distance", "share", "diffuse"), [("paper", 0.4, -14, 7.9), ("em32", 0.15, -16.5, 7.4)]
)
def test_point_turns_down_the_talker_behind(name, distance, share, diffuse):
    beam = nf.FittedBeam(nf.load_array(name), FOCUS * distance / 0.4, "point", min_wng_db=-10)
    stream = beam.stream(FS)
    near, far = heard(stream, np.outer([1, 5], beam.focus), PAPER_BAND)
    assert nf.db(far / near).max() == pytest.approx(share, abs=0.5)
    assert_allclose(nf.own_share(stream, PAPER_BAND), nf.db(far / near), atol=0.01)
    around = -10 * np.log10(np.mean(heard(stream, 3 * spiral(1000), PAPER_BAND) ** 2, axis=0))
    assert around.min() == pytest.approx(diffuse, abs=0.5)
    assert_allclose(nf.diffuse_rejection(stream, PAPER_BAND), around + nf.db(near), atol=0.05)


@settings(max_examples=6)
@given(seed=st.integers(0, 1000))
def test_two_rejected_points_are_25_db_down_wherever_they_are(seed):
    rng = np.random.default_rng(seed)
    focus = nf.spherical(0.4, rng.uniform(0, 180), rng.uniform(0, 360))
    others = spiral(200)[spiral(200) @ focus <= 0.2]
    reject = rng.choice(others, 2, replace=False) * rng.uniform(0.3, 3, (2, 1))
    stream = nf.FittedBeam(EM32, focus, reject=reject).stream(FS)
    assert nf.db(heard(stream, reject, np.geomspace(700, 4000, 30))).max() < -25
    assert abs(nf.db(heard(stream, [focus], np.geomspace(100, 8000, 80)))).max() < 0.6


@pytest.mark.parametrize(("scale", "ratio"), [(0.25, 16), (0.5, 4), (3, 1)])
def test_a_rejected_point_that_is_nearer_counts_by_how_much_louder_it_is(scale, ratio):
    """Far from the array, only 1/r tells these points apart. A farther one gets no discount."""
    focus, aside = nf.spherical(40, 90, [0, 90])
    plain, level, moved = (
        nf.FittedBeam(EM32, focus, reject=points).cost(1000).quadratic[0].trace().real
        for points in ([], [aside], [scale * aside])
    )
    assert (moved - plain) / (level - plain) == pytest.approx(ratio, rel=0.02)


def test_a_rejected_points_importance_fades_by_12_db_an_octave_in_the_bass():
    focus, aside = nf.spherical(40, 90, [0, 90])
    beams = [nf.FittedBeam(EM32, focus, reject=points) for points in ([], [aside])]
    f = np.array([120.0, 240.0])
    plain, rejecting = (np.einsum("fii->f", each.cost(f).quadratic).real for each in beams)
    low, high = (rejecting - plain) / np.sum(abs(beams[0].channel_gains(f)) ** 2, axis=1)
    assert high / low == pytest.approx(16, rel=0.05)


def test_more_lookahead_gives_a_better_beam_and_the_delay_that_it_says():
    beam, rejections = nf.FittedBeam(EM32, FOCUS), []
    for lookahead in (0, 6, 24, 300):
        stream = beam.stream(FS, lookahead=lookahead)
        assert_keeps_gain_floor_and_delay(stream, 0, lookahead / 48 + 0.15)
        assert_allclose(nf.whole_delay(stream, [300, 3000]), lookahead / FS, atol=1e-4)
        rejections.append(nf.diffuse_rejection(stream, SPEECH_BAND).mean())
    assert (np.diff(rejections) > 0).all()


@pytest.mark.parametrize("rate", [16000, 44100, 96000])
def test_it_runs_at_other_sample_rates(rate):
    stream = nf.FittedBeam(EM32, FOCUS).stream(rate)
    assert_keeps_gain_floor_and_delay(stream, 0, 1.2)
    assert shortfall_db(stream, 0, SPEECH_BAND) < 0.3


@pytest.fixture(scope="module")
def vector_stream(runner):
    """It has high-passes for its velocities, and waits for some of its latency."""
    return nf.FittedBeam(nf.uniform_array(1), FOCUS).stream(FS, lookahead=131)


NOISE = np.random.default_rng(0).standard_normal((3000, 12)) / np.repeat([1, 420], 6)


@given(sizes=st.lists(st.integers(0, 2) | st.integers(0, 700), max_size=12))
def test_any_split_and_both_exports_give_the_same_output(vector_stream, sizes):
    stream = vector_stream
    stream.reset()
    parts = [stream.process(part) for part in np.split(NOISE, np.cumsum(sizes, dtype=int))]
    mixed = stream.mixing @ NOISE.T
    by_biquads = sum(signal.sosfilt(sos, x) for sos, x in zip(stream.sos, mixed, strict=True))
    assert_allclose(np.concatenate(parts), by_biquads, rtol=0, atol=1e-7)
    if not sizes:
        by_states = signal.dlsim((*stream.state_space, 1), mixed.T)[1][:, 0]
        assert_allclose(parts[0], by_states, rtol=0, atol=1e-9)


def test_float32_follows_float64_and_a_bad_block_changes_nothing(vector_stream):
    vector_stream.reset()
    wanted = vector_stream.process(NOISE)
    vector_stream.reset()
    first = vector_stream.process(NOISE[:1000].astype("f4"))
    with pytest.raises(ValueError, match="NaN"):
        vector_stream.process(NOISE * np.nan)
    y = np.append(first, vector_stream.process(NOISE[1000:].astype("f4")))
    assert y.dtype == "f4"
    assert_allclose(y, wanted, rtol=0, atol=1e-5)


def test_a_source_with_an_offset_makes_no_drift_though_its_velocity_grows(vector_stream):
    x = nf.simulate(vector_stream.beam.array, FOCUS, np.ones(10 * FS), FS)
    vector_stream.reset()
    y = vector_stream.process(x)[FS : 9 * FS] * 4 * np.pi * 0.4
    assert np.ptp(y) < 1e-4
    assert abs(y).max() < 1.4


def test_two_streams_of_one_beam_keep_their_own_states(rng):
    beam, x = nf.FittedBeam(EM32, FOCUS), rng.standard_normal((500, 32))
    first = beam.stream(FS)
    wanted = first.process(x)
    assert_array_equal(beam.stream(FS).process(x), wanted)
    assert not np.allclose(first.process(x), wanted)


@pytest.mark.parametrize("engine", [*nf.ENGINES, "fitted"])
def test_every_stream_does_to_a_tone_what_its_response_says(beam, engine):
    fitted = nf.FittedBeam(EM32, FOCUS)
    stream = fitted.stream(FS) if engine == "fitted" else beam.stream(FS, engine)
    source, f, n = [0.3, 0.2, 0.5], 5000.0, np.arange(6000)
    x = np.outer(np.exp(2j * np.pi * f * n / FS), stream.beam.array.transfer(source, f)[0]).real
    wanted = stream.response(source, f)[0] * np.exp(2j * np.pi * f * (n - stream.latency) / FS)
    assert_allclose(stream.process(x)[-100:], wanted.real[-100:], atol=1e-6)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        (
            {"focus": [0, 0, 1], "goal": "point"},
            r"at 1 m and 400 Hz.* only 0.5 dB.* At best it loses 1.0 dB",
        ),
        ({"min_wng_db": 20}, r"cannot hold a white-noise gain of 20 dB.* 14.8 dB"),
        ({"reject": 1.1 * FOCUS}, "barely tell rejected point 1"),
        ({"goal": "pattern", "order": 12}, "cannot follow this pattern of order 12"),
    ],
)
def test_a_beam_says_how_little_it_gets(choices, message):
    with pytest.warns(nf.DesignWarning, match=message):
        nf.FittedBeam(EM32, **{"focus": FOCUS, **choices})


def test_a_stream_warns_only_if_its_gain_is_over_a_decibel_off():
    beam = nf.FittedBeam(nf.load_array("uma8"), FOCUS)
    stream = beam.stream(FS)
    response = stream.response
    stream.response = lambda *given: 10 ** (0.5 / 20) * response(*given)
    warn_of_shortfall(beam, stream)
    stream.response = lambda *given: 10 ** (1.5 / 20) * response(*given)
    with pytest.warns(nf.DesignWarning, match=r"gain at the focus is from \+1\.\d"):
        warn_of_shortfall(beam, stream)


def test_the_fit_has_ten_frequencies_to_the_octave_until_its_taps_need_more():
    f = _frequencies(FS, 100)
    f = f[f >= 40]
    assert_allclose(np.diff(f), np.minimum(0.072 * f[:-1], FS / 260), rtol=0.06)


def test_a_stream_says_when_its_lookahead_cannot_keep_the_floor():
    with pytest.warns(nf.DesignWarning, match="white-noise gain falls.*Allow more lookahead"):
        nf.FittedBeam(EM32, FOCUS, min_wng_db=14).stream(FS, lookahead=0)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"goal": "narrow"}, "goal 'narrow' is unknown"),
        ({"reject": FOCUS}, "the focus itself"),
        ({"reject": [[0, 0, 0.01]]}, "a point to reject at 0.01 m"),
        ({"reject": [1, 2]}, "reject must be x, y, z"),
        ({"min_wng_db": np.nan}, "min_wng_db must be a finite"),
    ],
)
def test_bad_settings_are_refused(choices, message):
    with pytest.raises(ValueError, match=message):
        nf.FittedBeam(EM32, FOCUS, **choices)


@pytest.mark.filterwarnings("ignore:on em32, this pattern")
def test_enhance_rejects_a_point_and_keeps_the_full_band(in_scratch_folder, rng, capsys):
    sounds, other = 0.3 * rng.standard_normal((FS, 2)), nf.spherical(0.6, 90, 110)
    sounds[:, 1] = signal.sosfilt(
        signal.butter(8, [700, 4000], "band", fs=FS, output="sos"), sounds[:, 1]
    )
    sounds[:, 0] = signal.sosfilt(signal.butter(8, 20000, fs=FS, output="sos"), sounds[:, 0])
    soundfile.write("take.wav", nf.simulate(EM32, [FOCUS, other], sounds, FS), FS, "FLOAT")
    command = [
        "enhance",
        "take.wav",
        "-o",
        "out.wav",
        "--array",
        "em32",
        "--focus",
        ".4",
        "70",
        "40",
    ]
    assert main([*command, "--align", "--reject", "0.6", "90", "110"]) == 0
    wanted = nf.simulate_centre(FOCUS, sounds[:, 0], FS)
    assert nf.db((soundfile.read("out.wav")[0] - wanted)[:-500].std() / wanted.std()) < -25

    for more, message in (
        (["--beam", "modal", "--reject", "1", "0", "0"], "--reject is for --beam directivity"),
        (["--beam", "directivity", "--order", "2"], "is for --beam modal or planar or pattern"),
        (["--beam", "pattern", "--engine", "fft"], "recursive engine only"),
        (["--beam", "pattern", "--band", "100", "900"], "no option band"),
    ):
        assert main([*command, *more]) == 1
        assert message in capsys.readouterr().err
    beam = nf.FittedBeam(EM32, FOCUS)
    recordings.enhance("take.wav", "out.wav", beam, exclude=[3, 4])
    assert nf.db(soundfile.read("out.wav")[0].std() / wanted.std()) == pytest.approx(0, abs=0.5)
