"""Turns, paths and gates; their reports; and long recordings on several threads."""

import json
import threading
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pyannote.core import Segment, Timeline
from pyannote.database.util import load_rttm

import nfbf as nf
from benchmarks.scenes import FS, voices
from nfbf import recordings
from nfbf.audio.take import Samples
from nfbf.beams.adaptive import several
from nfbf.cli import main
from nfbf.recordings import Source
from nfbf.recordings.reading import Recording
from nfbf.sources.activity.spans import bridged
from nfbf.sources.course import gate, points_at
from nfbf.spatial import pieces
from nfbf.takes import diagnosing
from nfbf.takes.excerpts import loud_excerpts
from nfbf_core.coordinates import spiral

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
BOARD, VOICES = nf.load_array("respeaker4"), voices(seconds=20)
TURNS = {30: [(1, 4), (21, 24)], 150: [(5, 9), (10.8, 14)], 260: [(16, 19)]}
COMMAND = ["separate", "my take.wav", "--array", "respeaker4", "-o", "voices"]


def talk(turns, seconds, array=BOARD):
    """In free field, for turns by azimuth."""
    speech = np.zeros((seconds * FS, len(turns)))
    for talker, own in enumerate(turns.values()):
        for start, end in own:
            frames = round((end - start) * FS)
            speech[round(start * FS) :][:frames, talker] = VOICES[FS // 2 :][:frames, talker % 3]
    return nf.simulate(array, nf.spherical(1, 70, list(turns)), speech, FS, 30).astype("f4")


TAKE = talk(TURNS, 25)


@pytest.fixture
def take():
    soundfile.write("my take.wav", TAKE, FS, "FLOAT")


def test_the_list_the_rttm_and_the_printout_hold_the_true_turns(take, capsys):
    assert main([*COMMAND, "--rttm", "voices/who.rttm", "--timeline", "who.svg"]) == 0
    printed, turns = capsys.readouterr().out, load_rttm("voices/who.rttm")["my_take"]
    listed = json.loads(Path("voices/sources.json").read_bytes())
    assert sorted(round(each["azimuth_deg"]) for each in listed) == list(TURNS)
    for each in listed:
        assert_allclose(each["turns"], TURNS[round(each["azimuth_deg"])], atol=0.3)
        own = turns.label_timeline(Path(each["file"]).stem)
        assert_allclose([tuple(turn) for turn in own], each["turns"], atol=1e-6)
        assert f"speaking time {own.duration():.1f} s" in printed
        assert each["path"] is None
    assert "Source 3" in Path("who.svg").read_text("utf-8")


def test_keep_pauses_changes_only_the_pauses():
    gated, kept = (
        recordings.separate_signal(TAKE, FS, BOARD, keep_pauses=k) for k in (False, True)
    )
    for (source, y), (_, whole) in zip(gated, kept, strict=True):
        for start, end in TURNS[round(source.azimuth_deg)]:
            turn = slice(round(start * FS), round(end * FS))
            assert_allclose(y[turn], whole[turn])
        assert_allclose(y[: FS // 4], whole[: FS // 4] / 100)


def test_the_result_does_not_depend_on_the_number_of_jobs():
    one, three = (recordings.separate_signal(TAKE, FS, BOARD, jobs=jobs) for jobs in (1, 3))
    for (source, y), (same_source, same_y) in zip(one, three, strict=True):
        assert source == same_source and np.array_equal(y, same_y)


def test_four_microphones_find_nine_talkers_and_say_that_eight_are_kept():
    turns = {40 * n: [(0.5 + 2 * n, 2.3 + 2 * n)] for n in range(9)}
    soundfile.write("take.wav", talk(turns, 19), FS, "FLOAT")
    with pytest.warns(recordings.RecordingWarning, match="9 sources.*--max-sources 9"):
        assert len(recordings.locate("take.wav", BOARD)) == 8
    found = recordings.locate("take.wav", BOARD, max_sources=9)
    assert sorted(round(each.azimuth_deg / 40) % 9 for each in found) == list(range(9))


def test_sources_are_not_counted_in_a_recording_that_does_not_fit(monkeypatch):
    soundfile.write("take.wav", TAKE[: 10 * FS], FS, "FLOAT")
    monkeypatch.setattr(diagnosing, "misfit", lambda *_: 1)
    with pytest.warns(recordings.RecordingWarning) as said:
        recordings.locate("take.wav", BOARD, max_sources=1)
    assert ["does not fit" in str(each.message) for each in said] == [True]


def test_the_excerpts_that_explain_a_fault_are_the_loudest(rng):
    x = 1e-3 * rng.standard_normal((20 * FS, 4))
    x[-FS // 4 :, 0] *= 100
    recording = Recording(Samples(x, FS, "it"), BOARD)
    loudest = loud_excerpts(recording.read, len(x), FS)[0]
    assert_allclose(loudest, x[-len(loudest) :] / abs(x).max(), atol=1e-6)


def test_talkers_keep_their_files_through_a_silence_and_memory_stays_flat():
    peaks = []
    for silence in (11, 131):
        x = np.vstack([TAKE, np.zeros((silence * FS, 4), "f4"), TAKE])
        soundfile.write("take.wav", x, FS, "FLOAT")
        tracemalloc.start()
        written = recordings.separate("take.wav", "voices", BOARD, jobs=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        for source in written.values():
            first = TURNS[round(source.azimuth_deg)]
            assert_allclose(source.turns, [*first, *np.add(first, 25 + silence)], atol=0.3)
    assert peaks[1] < 1.3 * peaks[0]


def test_progress_follows_the_beams_and_not_the_reading(take, monkeypatch):
    shares, before_each_piece, right = [0.0], [], several.Several._piece

    def noted(*given):
        before_each_piece.append(shares[-1])
        return right(*given)

    monkeypatch.setattr(several.Several, "_piece", noted)
    recordings.separate("my take.wav", "voices", BOARD, jobs=1, progress=shares.append)
    assert before_each_piece == pytest.approx([0.35, 0.675], abs=0.01)
    assert shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize(("failure", "status"), [(MemoryError, 1), (KeyboardInterrupt, 130)])
def test_a_worker_that_dies_leaves_no_file_and_no_thread(failure, status, take, monkeypatch):
    threads, right = threading.active_count(), several.Several._piece

    def failing(self, x, start):
        if start:
            raise failure
        return right(self, x, start)

    monkeypatch.setattr(several.Several, "_piece", failing)
    assert main([*COMMAND, "--jobs", "2", "--rttm", "who.rttm"]) == status
    assert [each.name for each in Path().iterdir()] == ["my take.wav"]
    assert threading.active_count() == threads


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--rttm", "voices/sources.json"], "written twice"),
        (["--rttm", "voices/source2.wav"], "written twice"),
        (["--rttm", "a.png", "--timeline", "a.png"], "written twice"),
        (["--rttm", "nowhere/a.rttm"], "no folder"),
        (["--timeline", "a.txt"], "must end in"),
        (["--jobs", "0"], "jobs"),
    ],
)
def test_a_bad_option_is_refused_and_nothing_is_written(options, message, take, capsys):
    assert main([*COMMAND, *options]) == 1
    assert message in capsys.readouterr().err
    assert [each.name for each in Path().iterdir()] == ["my take.wav"]
    assert np.array_equal(soundfile.read("my take.wav", dtype="float32")[0], TAKE)


def diffuse(rng):
    points = 3 * spiral(150)
    return nf.simulate(BOARD, points, rng.standard_normal((3 * FS, 150)), FS, 30) / 10


@pytest.mark.filterwarnings("ignore:the recording is silent")
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda rng: np.zeros((3 * FS, 4)), "is silent"),
        (lambda rng: 0.01 * rng.standard_normal((3 * FS, 4)), "nothing in common"),
        (lambda rng: 0.01 * rng.standard_normal((50, 4)), "too short"),
        (diffuse, "seems diffuse"),
    ],
)
def test_when_nothing_is_found_it_says_why(make, cause, rng, capsys):
    soundfile.write("my take.wav", make(rng), FS, "FLOAT")
    assert main(COMMAND) == 0
    assert cause in capsys.readouterr().out
    assert main(["locate", *COMMAND[1:4], "--json", "--rttm", "a.rttm", "--timeline", "a.png"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out) == [] and cause in printed.err
    assert Path("a.rttm").read_bytes() == b"" and not Path("voices").exists()


def test_a_list_in_the_first_format_is_still_replaced(take):
    Path("voices").mkdir()
    Path("voices/source7.wav").write_text("from an earlier run")
    angles = {"colatitude_deg": 90.0, "azimuth_deg": 30.0, "focus": [0.3, 90.0, 30.0]}
    first = {**angles, "range_m": 0.3, "level_db": 0.0, "ambiguity": None}
    Path("voices/sources.json").write_text(json.dumps([{**first, "file": "source7.wav"}]))
    assert Source(**first).turns == ()
    assert main([*COMMAND, "--beam", "directivity"]) == 0
    assert not Path("voices/source7.wav").exists()


stretches = st.lists(st.tuples(st.integers(0, 400), st.integers(1, 30)), min_size=1).map(
    lambda each: [(start / 10, (start + length) / 10) for start, length in each]
)


@given(stretches)
def test_bridging_agrees_with_pyannotes_support(stretches):
    expected = Timeline([Segment(*each) for each in stretches]).support(collar=0.75)
    assert_allclose(bridged(stretches, 0.75), [tuple(each) for each in expected])


@given(stretches)
def test_the_gate_is_open_in_turns_shut_far_from_them_and_never_jumps(stretches):
    turns, times = bridged(stretches, 0), np.arange(0, 45, 0.002)
    gain = gate(Source(90, 0, None, 0, (1, 90, 0), turns=turns), times)
    away = np.min([np.maximum(start - times, times - end) for start, end in turns], axis=0)
    assert_allclose(gain[away < 0.29], 1)
    assert_allclose(gain[away > 0.5], 0.01)
    assert abs(np.diff(gain)).max() < 0.035


def test_a_path_takes_the_short_way_through_north_and_rests_at_its_ends():
    source = Source(90, 0, None, 0, (2, 90, 0), path=((1, 90, 350), (3, 60, 10)))
    expected = nf.spherical(2, [90, 75, 60], [350, 0, 10])
    assert_allclose(points_at(source, np.array([0, 2, 9])), expected, atol=1e-12)


@given(st.lists(st.sampled_from([0, 0.001, 0.004]), max_size=12), st.integers(1, 4))
def test_threads_keep_the_order_and_read_only_one_piece_ahead(pauses, jobs):
    taken = []

    def items():
        for item in enumerate(pauses):
            taken.append(item)
            yield item

    for done, number in enumerate(
        pieces.in_order(lambda i: time.sleep(i[1]) or i[0], items(), jobs)
    ):
        assert number == done and len(taken) <= done + jobs + 1
    assert len(taken) == len(pauses)


def test_the_default_number_of_jobs_keeps_within_the_memory_cap(monkeypatch):
    monkeypatch.setattr(pieces.os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert [pieces.job_count(None, each) for each in (1e6, 0.6e9, 5e9)] == [16, 3, 1]
    assert pieces.job_count(5, 5e9) == 5
