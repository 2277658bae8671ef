"""`nfbf separate`: what it writes, and what it leaves alone."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

import nfbf as nf
from nfbf import recordings
from nfbf.cli import main
from nfbf.recordings import separating, simulating

ZYLIA, FS = nf.load_array("zylia"), 16000
POINTS = nf.spherical([0.5, 0.8], [90, 60], [30, 200])
VOICES = simulating.read_sounds([simulating.SPEECH["near"], simulating.SPEECH["side"]], FS)[
    : 3 * FS
]
TAKE = nf.simulate(ZYLIA, POINTS, VOICES, FS, 40).astype(np.float32)
COMMAND = ["separate", "take.wav", "--array", "zylia", "-o", "voices"]


@pytest.fixture(autouse=True)
def take(in_scratch_folder):
    soundfile.write("take.wav", TAKE, FS, "FLOAT")


def contents():
    return {path.name: path.read_bytes() for path in Path("voices").iterdir()}


def assert_is_voice(y, number, most_db):
    clean = nf.simulate_centre(POINTS[number], VOICES[:, number], FS)
    assert nf.db((y - clean).std() / clean.std()) < most_db


def test_it_writes_each_voice_strongest_first_with_the_list_that_locate_prints(capsys):
    assert main(["locate", "take.wav", "--array", "zylia", "--json"]) == 0
    located = json.loads(capsys.readouterr().out)
    assert main(COMMAND) == 0
    assert sorted(contents()) == ["source1.wav", "source2.wav", "sources.json"]
    listed = json.loads(contents()["sources.json"])
    assert [each.pop("file") for each in listed] == ["source1.wav", "source2.wav"]
    assert listed == located
    for number, (_, in_memory) in enumerate(recordings.separate_signal(TAKE, FS, ZYLIA)):
        y = soundfile.read(f"voices/source{number + 1}.wav", dtype="float32")[0]
        assert np.array_equal(y, in_memory.astype(np.float32))
        assert_is_voice(y, number, -15)


def test_enhance_gives_the_same_voice_with_and_without_align():
    command = "enhance take.wav --array zylia --beam adaptive --focus 0.5 90 30 -o"
    assert main([*command.split(), "a.wav"]) == main([*command.split(), "b.wav", "--align"]) == 0
    assert np.array_equal(soundfile.read("a.wav")[0], soundfile.read("b.wav")[0])
    assert_is_voice(soundfile.read("a.wav")[0], 0, -15)
    assert main([*command.split(), "c.wav", "--min-wng-db", "0"]) == 1


def test_a_faulty_channel_is_left_out_and_progress_reaches_the_end():
    soundfile.write("take.wav", TAKE * np.where(np.arange(19) == 4, 0, 1), FS, "FLOAT")
    shares = []
    with pytest.warns(recordings.RecordingWarning, match="channel 5 is dead"):
        recordings.separate("take.wav", "voices", ZYLIA, progress=shares.append)
    assert_is_voice(soundfile.read("voices/source1.wav")[0], 0, -15)
    assert shares == sorted(shares) and shares[-1] == 1


@pytest.mark.filterwarnings("ignore:2 sources were heard")
def test_a_second_run_removes_only_its_own_earlier_files():
    assert main([*COMMAND, "--beam", "modal"]) == 0
    Path("voices/notes.txt").write_text("mine")
    Path("voices/source3.wav").write_text("mine too")
    assert main([*COMMAND, "--beam", "directivity", "--max-sources", "1"]) == 0
    assert sorted(contents()) == ["notes.txt", "source1.wav", "source3.wav", "sources.json"]
    assert_is_voice(soundfile.read("voices/source1.wav")[0], 0, -8)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"source2.wav": "mine"}, "source2.wav is in the way"),
        ({"sources.json": "mine"}, "not a list that separate wrote"),
        ({"sources.json": "{}"}, "not a list that separate wrote"),
        ({"sources.json": '[{"focus": [1, 2, 3]}]'}, "not a list that separate wrote"),
        ({"sources.json": '[{"file": "../take.wav"}]'}, "not a list that separate wrote"),
    ],
)
def test_it_overwrites_nothing_else(files, message, capsys):
    Path("voices").mkdir()
    for name, text in files.items():
        Path("voices", name).write_text(text)
    before = contents()
    assert main(COMMAND) == 1
    assert message in capsys.readouterr().err
    assert contents() == before


def test_an_input_is_spared_even_if_the_list_names_it():
    Path("sources.json").write_text('[{"file": "take.wav"}]')
    with pytest.raises(ValueError, match="also an input"):
        recordings.separate("take.wav", ".", ZYLIA)


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize(("target", "name"), [(separating, "audio_writer"), (Path, "replace")])
def test_a_failure_half_way_leaves_all_as_it_was(earlier, target, name, monkeypatch):
    if earlier:
        assert main([*COMMAND, "--beam", "modal"]) == 0
    before, right, calls = earlier and contents(), getattr(target, name), []

    def failing(*given, **options):
        calls.append(given)
        if len(calls) == (5 if earlier and target is Path else 2):
            raise KeyboardInterrupt
        return right(*given, **options)

    monkeypatch.setattr(target, name, failing)
    assert main([*COMMAND, "--beam", "modal"]) == 130
    assert (Path("voices").exists() and contents()) == before


@pytest.mark.filterwarnings("ignore:the recording is silent")
def test_silence_changes_nothing_and_says_so(capsys):
    assert main([*COMMAND, "--beam", "modal"]) == 0
    before = contents()
    soundfile.write("take.wav", 0 * TAKE, FS)
    assert main(COMMAND) == main([*COMMAND[:-1], "new"]) == 0
    assert "nothing was written or changed" in capsys.readouterr().out
    assert contents() == before and not Path("new").exists()
