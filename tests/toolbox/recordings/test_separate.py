"""`nfbf separate`: what it writes, and what it leaves alone."""

import hashlib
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
    assert [each.pop("recording") for each in listed] == [["take.wav"]] * 2
    sums = [hashlib.sha256(contents()[f"source{n}.wav"]).hexdigest() for n in (1, 2)]
    assert [each.pop("sha256") for each in listed] == sums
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
    kept = ["notes.txt", "other.json", "other.wav", "source1.wav", "source3.wav", "sources.json"]
    assert sorted(contents()) == kept
    assert_is_voice(soundfile.read("voices/source1.wav")[0], 0, -8)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"source2.wav": "mine"}, "source2.wav is in the way"),
        ({"sources.json": "mine"}, "not a list that separate wrote"),
        ({"sources.json": "{}"}, "not a list that separate wrote"),
        ({"sources.json": '[{"focus": [1, 2, 3]}]'}, "not a list that separate wrote"),
        ({"sources.json": '[{"file": "../take.wav"}]'}, "not a list that separate wrote"),
        ({"sources.json": '[{"file": "thesis.docx"}]', "thesis.docx": "mine"}, "not a list that"),
        ({"sources.json": '[{"file": "source1.wav"}]', "source1.wav": "mine"}, "not a list that"),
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


QUICKLY = [*COMMAND, "--beam", "modal"]


def as_a_released_version_wrote_it():
    listed = json.loads(contents()["sources.json"])
    kept = "colatitude_deg", "azimuth_deg", "range_m", "level_db", "focus", "ambiguity", "file"
    Path("voices/sources.json").write_text(json.dumps([{k: v[k] for k in kept} for v in listed]))


def test_an_input_is_spared_even_if_the_list_names_it_and_by_force():
    assert main(QUICKLY) == 0
    Path("take.wav").rename("voices/source2.wav")
    with pytest.raises(ValueError, match="also an input"):
        recordings.separate("voices/source2.wav", "voices", ZYLIA, force=True)


def test_force_never_removes_what_another_programs_list_names():
    Path("voices").mkdir()
    Path("voices/sources.json").write_text('[{"file": "thesis.docx"}]')
    Path("voices/thesis.docx").write_text("mine")
    assert main([*QUICKLY, "--force"]) == 0
    assert sorted(contents()) == ["source1.wav", "source2.wav", "sources.json", "thesis.docx"]


@pytest.mark.parametrize(("is_released", "subtype"), [(False, "FLOAT"), (True, "PCM_16")])
def test_an_edited_file_is_replaced_only_by_force(is_released, subtype, capsys):
    assert main(QUICKLY) == 0
    first = contents()
    if is_released:
        as_a_released_version_wrote_it()
    soundfile.write("voices/source1.wav", soundfile.read("voices/source1.wav")[0] / 2, FS, subtype)
    edited = contents()
    assert main(QUICKLY) == 1
    assert "source1.wav has changed since" in capsys.readouterr().err
    assert contents() == edited
    assert main([*QUICKLY, "--force"]) == 0
    assert len(contents()["source1.wav"]) == len(first["source1.wav"])
    assert contents()["source1.wav"] != edited["source1.wav"]


def test_an_edit_during_a_run_is_not_lost():
    def edit(share):
        Path("voices/source1.wav").write_text("mine")

    assert main(QUICKLY) == 0
    with pytest.raises(ValueError, match="has changed"):
        recordings.separate("take.wav", "voices", ZYLIA, beam="modal", progress=edit)
    assert contents()["source1.wav"] == b"mine"


def test_a_folder_from_a_released_version_is_ours():
    assert main(QUICKLY) == 0
    as_a_released_version_wrote_it()
    assert main(QUICKLY) == 0
    assert b"sha256" in contents()["sources.json"]


def test_it_does_not_write_among_the_capsules(capsys):
    Path("voices").mkdir()
    for number, samples in enumerate(TAKE.T, 1):
        soundfile.write(f"voices/capsule{number}.wav", samples, FS)
    before = contents()
    assert main(["separate", "voices", *COMMAND[2:]]) == 1
    assert "holds the capsules' files" in capsys.readouterr().err
    assert contents() == before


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
