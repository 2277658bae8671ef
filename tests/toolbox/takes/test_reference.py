"""`--reference`: the device's own loudspeaker is removed first."""

import re
import tracemalloc

import numpy as np
import pytest
import soundfile
from scipy import signal

import nfbf as nf
from benchmarks import echoes
from benchmarks.echoes import BOARD, REFERENCE
from benchmarks.scenes import FS
from nfbf.audio.take import Samples
from nfbf.cli import main
from nfbf.recordings.reading import Recording
from nfbf.takes import ChannelOptions, cancelled, opened

pytestmark = pytest.mark.usefixtures("in_scratch_folder")

PAIR = nf.line_array(2, 0.06)


@pytest.mark.parametrize(
    ("settings", "least_db"),
    [
        ({"drift_ppm": -200}, 42),
        ({"dropped": 0.01}, 20),
        ({"delay": -0.2, "offset": 0.05}, 45),
        ({"delay": 1.9, "drift_ppm": 30}, 37),
    ],
)
def test_the_reference_is_aligned_first(settings, least_db, data):
    scene = echoes.playing(data, 2, seconds=8, **settings)
    assert scene.removed_db(echoes.ours_on_one(*scene.x[:, [0, 6]].T), slice(None)) > least_db


@pytest.mark.parametrize("name", ["two_clocks", "dropouts", "late_echo"])
def test_a_troubled_reference_leaves_only_the_talker(name, data):
    board = nf.load_array("respeaker4")
    [found] = nf.locate(data / f"troubles/echo/{name}.flac", board, reference=[6])
    assert found.azimuth_deg == pytest.approx(60, abs=5)


def test_a_real_drifting_call_falls_by_22_db_and_a_note_has_its_figures(data, caplog):
    heard, played = echoes.real_call(data, "far_end_drifting")
    with caplog.at_level("INFO"):
        removed_db = nf.db(heard.std() / echoes.ours_on_one(heard, played).std())
    delay, drift, in_all, _ = map(float, re.findall(r"-?\d[\d.]*", caplog.messages[0]))
    assert removed_db > 24 and in_all == pytest.approx(removed_db, abs=2)
    assert (delay, drift) == pytest.approx((35, -125), abs=3)


def test_a_real_call_whose_far_end_is_silent_is_left_as_it_is(data):
    heard, played = echoes.real_call(data, "near_end_only")
    with pytest.warns(nf.RecordingWarning, match="never heard"):
        np.testing.assert_allclose(echoes.ours_on_one(heard, played), heard, atol=1e-7)


def test_what_remains_of_a_real_loudspeaker_gets_no_file(data):
    x, rate = soundfile.read(data / "measured/echo/two_microphones.flac")
    only_echo = Recording(Samples(x, rate), PAIR, reference=[3]).own_echo()
    loudspeaker = nf.locate_signal(only_echo, rate, PAIR)[0].azimuth_deg
    found = nf.separate_signal(x, rate, PAIR, reference=[3])
    [(source, _)] = found
    assert abs(source.azimuth_deg - loudspeaker) > 15 and found.other is None


@pytest.mark.filterwarnings("ignore::nfbf.recordings.RecordingWarning")  # nothing real is left
def test_a_reference_file_of_another_rate_and_length_is_used_and_never_replaced(rng):
    played = signal.lfilter(*signal.butter(8, 3000, fs=44100), rng.normal(0, 0.1, 5 * 44100))
    heard = signal.resample(played, 5 * 8000)[8000:32000]
    soundfile.write("played.wav", played, 44100, "FLOAT")
    soundfile.write("take.wav", np.transpose([heard, np.roll(heard, 1)]), 8000, "FLOAT")
    command = "enhance take.wav --array line:2:0.06 --focus 1 90 180 --reference played.wav -o"
    assert main([*command.split(), "played.wav", "--force"]) == 1
    assert main([*command.split(), "rest.wav"]) == 0
    assert nf.db(soundfile.read("rest.wav")[0][6000:-2000].std() / heard.std()) < -35


def test_a_delay_that_grows_beyond_the_reach_of_one_search_is_followed(rng):
    played = rng.normal(0, 0.1, 60 * 4000)
    late = np.concatenate([np.pad(each, (3200, 0)) for each in np.split(played, 4)])
    x = np.transpose([late[: played.size], late[: played.size], played])
    rest = Recording(Samples(x, 4000), PAIR, reference=[3]).read(210000, 25000)
    assert nf.db(rest.std() / 0.1) < -30


def with_gaps(rng, seconds):
    """24 s for two microphones and a reference that lacks 20 ms at each of these `seconds`."""
    heard = rng.normal(0, 0.1, 25 * 4000)
    played = np.delete(heard, np.add.outer(np.multiply(seconds, 4000).astype(int), range(80)))
    return np.transpose([each[: 24 * 4000] for each in (heard, np.roll(heard, 1), played)])


def test_a_jump_that_two_pieces_see_is_counted_once(rng, caplog):
    with caplog.at_level("INFO"):
        Recording(Samples(with_gaps(rng, [6, 6.9, 12.4]), 4000), PAIR, reference=[3])
    assert "0 ppm and 3 jumps." in caplog.text


def test_the_result_does_not_depend_on_the_number_of_jobs(rng):
    signals = opened(Samples(with_gaps(rng, [6]), 4000), PAIR, ChannelOptions(reference=[3]))
    one, three = (cancelled(signals, jobs).read(0, signals.frames) for jobs in (1, 3))
    assert np.array_equal(one, three) and nf.db(one[-8000:].std() / 0.1) < -40


def test_a_microphones_own_signal_is_no_reference(data):
    x = soundfile.read(data / "measured/boards/respeaker4_two_talkers.flac")[0]
    x[:, 5] = x[:, 1]
    with pytest.warns(nf.RecordingWarning, match="microphone on channel 2, and not what") as said:
        found = nf.locate_signal(x, FS, nf.load_array("respeaker4"), reference=[6])
    assert (len(found), len(said)) == (2, 1)


@pytest.mark.parametrize(
    ("case", "least_db"),
    [("Stereo, 250 ms late", [48, 48]), ("The volume steps by 10 dB", [41, 30])],
)
def test_the_echo_falls_by_30_db_while_a_person_talks_and_is_no_source(case, least_db, data):
    scene = echoes.playing(data, 0, seconds=10, **echoes.CASES[case])
    y = echoes.cancelled(scene.x)
    halves = [scene.removed_db(y, slice(at * FS, (at + 5) * FS)) for at in (0, 5)]
    assert np.greater(halves, least_db).all()
    [found] = nf.locate_signal(scene.x, FS, BOARD, reference=REFERENCE)
    assert found.azimuth_deg == pytest.approx(echoes.TALKER_DEG, abs=5)


def test_an_echo_through_a_measured_room_falls_by_32_db(data):
    scene = echoes.in_the_classroom(data)
    assert scene.removed_db(echoes.cancelled(scene.x), slice(None)) > 32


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
    assert "azimuth 60" in said.err and "warning" not in said.err and "the echo lags" in said.err


def test_a_silent_reference_changes_nothing(data):
    x = soundfile.read(
        data / "measured/boards/respeaker4_two_talkers.flac", 3 * FS, dtype="float32"
    )[0]
    x[:, 5] = 0
    board = nf.load_array("respeaker4")
    beam = nf.FittedBeam(board, [1, 0, 0])
    with pytest.warns(nf.RecordingWarning, match="the reference is silent"):
        told = nf.enhance_signal(x, FS, beam, reference=[6])
    assert np.array_equal(told, nf.enhance_signal(x, FS, beam))


def test_memory_stays_flat(rng):
    peaks = []
    for seconds in (24, 72):
        played = 0.1 * rng.standard_normal(seconds * 4000)
        soundfile.write(
            "take.wav", np.transpose([np.roll(played, 9), np.roll(played, 7), played]), 4000
        )
        tracemalloc.start()
        rest = Recording("take.wav", PAIR, reference=[3]).read(40000, 4000)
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
    recording = Recording(Samples(np.transpose([*heard, played]), 8000), PAIR, reference=[3])
    assert recording.is_residue(np.array([0.7, 4.7, 8.7])).tolist() == [True, False, True]
