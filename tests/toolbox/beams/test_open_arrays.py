"""Microphones in free air: rings, lines, grids, and no shape at all."""

import json

import numpy as np
import pytest
import soundfile
from helpers import FS, C, assert_keeps_gain_floor_and_delay, shortfall_db
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import oaconvolve

import nfbf as nf
from nfbf import recordings
from nfbf.cli import main
from nfbf.recordings import simulating
from nfbf.scenes import room

pytestmark = pytest.mark.usefixtures("in_scratch_folder")

LINE = np.outer(0.03 * (np.arange(8) - 3.5), [1, 0, 0])
SCATTERED = np.random.default_rng(3).uniform(-0.07, 0.07, (9, 3))
ARRAYS = {
    **{name: nf.load_array(name) for name in ("respeaker4", "respeaker6", "uma8", "uma16")},
    "line": nf.array_from_positions(LINE),
    "scattered": nf.array_from_positions(SCATTERED, "open"),
}


def test_the_released_lists_keep_their_values():
    assert nf.PRESETS == ("paper", "em32", "em64", "zylia")
    assert nf.KINDS == ("vector", "rigid", "pair")
    assert all(isinstance(nf.load_array(name), nf.AnyArray) for name in nf.ALL_PRESETS)


@pytest.mark.parametrize("name", ["respeaker4", "respeaker6", "uma8", "uma16"])
def test_a_board_has_its_published_positions(name, data):
    published = np.loadtxt(data / f"geometry/{name}.csv", delimiter=",", skiprows=1)[:, 1:]
    assert_allclose(ARRAYS[name].positions, published, atol=1e-9)
    assert nf.load_array(data / f"geometry/{name}.csv").kind == "open"


@given(st.integers(0, 1000))
def test_a_flat_layout_in_any_pose_is_open_and_hears_its_two_sides_alike(seed):
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.standard_normal((3, 3)))[0]
    flat = np.vstack([np.eye(2, 3), rng.uniform(-1, 1, (4, 3)) * [1, 1, 0]]) / 10
    array = nf.array_from_positions((flat - flat.mean(axis=0)) @ turn)
    above, below = np.array([[0.3, 0.1, 0.5], [0.3, 0.1, -0.5]]) @ turn
    assert (array.kind, array.ambiguity) == ("open", "side")
    assert_allclose(array.representative(above), array.representative(below), atol=1e-9)
    assert_allclose(array.transfer(array.representative(below), 900), array.transfer(below, 900))


def test_a_simulated_pulse_reaches_each_microphone_after_its_own_path():
    point, pulse = np.array([0.2, 0.1, 0]), np.sinc((np.arange(1000) - 500) / 2) * np.hanning(1000)
    x, paths = nf.simulate(ARRAYS["line"], point, pulse, FS), np.linalg.norm(LINE - point, axis=1)
    assert_allclose(x.argmax(axis=0), 500 + paths / C * FS, atol=0.6)
    assert_allclose(np.linalg.norm(x, axis=0) * 4 * np.pi * paths, np.linalg.norm(pulse), 1e-3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: nf.array_from_positions(SCATTERED), "not a sphere.*--kind open"),
        (lambda: nf.array_from_positions(LINE[:1], "open"), "2 to 256"),
        (lambda: nf.array_from_positions(np.outer(range(257), [1, 0, 0])), "257 sensors"),
        (lambda: nf.Beamformer(ARRAYS["uma16"], [0, 0, 1]), "Use FittedBeam"),
        (lambda: nf.FittedBeam(ARRAYS["line"], LINE[2]), "microphone 3"),
        (lambda: ARRAYS["respeaker4"].without([0, 1, 2]), "needs 2 microphones"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_two_microphones_are_enough_to_keep():
    board = ARRAYS["respeaker4"]
    assert_allclose(board.without([0, 2]).positions, board.positions[[1, 3]])


def test_room_coordinates_are_centred_with_a_word():
    with pytest.warns(nf.DesignWarning, match=r"centred.*\(2, 3, 1.5\)"):
        array = nf.array_from_positions(np.add(LINE, [2, 3, 1.5]))
    assert_allclose(array.positions, LINE, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "focus", "floor"),
    [
        ("respeaker4", (0.2, 60, 10), -10),
        ("respeaker6", (3, 90, 45), 3),
        ("uma8", (1, 70, 200), 0),
        ("uma16", (0.4, 20, 100), -10),
        ("line", (1, 90, 0), 0),
        ("line", (0.08, 90, 80), 0),  # nearer than the line's ends
        ("scattered", (0.5, 120, 300), 3),
    ],
)
def test_directivity_comes_within_a_decibel_of_the_best_weights(name, focus, floor):
    stream = nf.FittedBeam(ARRAYS[name], nf.spherical(*focus), min_wng_db=floor).stream(FS)
    assert_keeps_gain_floor_and_delay(stream, floor, 1.3)
    assert shortfall_db(stream, floor, np.geomspace(200, 6000, 12)) < 0.95


@pytest.mark.parametrize(("name", "band"), [("respeaker6", (250, 1000)), ("line", (400, 3200))])
@pytest.mark.filterwarnings("ignore:on respeaker6, this pattern")
def test_pattern_keeps_its_width_where_delay_and_sum_does_not(name, band):
    focus, angles, f = nf.spherical(0.4, 90, 0), np.arange(181.0), np.geomspace(*band, 9)
    stream = nf.FittedBeam(ARRAYS[name], focus, "pattern", min_wng_db=None).stream(FS)
    fitted, plain = (
        np.array(
            [nf.beamwidth(angles, cut) for cut in each.response(nf.spherical(0.4, 90, angles), f).T]
        )
        for each in (stream, nf.DelayAndSum(ARRAYS[name], focus))
    )
    assert fitted.max() < 75
    assert np.ptp(fitted) / (fitted.max() + fitted.min()) < 0.15
    assert plain.max() > 2 * plain.min()


@pytest.mark.parametrize("name", ARRAYS)
def test_a_talker_in_a_room_is_found_with_uneven_microphones_and_no_alarm(name, rng):
    array, talker, fs = ARRAYS[name], nf.spherical(1.2, 70, 130), 16000
    images = room.image_sources([6, 5, 3], 0.4, [2.8, 2.3, 1.0], talker)
    speech = simulating.read_sounds([simulating.SPEECH["side"]], fs)
    x = oaconvolve(speech, sum(room.room_responses(array, images, fs)), axes=0)
    x *= 10 ** (rng.uniform(-2, 2, array.channels) / 20)
    soundfile.write("take.wav", x + 0.03 * x.std() * rng.standard_normal(x.shape), fs, "FLOAT")
    found = recordings.locate("take.wav", array)[0]
    point, truth = found.position / found.focus[0], talker / 1.2
    if name == "line":
        off = abs(np.arccos(point[0]) - np.arccos(truth[0]))
    else:
        off = np.arccos(point @ truth)
    assert np.degrees(off) < 5
    assert found.ambiguity == {"line": "cone", "scattered": None}.get(name, "side")


@pytest.mark.parametrize("name", ["respeaker4", "uma16", "line"])
def test_noise_alone_is_no_source(name, rng):
    soundfile.write("take.wav", rng.standard_normal((16000, ARRAYS[name].channels)) / 9, 16000)
    assert recordings.locate("take.wav", ARRAYS[name]) == []


@pytest.mark.filterwarnings("ignore:the stream falls short")
def test_microphones_metres_apart_raise_no_alarm_and_give_the_talker(rng):
    array, fs = nf.array_from_positions(20 * SCATTERED, "open"), 16000
    point, speech = [0.3, 0.2, 0.1], simulating.read_sounds([simulating.SPEECH["near"]], fs)
    soundfile.write("take.wav", nf.simulate(array, point, speech[:, 0], fs, 40), fs, "FLOAT")
    recordings.enhance("take.wav", "voice.wav", nf.FittedBeam(array, point), align=True)
    wanted = nf.simulate_centre(point, speech[:, 0], fs)
    assert nf.db((soundfile.read("voice.wav")[0] - wanted).std() / wanted.std()) < -15


@pytest.mark.parametrize(
    ("name", "before", "after"), [("respeaker4", 1, 1), ("respeaker6", 0, 2), ("uma8", 0, 1)]
)
def test_a_devices_own_file_goes_from_locate_to_enhance(name, before, after, rng, capsys):
    below, sound = nf.spherical(1, 130, 75), rng.standard_normal(16000)
    x = nf.simulate(ARRAYS[name], below, sound, 16000, 40)
    extra = 0.2 * rng.standard_normal((len(x), 2))
    soundfile.write("take.wav", np.hstack([extra[:, :before], x, extra[:, :after]]), 16000, "FLOAT")
    assert main(["locate", "take.wav", "--array", name]) == 0
    assert "cannot tell its two sides apart" in capsys.readouterr().out
    assert main(["locate", "take.wav", "--array", name, "--json"]) == 0
    [found] = json.loads(capsys.readouterr().out)
    assert found["focus"][1:] == pytest.approx([50, 75], abs=2)
    command = f"enhance take.wav -o voice.wav --array {name} --align --focus"
    assert main([*command.split(), *map(str, found["focus"])]) == 0
    level = soundfile.read("voice.wav")[0].std() / nf.simulate_centre(below, sound, 16000).std()
    assert nf.db(level) == pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    ("array", "order", "ending"),
    [
        (nf.load_array("em32"), 4, r"Hz up\. Below that the beam is wider[^.]*\.$"),
        (nf.ring_array(6, 0.12), 2, r"from 400 Hz to \d+ Hz\. Above that the sensors lie too far"),
    ],
)
def test_a_pattern_that_fails_at_one_end_of_the_band_gets_that_ends_cause(array, order, ending):
    with pytest.warns(nf.DesignWarning, match=ending):
        nf.FittedBeam(array, [1, 0, 0], goal="pattern", order=order)
