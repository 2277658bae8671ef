"""The adaptive beam. The benchmark runs all ten rooms; these tests run one."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from helpers import encode_em32
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import nfbf as nf
from benchmarks import scenes
from benchmarks.scenes import FS, HARD_TALKERS
from nfbf import paper
from nfbf.beams.adaptive import speech
from nfbf.beams.adaptive.transform import Overlaps
from nfbf.recordings import enhance_signal, separate_signal

EM32, RING = nf.load_array("em32"), nf.load_array("respeaker6")


@pytest.fixture(scope="module")
def hard():
    return scenes.in_room(EM32)


@pytest.fixture
def measured(data):
    return scenes.metu(data / "measured/metu_em32")


@pytest.fixture(scope="module")
def ring():
    return scenes.in_room(RING, sounds=scenes.voices(seconds=20))


def gains(scene):
    """SI-SDR and STOI over the default beam's, and then the adaptive beam's own."""
    default, (sdr, stoi, level) = (scene.score(scene.through(b)) for b in ("default", "adaptive"))
    assert abs(level) < 1.5
    return sdr - default[0], stoi - default[1], sdr, stoi


def oracle(scene):
    """The best weights in each bin, by least squares against the target's true direct sound."""
    transform = signal.ShortTimeFFT.from_window("hann", FS, 512, 384)
    x, clean = transform.stft(scene.x.T).transpose(1, 2, 0), transform.stft(scene.clean[0])
    best = [each @ np.linalg.lstsq(each, wanted)[0] for each, wanted in zip(x, clean, strict=True)]
    return transform.istft(np.array(best), k1=len(scene.x))


@pytest.mark.filterwarnings("ignore:the recording does not fit em32")  # its capsules are permuted
@pytest.mark.parametrize("name", ["hard", "measured"])
def test_it_comes_near_a_beam_that_was_given_the_answer(name, request):
    scene = request.getfixturevalue(name)
    gain, _, sdr, stoi = gains(scene)
    best_sdr, best_stoi, _ = scene.score(oracle(scene))
    assert sdr > best_sdr - 1.2 and stoi > best_stoi + 0.02  # it also predicts the echoes
    assert gain > 10


def test_with_no_focus_every_talker_of_a_room_gains():
    scene = scenes.seeded_room(EM32, 0)
    found = separate_signal(scene.x, FS, EM32)
    assert len(found) == 3
    gains_db = []
    for source, y in found:
        talker = EM32.cosines(scene.talkers, source.position).argmax()
        modal = scene.score(scene.through("modal", talker=talker), talker)
        gains_db.append(scene.score(y, talker)[0] - modal[0])
    # The best of them gains half a decibel of that from an echo predictor of their own.
    assert min(gains_db) > 5.6 and max(gains_db) > 8.8


def test_a_lone_talker_comes_to_no_harm(hard):
    assert gains(hard.alone())[0] > 5
    assert gains(scenes.in_room(EM32, HARD_TALKERS[:1], echoes=False))[3] > 0.99


@pytest.mark.parametrize("name", ["paper", "respeaker6", "ambix1"])
def test_every_kind_of_array_gains(name):
    sdr, stoi, *_ = gains(scenes.in_room(nf.load_array(name), sounds=scenes.voices(seconds=6)))
    assert sdr > 4 and stoi > 0.08


def test_a_source_with_no_noise_at_all_is_left_whole(array):
    voice = scenes.voices(seconds=3)[:, 0]
    y = enhance_signal(
        nf.simulate(array, [1, 0, 0], voice, FS), FS, nf.AdaptiveBeam(array, [1, 0, 0])
    )
    clean = nf.simulate_centre([1, 0, 0], voice, FS)
    assert nf.db((y - clean).std() / clean.std()) < -30


def test_ambisonics_from_uneven_capsules_keeps_its_level(hard):
    x, beam = encode_em32(hard.x, FS, 4), nf.AdaptiveBeam(nf.load_array("ambix4"), hard.focus)
    sdr, _, level = hard.score(enhance_signal(x, FS, beam))
    assert sdr > 6 and abs(level) < 1.5


def test_an_array_of_many_channels_does_not_cancel_a_short_clip():
    array, voice = nf.uniform_array(6), scenes.voices(seconds=3)[:, 0]
    x = nf.simulate(array, [0.5, 0, 0], voice, FS, 10)
    y, clean = (
        enhance_signal(x, FS, nf.AdaptiveBeam(array, [0.5, 0, 0])),
        nf.simulate_centre([0.5, 0, 0], voice, FS),
    )
    assert nf.db((y - clean).std() / clean.std()) < -15


@pytest.mark.parametrize("target", ["pink noise", "a held note"])
def test_a_steady_target_is_not_cancelled(target):
    sounds = scenes.pink_target()
    if target == "a held note":
        sounds[:, 0] = sum(
            np.sin(2 * np.pi * 196 * n * np.arange(len(sounds)) / FS) / n for n in range(1, 9)
        )
    scene = scenes.in_room(EM32, sounds=sounds)
    modal, adaptive = (scene.score(scene.through(beam)) for beam in ("modal", "adaptive"))
    assert adaptive[0] > modal[0] - 1
    assert adaptive[2] == pytest.approx(modal[2], abs=2)


def test_a_steady_sound_from_elsewhere_is_cancelled_with_a_word(rng):
    x = nf.simulate(RING, [0, 1, 0], np.sin(2 * np.pi * 300 * np.arange(3 * FS) / FS), FS, 40)
    with pytest.warns(nf.DesignWarning, match="steady sound.*such as directivity"):
        y = enhance_signal(x, FS, nf.AdaptiveBeam(RING, [1, 0, 0]))
    assert nf.db(y[FS:-FS].std() / x.std()) < -25


def test_the_papers_scene_has_a_coherence_near_one_and_the_full_band(array):
    positions, noises = (
        paper.scene_positions([0, 0, 0.4]),
        paper.band_noise(10, 7, (400, 4000), 48000, 1),
    )
    noises[:, 0] += 0.1 * np.sin(2 * np.pi * 15000 * np.arange(len(noises)) / 48000)
    x = nf.simulate(array, positions, noises, 48000, 30)
    y = enhance_signal(x, 48000, nf.AdaptiveBeam(array, positions[0]))
    f, coherence = nf.coherence(noises[:, 0], y, 48000)
    assert coherence[(f >= 400) & (f <= 4000)].min() > 0.96
    clean = nf.simulate_centre(positions[0], noises[:, 0], 48000)
    assert np.fft.rfft(y)[150000] / np.fft.rfft(clean)[150000] == pytest.approx(1, abs=0.02)


def test_talkers_come_and_go_in_a_long_file(ring):
    """20 s with the first other talker, 20 s with no target, and 20 s with the second other."""
    target, first, second = ring.parts
    x = np.vstack([target + first, first + second, target + second]) + np.tile(ring.noise, (3, 1))
    adaptive, fixed = (np.split(ring.through(beam, x), 3) for beam in ("adaptive", "default"))
    for part in (0, 2):
        assert ring.score(adaptive[part])[0] > ring.score(fixed[part])[0] + 4
    assert nf.db(adaptive[1].std() / fixed[1].std()) < -3
    assert adaptive[1].std() < 1.5 * (adaptive[0] - ring.clean[0]).std()


def test_a_frames_weight_is_its_inverse_power_smoothed_over_frequency():
    """One bin of the 49 within ±500 Hz is loud in the first frame; all others are even."""
    power = np.ones((200, 10))
    power[100] = [5.5, *[0.5] * 9]
    weights = speech._frame_weights(np.sqrt(power), np.arange(10))
    blended = 0.9 * power[100] + 0.1 * (48 + power[100]) / 49
    assert weights[100] == pytest.approx(1 / (blended + blended.min()), rel=1e-4)


def test_pieces_join_with_no_seam():
    tone = np.sin(2 * np.pi * 500 * np.arange(37 * FS) / FS)
    y = enhance_signal(
        nf.simulate(RING, [1, 0, 0], tone, FS, 70), FS, nf.AdaptiveBeam(RING, [1, 0, 0])
    )
    clean = nf.simulate_centre([1, 0, 0], tone, FS)
    assert nf.db(abs(y - clean)[FS:-FS].max() / clean.max()) < -30


def test_pieces_that_disagree_are_faded_into_each_other_over_a_second():
    overlaps, levels = Overlaps(36 * 1000, 1000, 16), [1.0, 3.0, 2.0]
    outputs = [np.full(b - a, level) for (a, b), level in zip(overlaps.spans, levels, strict=True)]
    seconds = np.arange(36 * 1000) / 1000
    first, second = ((1 - np.cos(np.pi * np.clip(seconds - at, 0, 1))) / 2 for at in (12, 24))
    joined = np.concatenate(list(overlaps.joined(outputs)))
    assert abs(joined - (1 + 2 * first - second)).max() < 0.01


def test_memory_does_not_grow_with_the_length(ring):
    beam, second, peaks = nf.AdaptiveBeam(RING, ring.focus), ring.x[: 3 * FS].astype(np.float32), []
    for count in (12, 28):
        tracemalloc.start()
        blocks = (second.copy() for _ in range(count))
        assert sum(map(len, beam.filter(blocks, 3 * FS * count, FS))) == 3 * FS * count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize("frames", [1, 500, FS])
def test_a_short_clip_gets_the_fixed_beam_and_a_warning(frames, rng):
    beam, x = nf.AdaptiveBeam(RING, [1, 0, 0]), rng.standard_normal((frames, 6))
    with pytest.warns(nf.DesignWarning, match="too short.*fixed beam"):
        y = enhance_signal(x, FS, beam)
    assert y.shape == (frames,)
    if frames == FS:
        f, measured = signal.welch(y, FS, nperseg=128)
        gain = nf.db(measured[2:-2] * FS / 2) / 2 - nf.db(beam.noise_gain(f[2:-2]))
        assert abs(gain).max() < 1.5


def test_silence_a_dead_channel_and_a_gap_give_no_nan(ring):
    assert not ring.through("adaptive", np.zeros((3 * FS, 6))).any()
    heard = np.arange(20 * FS) // (5 * FS) % 2
    scene = replace(ring, clean=ring.clean * heard)
    with pytest.warns(nf.RecordingWarning, match="channel 3 is dead, and left out"):
        y = scene.through("adaptive", ring.x * heard[:, None] * [1, 1, 0, 1, 1, 1])
    assert scene.score(y)[0] > 1
    assert not y[: 4 * FS].any()


@settings(max_examples=5)
@given(st.integers(-60, 60), st.integers(1000, 30000))
def test_level_and_block_size_do_not_matter(ring, exponent, block):
    beam, x = nf.AdaptiveBeam(RING, ring.focus), ring.x[: 3 * FS]
    blocks = (2.0**exponent * x[at : at + block] for at in range(0, len(x), block))
    y = np.concatenate(list(beam.filter(blocks, len(x), FS)))
    assert np.array_equal(y, 2.0**exponent * enhance_signal(x, FS, beam, align=True))


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.full((99, 6), np.nan), {}, "NaN"),
        (np.ones((99, 5)), {}, "5 channels, but respeaker6 has 6"),
        (np.ones((99, 6)), {"engine": "fft"}, "no option engine"),
        (np.ones((99, 6)), {"lookahead": 4}, "no option lookahead"),
    ],
)
def test_bad_input_is_refused_with_its_cause(x, options, message):
    with pytest.raises(ValueError, match=message):
        enhance_signal(x, FS, nf.AdaptiveBeam(RING, [1, 0, 0]), **options)
