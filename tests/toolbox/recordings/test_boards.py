"""A board's own files: its channel map, its twin, and a driver that rotates its channels."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import degrees_off

import nfbf as nf
from benchmarks import scenes
from nfbf.cli import main

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
FS, TALKER = 16000, nf.spherical(1.2, 75, 100)
SIX = nf.load_array("respeaker6")


def heard_by(array):
    voice = scenes.voices(seconds=3)[:, 0]
    return nf.simulate(array, TALKER, voice, FS, 30)


def test_a_configurations_map_picks_and_orders_the_channels(data):
    text = (data / "user_geometry/odas/respeaker_4_mic_array.cfg").read_text()
    Path("board.cfg").write_text(text.replace("(1, 2, 3, 4)", "(3, 1, 4, 2)"))
    x = heard_by(nf.load_array("respeaker4_hat"))
    soundfile.write("take.wav", x[:, [1, 3, 0, 2]], FS)
    [source] = nf.locate("take.wav", nf.load_array("board.cfg"))
    assert degrees_off(source, TALKER) < 3


@pytest.mark.parametrize(("count", "is_noted"), [(4, True), (6, False)])
def test_four_channels_given_as_the_usb_board_get_a_note_on_the_hat(count, is_noted, capsys):
    x = heard_by(nf.load_array("respeaker4"))
    soundfile.write("take.wav", np.pad(x, ((0, 0), ((count - 4) // 2,) * 2)), FS)
    assert main(["locate", "take.wav", "--array", "respeaker4"]) == 0
    said = capsys.readouterr().err
    assert ("--array respeaker4_hat" in said) == is_noted and "warning" not in said


@pytest.mark.parametrize("playback", [0, 0.3])
@pytest.mark.parametrize("shift", [2, 3, 6])
def test_the_advice_for_rotated_channels_mends_them(shift, playback):
    looped = playback * scenes.voices(seconds=3)[:, [1, 1]]
    soundfile.write("take.wav", np.roll(np.hstack([heard_by(SIX), looped]), shift, axis=1), FS)
    with pytest.warns(nf.RecordingWarning) as said:
        nf.locate("take.wav", SIX)
    [warning] = said
    numbers = re.search(r"rotated.*--channels ([\d,]+)", str(warning.message))[1].split(",")
    [source] = nf.locate("take.wav", SIX, channels=list(map(int, numbers)))
    assert degrees_off(source, TALKER) < 3


@pytest.mark.parametrize("dead", [0, 2, 5])
def test_a_dead_microphone_is_no_rotation(dead):
    x = np.pad(heard_by(SIX), ((0, 0), (0, 2)))
    x[:, dead] = 0
    soundfile.write("take.wav", x, FS)
    with pytest.warns(nf.RecordingWarning, match=f"channel {dead + 1} is dead"):
        nf.locate("take.wav", SIX)
