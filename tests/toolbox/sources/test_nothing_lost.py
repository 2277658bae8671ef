"""Each sound that rises clearly above the noise is within 10 dB of its level in some file."""

import json
import logging
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import nfbf as nf
from benchmarks import meetings
from benchmarks.scenes import FS, voices
from benchmarks.turn_scores import matches
from nfbf.cli import main
from nfbf_core.coordinates import spiral

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
BOARD, VOICES = nf.load_array("respeaker4"), voices(seconds=6)
COMMAND = ["separate", "take.wav", "--array", "respeaker4", "-o", "voices"]


def sound_of(kind, rng):
    times = np.arange(FS // 3) / FS
    return {
        "word": VOICES[FS:, 2][: times.size] * signal.windows.tukey(times.size, 0.2),
        "clap": rng.standard_normal(times.size) * np.exp(-times / 0.02),
        "note": np.tile(sum(np.sin(2 * np.pi * 210 * k * times) / k for k in range(1, 9)), 4),
        "talk": VOICES[FS // 2 : 2 * FS, 1],
    }[kind]


def scene(events, seconds, seed=0):
    """Events are a start, a kind, a level in dB and an azimuth. None means all around."""
    rng, x, spans = np.random.default_rng(seed), np.zeros((seconds * FS, 4)), []
    for start, kind, level_db, azimuth in events:
        sound = np.pad(sound_of(kind, rng), (0, 200))
        if azimuth is None:
            sounds = np.transpose([np.roll(sound, n) for n in rng.integers(0, 200, 60)])
            heard = nf.simulate(BOARD, 3 * spiral(60), sounds * rng.choice([-1, 1], 60), FS)
        else:
            heard = nf.simulate(BOARD, nf.spherical(1, 75, azimuth), sound, FS)
        meetings.add(x, 0.03 * 10 ** (level_db / 20) * heard / heard.std(), round(start * FS))
        spans.append(slice(round(start * FS), round(start * FS) + len(sound)))
    return x + 5e-4 * rng.standard_normal(x.shape), spans


def best_level_db(x, span, files):
    return max(nf.db(y[span].std() / x[span, 0].std()) for y in files)


EVENT = st.tuples(
    st.sampled_from(["word", "clap", "note", "talk"]),
    st.integers(-20, 0),
    st.one_of(st.none(), st.integers(0, 359)),
)


@pytest.mark.filterwarnings("ignore::nfbf.RecordingWarning")
@settings(max_examples=15)
@given(
    events=st.lists(EVENT, min_size=1, max_size=3), most=st.integers(1, 3), seed=st.integers(0, 9)
)
def test_the_promise(events, most, seed):
    x, spans = scene([(0.5 + 2 * n, *each) for n, each in enumerate(events)], 7, seed)
    found = nf.separate_signal(x, FS, BOARD, max_sources=most)
    files = [y for _, y in found] + [found.other] * (found.other is not None)
    assert min(best_level_db(x, span, files) for span in spans) > -10


@pytest.mark.parametrize(("name", "seed"), [("respeaker4", 0), ("uma8", 2)])
def test_a_human_who_says_one_word_in_a_room_gets_a_file(name, seed, data):
    meeting = meetings.with_answers(nf.load_array(name), data, seed)
    found = nf.separate_signal(meeting.x, FS, meeting.array)
    matched = matches(meeting, [source for source, _ in found])
    assert len(matched) == len(found) == 4
    for talker, index, _ in matched:
        span = slice(*(round(FS * each) for each in meeting.turns[talker][0]))
        assert best_level_db(meeting.x, span, [found[index][1]]) > -10


def troubled(data, name):
    x = soundfile.read(data / f"troubles/talkers/{name}.flac")[0]
    found = nf.separate_signal(x, FS, BOARD)
    assert found.other is None
    return x, sorted(found, key=lambda each: each[0].azimuth_deg)


@pytest.mark.parametrize(
    ("name", "azimuths", "which", "turn"),
    [
        ("one_word", [40, 160, 280], 1, (4.3, 4.7)),
        ("held_note", [20, 140], 0, (10.3, 13.3)),
        ("quiet_talker", [20, 140, 260], 2, (10, 13.5)),
        ("three_claps", [70, 190, 310], 1, (3, 3.1)),
    ],
)
def test_a_word_a_note_a_faint_remark_and_claps_go_to_their_own_place(
    name, azimuths, which, turn, data
):
    x, found = troubled(data, name)
    assert [source.azimuth_deg for source, _ in found] == pytest.approx(azimuths, abs=5)
    source, y = found[which]
    assert any(start < turn[0] + 0.1 and turn[1] - 0.1 < end for start, end in source.turns)
    second_half = slice(round(FS * np.mean(turn)), round(FS * turn[1]))
    assert best_level_db(x, second_half, [y]) > -10


@pytest.mark.parametrize("seconds", [1, 1.4])
def test_a_short_clip_gives_both_talkers(seconds):
    nf.simulate_file("demo.wav", BOARD, rate=FS)
    found = nf.locate_signal(soundfile.read("demo.wav")[0][FS:][: round(seconds * FS)], FS, BOARD)
    assert [each.azimuth_deg for each in found] == pytest.approx([30, 280], abs=3)


def test_a_steady_tone_is_called_one(data, capsys):
    assert main(["locate", str(data / "troubles/talkers/tone.flac"), *COMMAND[2:4]]) == 0
    assert "steady tone near 440 Hz" in capsys.readouterr().out


TWO = [(0.5, "talk", 0, 40), (2.5, "talk", -6, 200)]


def test_what_cannot_be_placed_is_listed_named_in_one_line_and_replaced_by_a_rerun(capsys):
    x, spans = scene([*TWO, (5, "word", -6, None)], 7)
    soundfile.write("take.wav", x, FS, "FLOAT")
    for _ in range(2):
        assert main([*COMMAND, "--labels", "labels.txt", "--bits", "16"]) == 0
    [line, _] = [each for each in capsys.readouterr().err.splitlines() if "other.wav" in each]
    assert " to 5.3 s" in line or " to 5.4 s" in line
    listed = json.loads(Path("voices/sources.json").read_bytes())
    assert [(each["file"], each["other"]) for each in listed] == [
        ("source1.wav", "other.wav"),
        ("source2.wav", "other.wav"),
    ]
    assert_allclose(
        json.loads(Path("voices/other.json").read_bytes())["turns"], [[5, 5.3]], atol=0.15
    )
    assert {soundfile.info(each).subtype for each in Path("voices").glob("*.wav")} == {"PCM_16"}
    other = soundfile.read("voices/other.wav")[0]
    assert best_level_db(x, spans[2], [other]) > -1 > -35 > best_level_db(x, spans[0], [other])
    labels = [line.split("\t") for line in Path("labels.txt").read_text().splitlines()]
    assert [text for _, _, text in labels] == ["source1", "source2", "other"]
    assert_allclose(np.array(labels)[:2, :2].astype(float), [[0.5, 2], [2.5, 4]], atol=0.2)

    soundfile.write("take.wav", scene(TWO, 7)[0], FS, "FLOAT")
    assert main(COMMAND) == 0
    assert {each.stem for each in Path("voices").iterdir()} == {"source1", "source2", "sources"}


def test_sources_beyond_the_limit_go_to_other_even_under_a_kept_one(caplog):
    x, spans = scene([TWO[0], (1, "talk", -3, 200)], 4)
    with pytest.warns(nf.RecordingWarning, match="2 sources were heard.*Try max_sources=2"):
        found = nf.separate_signal(x, FS, BOARD, max_sources=1)
    assert best_level_db(x, spans[1], [found.other]) > -1
    assert [each.levelno for each in caplog.records] == [logging.WARNING]  # which Python prints


def test_the_noise_after_digital_silence_is_no_sound():
    x, _ = scene([(3, "talk", 0, 40)], 7)
    x[: 2 * FS] = 0
    found = nf.separate_signal(x, FS, BOARD)
    assert found.other is None
    assert_allclose([source.turns for source, _ in found], [[[3, 4.5]]], atol=0.2)


def test_the_longest_pause_sets_what_stays_within_a_turn():
    x, _ = scene([(0.5, "talk", 0, 40), (2.8, "talk", 0, 40), (6.3, "talk", 0, 40)], 8)
    counts = [len(nf.locate_signal(x, FS, BOARD, longest_pause=s)[0].turns) for s in (0.5, 1.2, 3)]
    assert counts == [3, 2, 1]


@pytest.mark.parametrize(
    ("known", "azimuths", "warning"),
    [
        ({"sources": 1}, [40], "2 sources were heard, though sources=1"),
        ({"sources": 3}, [40, 200, None], "only 2 of the 3"),
        (
            {"seats": [205, 100, 35]},
            [200, 100, 40],
            "nobody was heard from the seat at azimuth 100",
        ),
        ({"seats": [-160]}, [200], "also heard from azimuth 40"),
    ],
)
def test_what_the_user_knows_sets_the_files_with_a_warning_if_the_recording_disagrees(
    known, azimuths, warning
):
    x, spans = scene(TWO, 5)
    with pytest.warns(nf.RecordingWarning, match=warning):
        found = nf.separate_signal(x, FS, BOARD, **known)
    for (source, _), azimuth in zip(found, azimuths, strict=True):
        assert source.azimuth_deg == pytest.approx(azimuth, abs=3) if azimuth else not source.turns
    files = [y for _, y in found] + [found.other] * (found.other is not None)
    assert min(best_level_db(x, span, files) for span in spans) > -3


def test_seats_part_two_who_sit_too_close_for_the_tracker():
    x, _ = scene([(0.5, "talk", 0, 40), (3.5, "talk", 0, 55)], 6)
    assert len(nf.locate_signal(x, FS, BOARD)) == 1
    found = nf.locate_signal(x, FS, BOARD, seats=[55, 40])
    assert_allclose([each.turns[0] for each in found], [[3.5, 5], [0.5, 2]], atol=0.3)


@pytest.mark.parametrize(
    "options",
    ["--sources 0", "--seats 10 370", "--seats nan", "--longest-pause -1", "--reference 2"],
)
def test_a_bad_option_is_refused_in_one_line(options, capsys):
    soundfile.write("take.wav", np.zeros((100, 6)), FS)
    assert main([*COMMAND, *options.split()]) == 1
    assert len(capsys.readouterr().err.splitlines()) == 1
