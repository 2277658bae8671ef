"""Microphones as they really are. Each fault is put into a real recording of two talkers."""

import json
import logging
import re

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

import nfbf as nf
from nfbf.recordings.simulating import SPEECH, read_sounds

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
FS, BOARD, FOCUS = 16000, nf.load_array("respeaker4"), nf.spherical(1, 85, 186)


@pytest.fixture
def take(data):
    return soundfile.read(data / "measured/boards/respeaker4_two_talkers.flac", 4 * FS)[0]


@pytest.fixture
def notes(caplog):
    caplog.set_level(logging.INFO, "nfbf")
    return lambda: " ".join(caplog.messages)


def assert_both_talkers(sources):
    assert [each.azimuth_deg for each in sources] == pytest.approx([183, 315], abs=9)


def gains_in(message):
    return json.loads(re.search(r"gains_db=(\[.*?\])", message)[1])


@pytest.mark.parametrize("wrong_db", [[0, -46, -9, -20], [14, 0, 0, 0], [0, 0, -12, 0]])
def test_uneven_levels_are_evened_out_as_the_note_says(take, wrong_db, notes):
    take[:, 1:5] *= 10 ** (np.array(wrong_db) / 20) / 8
    evened = nf.separate_signal(take, FS, BOARD)
    assert_both_talkers([source for source, _ in evened])
    gains_db = gains_in(notes())
    assert np.ptp(np.add(gains_db, wrong_db)) < 3
    by_hand = nf.separate_signal(take, FS, BOARD, gains_db=gains_db)
    assert nf.db((by_hand[0][1] - evened[0][1]).std() / evened[0][1].std()) < -25


def test_a_fixed_beam_keeps_its_result_and_names_the_option_but_the_adaptive_one_is_mended(take):
    fixed, learning, even = nf.FittedBeam(BOARD, FOCUS), nf.AdaptiveBeam(BOARD, FOCUS), take.copy()
    take[:, 2] /= 30
    soundfile.write("take.wav", take, FS, "FLOAT")
    with pytest.warns(nf.RecordingWarning, match="channel 3 is far too quiet.*Try --gains-db"):
        nf.enhance("take.wav", "out.wav", fixed)
    with pytest.warns(nf.RecordingWarning, match=r"Try gains_db=\["):
        y = nf.enhance_signal(take, FS, fixed)
    assert_allclose(soundfile.read("out.wav")[0], y, atol=1e-6)
    wanted, mended = (nf.enhance_signal(each, FS, learning) for each in (even, take))
    assert np.corrcoef(wanted, mended)[0, 1] > 0.98
    assert np.corrcoef(nf.enhance_signal(even, FS, fixed), y)[0, 1] < 0.96


def crackle(x, rng):
    return x + 20 * x.std() * rng.standard_normal(x.size) * (rng.random(x.size) < 0.002)


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (crackle, "clipped or crackling"),
        (lambda x, _: np.clip(x / x.std() / 2, -1, 1), "clipped or crackling"),
        (lambda x, _: 0 * x, "dead"),
        (lambda x, rng: 1e-3 * x.std() * rng.standard_normal(x.size), "dead"),
    ],
)
@pytest.mark.parametrize("channel", [3, 5])
def test_a_ruined_channel_is_named_and_left_out_and_the_rest_give_their_talkers(
    take, spoil, fault, channel, rng
):
    take[:, channel - 1] = spoil(take[:, channel - 1], rng)
    with pytest.warns(nf.RecordingWarning) as said:
        assert_both_talkers(nf.locate_signal(take, FS, BOARD))
    assert [str(each.message) for each in said] == [f"channel {channel} is {fault}, and left out."]


def test_a_board_with_one_crackling_and_one_quiet_microphone_gives_its_talkers(data, notes):
    with pytest.warns(nf.RecordingWarning, match="channel 2 is clipped or crackling"):
        found = nf.locate(
            data / "troubles/talkers/bad_microphones.flac", nf.load_array("respeaker6")
        )
    assert [each.azimuth_deg for each in found] == pytest.approx([20, 140], abs=3)
    assert "channel 3 is far too quiet" in notes()


def test_copies_of_one_signal_give_no_direction_and_lose_no_sound(take):
    pair, x = nf.array_from_positions([[-0.03, 0, 0], [0.03, 0, 0]]), take[:, [0, 0]] * [1, 0.5]
    with pytest.warns(nf.RecordingWarning, match="channels 1, 2 are copies") as said:
        found = nf.separate_signal(x, FS, pair)
    assert (found, len(said)) == ([], 1)
    assert nf.db(found.other.std() / x[:, 0].std()) > -1


def test_two_copies_among_real_microphones_are_named_but_a_symmetric_simulation_is_not(data):
    x, rate = soundfile.read(data / "measured/boards/uma8_one_talker.flac")
    x[:, 2] = x[:, 5]
    with pytest.warns(nf.RecordingWarning, match="channels 3, 6 are copies"):
        [found] = nf.locate_signal(x, rate, nf.load_array("uma8"))
    assert found.azimuth_deg == pytest.approx(204, abs=8)
    ahead = nf.simulate(BOARD, [1, 0, 0], read_sounds([SPEECH["near"]], FS)[:FS, 0], FS)
    assert len(nf.locate_signal(ahead, FS, BOARD)) == 1


def test_ambisonics_with_an_empty_z_is_flat(data, notes):
    found = nf.locate(data / "troubles/talkers/no_height.flac", nf.load_array("ambix1"))
    found.sort(key=lambda each: each.azimuth_deg)
    assert [each.azimuth_deg for each in found] == pytest.approx([20, 110, 200, 290], abs=3)
    starts = np.array([0.2, 1.9, 3.6, 5.3])[:, None, None]
    assert_allclose([each.turns for each in found], starts + np.array([0, 1.5]), atol=0.15)
    assert "height is unknown" in notes()


def test_the_three_functions_on_samples_take_the_same_channels(take):
    options = {"channels": [5, 2, 3, 4], "exclude": [3], "gains_db": [0, 1, 0, 0]}
    turned = nf.array_from_positions(BOARD.positions[[3, 0, 1, 2]])
    rest, x = turned.without([2]), take[:, [4, 1, 3]] * 10 ** (np.array([0, 1, 0]) / 20)
    y = nf.enhance_signal(take, FS, nf.FittedBeam(turned, FOCUS), **options)
    assert_allclose(y, nf.enhance_signal(x, FS, nf.FittedBeam(rest, FOCUS)), atol=1e-7)
    located = nf.locate_signal(take, FS, turned, **options)
    assert_both_talkers(located)
    assert located == [source for source, _ in nf.separate_signal(take, FS, turned, **options)]
    with pytest.raises(ValueError, match=r"has 7 channels.*give channels\.$"):
        nf.locate_signal(np.pad(take, ((0, 0), (0, 1))), FS, BOARD)
