"""`--reference`: the device's own loudspeaker is removed first."""

import tracemalloc

import numpy as np
import pytest
import soundfile

import nfbf as nf
from benchmarks import echoes
from benchmarks.echoes import BOARD, REFERENCE
from benchmarks.scenes import FS
from nfbf.audio.take import Samples
from nfbf.cli import main
from nfbf.recordings.reading import Recording

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.mark.parametrize("case", ["Stereo, 250 ms late", "The volume steps by 10 dB"])
def test_the_echo_falls_by_30_db_while_a_person_talks_and_is_no_source(case, data):
    scene = echoes.playing(data, 0, seconds=10, **echoes.CASES[case])
    y = echoes.cancelled(scene.x)
    assert min(scene.removed_db(y, slice(at * FS, (at + 5) * FS)) for at in (0, 5)) > 30
    [found] = nf.locate_signal(scene.x, FS, BOARD, reference=REFERENCE)
    assert found.azimuth_deg == pytest.approx(echoes.TALKER_DEG, abs=5)


def test_an_echo_through_a_measured_room_falls_by_30_db(data):
    scene = echoes.in_the_classroom(data)
    assert scene.removed_db(echoes.cancelled(scene.x), slice(None)) > 30


def test_a_board_that_plays_gives_one_file_and_without_the_option_a_note(data, capsys):
    command = [
        "separate",
        str(data / "troubles/talkers/own_loudspeaker.flac"),
        "--array",
        "respeaker6",
    ]
    assert main(["locate", *command[1:]]) == 0
    assert "give --reference 7,8" in capsys.readouterr().err
    assert main([*command, "-o", ".", "--reference", "7-8", "--rttm", "-"]) == 0
    said = capsys.readouterr()
    [turn] = said.out.splitlines()
    assert float(turn.split()[3]) == pytest.approx(3, abs=0.2)
    assert "azimuth 60" in said.err and "nfbf:" not in said.err


def test_a_silent_reference_changes_nothing(data):
    x = soundfile.read(
        data / "measured/boards/respeaker4_two_talkers.flac", 3 * FS, dtype="float32"
    )[0]
    x[:, 5] = 0
    board = nf.load_array("respeaker4")
    plain, told = (nf.separate_signal(x, FS, board, reference=each) for each in (None, [6]))
    assert [source for source, _ in told] == [source for source, _ in plain]
    assert np.array_equal([y for _, y in told], [y for _, y in plain])
    beam = nf.FittedBeam(board, [1, 0, 0])
    assert np.array_equal(
        nf.enhance_signal(x, FS, beam, reference=[6]), nf.enhance_signal(x, FS, beam)
    )


def test_memory_stays_flat(rng):
    peaks, pair = [], nf.array_from_positions([[-0.03, 0, 0], [0.03, 0, 0]])
    for seconds in (24, 120):
        played = 0.1 * rng.standard_normal(seconds * 4000)
        soundfile.write(
            "take.wav", np.transpose([np.roll(played, 9), np.roll(played, 7), played]), 4000
        )
        tracemalloc.start()
        rest = Recording("take.wav", pair, reference=[3]).read(40000, 4000)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert nf.db(rest.std() / played.std()) < -40
    assert peaks[1] < 1.2 * peaks[0]


def test_a_faint_word_under_a_loud_echo_is_not_taken_for_its_residue(rng):
    """The loudspeaker is quiet for most of the time, when the room's noise is nearly as loud."""
    times = np.arange(12 * 8000) / 8000
    played = 0.1 * rng.standard_normal(times.size) * np.where(times % 4 < 1.4, 1, 0.003)
    word = 0.003 * rng.standard_normal(times.size) * (abs(times - 4.7) < 0.3)
    heard = [np.roll(played, lag) + word + 1e-4 * rng.standard_normal(times.size) for lag in (9, 7)]
    pair = nf.array_from_positions([[-0.03, 0, 0], [0.03, 0, 0]])
    recording = Recording(Samples(np.transpose([*heard, played]), 8000), pair, reference=[3])
    assert recording.is_residue(np.array([0.7, 4.7, 8.7])).tolist() == [True, False, True]
