"""Compressed files and videos from other programs: their length, time and channel order."""

import logging
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

import nfbf as nf
from nfbf.audio.audio_file import AudioFile
from nfbf.audio.take import Take
from nfbf.recordings.simulating import SPEECH

FS, RING = 48000, nf.load_array("respeaker6")
PICTURE = "-f lavfi -i testsrc=s=64x64:r=10:d=4"


@pytest.fixture(autouse=True)
def _programs(in_scratch_folder):
    for name in ("ffmpeg", "sox", "oggenc"):
        if not shutil.which(name):
            pytest.skip(f"{name} is not installed")


def shell(line):
    line = line.replace("ffmpeg", "ffmpeg -v error")
    subprocess.run(line, shell=True, check=True, capture_output=True)


def tones(channels, seconds=1.5):
    """Channel n holds 40 + 10·n Hz, which even a subwoofer keeps."""
    x = 0.3 * np.sin(
        2 * np.pi * np.outer(np.arange(seconds * FS) / FS, 50 + 10 * np.arange(channels))
    )
    soundfile.write("take.wav", x, FS)
    return x


def numbers_of(file):
    return (abs(np.fft.rfft(file.read(FS // 4, FS), axis=0)).argmax(axis=0) - 40) / 10


def test_a_video_keeps_its_own_time(data):
    array, folder = nf.load_array("ambix1"), data / "troubles/video"
    starts = sorted(each.turns[0][0] for each in nf.locate(folder / "late_audio.mkv", array))
    assert starts == pytest.approx([4.28, 7.16], abs=0.1)
    with pytest.warns(nf.RecordingWarning, match=r"1 gap.*missing 1\.0\d s"):
        starts = sorted(each.turns[0][0] for each in nf.locate(folder / "gap_audio.mkv", array))
    assert starts == pytest.approx([0.28, 4.16], abs=0.1)


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mkv", "flac"), ("a.mp4", "aac"), ("a.mts", "ac3"), ("a.mov", "alac")]
)
def test_a_click_is_where_a_player_would_play_it(name, codec):
    soundfile.write("take.wav", 0.9 * np.eye(FS, 1, -FS // 2), FS)
    shell(f"ffmpeg {PICTURE} -itsoffset 2 -i take.wav -c:v mpeg2video -c:a {codec} {name}")
    assert abs(AudioFile(name).read(0, 9 * FS)).argmax() / FS == pytest.approx(2.5, abs=0.002)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("ffmpeg -i take.wav a.ogg; ffmpeg -i take.wav b.ogg; cat a.ogg b.ogg", "all.ogg"),
        ("ffmpeg -i take.wav a.opus; cat a.opus a.opus", "all.opus"),
        ("ffmpeg -i take.wav a.flac; cat a.flac a.flac", "all.flac"),
        ("ffmpeg -i take.wav a.mp3; cat a.mp3 a.mp3", "all.mp3"),
        ("sox take.wav take.wav -t wav - | ffmpeg -i - -q:a 2 -f mp3 -", "all.mp3"),
        ("sox take.wav take.wav -t wav - reverse | ffmpeg -i - -q:a 2 -f mp3 -", "all.mp3"),
    ],
)
def test_a_stated_length_is_not_trusted(line, name, rng):
    fading = np.geomspace(0.3, 1e-4, 3 * FS // 2)
    soundfile.write("take.wav", fading * rng.standard_normal(fading.size), FS)
    shell(f"{line} | cat > {name}")
    take = Take(name, False, 1)
    assert 2.999 < len(take.read(0, 9 * FS, [0])) / FS < 3.15


def test_a_chain_of_different_recordings_is_refused():
    tones(2)
    shell("ffmpeg -i take.wav a.ogg -ac 1 b.ogg; cat a.ogg b.ogg > all.ogg")
    with pytest.raises(ValueError, match="chain of recordings that differ"):
        AudioFile("all.ogg")


@pytest.mark.parametrize("channels", [3, 5, 6, 7, 8])
def test_what_ffmpeg_sorted_is_put_back(channels):
    tones(channels)
    layout = "-channel_layout 5.0" * (channels == 5)
    shell(f"ffmpeg {layout} -i take.wav a.ogg -mapping_family 255 b.opus -c:a flac c.oga")
    if channels > 3:
        shell(f"ffmpeg {layout} -i take.wav d.opus")
    for name in Path().glob("?.o*"):
        assert numbers_of(AudioFile(name)).tolist() == list(range(1, channels + 1)), name


@pytest.mark.parametrize(
    ("line", "taken"),
    [
        ("sox take.wav -C 9 a.ogg", "as they are"),
        ("oggenc -q 9 take.wav -o a.ogg", "put them back"),
    ],
)
def test_where_the_file_cannot_tell_the_array_does(line, taken, caplog):
    nf.simulate_file(
        "take.wav", RING, [(SPEECH["near"], nf.spherical(0.5, 80, 70))], rate=16000, bits=16
    )
    shell(line)
    with caplog.at_level(logging.INFO):
        [found] = nf.locate("a.ogg", RING)
    assert found.azimuth_deg == pytest.approx(70, abs=3)
    assert taken in caplog.text


@pytest.mark.parametrize("name", ["a.m4a", "a.ogg", "a.ac3"])
def test_a_microphone_that_became_a_subwoofer_is_named_so(name):
    nf.simulate_file("take.wav", RING, [(SPEECH["near"], nf.spherical(0.5, 80, 70))], bits=16)
    shell(f"ffmpeg -i take.wav -b:a 448k {name}")
    with pytest.warns(nf.RecordingWarning, match="channel 4 is only bass.*subwoofer"):
        assert nf.locate(name, RING)[0].azimuth_deg == pytest.approx(70, abs=5)


def test_aac_a_folder_of_ogg_and_a_track_for_each_microphone_are_read():
    x = tones(4)
    Path("mics").mkdir()
    for n in range(1, 5):
        shell(f"sox take.wav {n}.wav remix {n}; sox {n}.wav mics/mic{n}.ogg")
    shell(f"ffmpeg -i take.wav a.aac; ffmpeg {PICTURE} -i take.wav -c:v mpeg4 a.mp4")
    inputs = "-i 1.wav -i 2.wav -i 3.wav -i 4.wav -map 0 -map 1 -map 2 -map 3 -map 4"
    shell(f"ffmpeg {PICTURE} {inputs} -c:a flac a.mkv")
    for name in "a.aac", "a.mp4":
        assert numbers_of(AudioFile(name)).tolist() == [1, 2, 3, 4]
    assert_allclose(
        Take("mics", False, 4).read(0, len(x), [0, 1, 2, 3])[FS:-999], x[FS:-999], atol=0.05
    )
    assert_allclose(AudioFile("a.mkv", lambda count: count == 4).read(0, len(x)), x, atol=1e-4)


def test_a_damaged_picture_draws_no_warning():
    x = tones(2)
    shell(f"ffmpeg {PICTURE} -i take.wav -c:v mpeg4 -bsf:v noise=amount=5 -c:a flac a.mkv")
    assert_allclose(Take("a.mkv", False, 2).read(0, len(x), [0, 1]), x, atol=1e-4)


def stamped(name, x, frames):
    soundfile.write("plain.wav", x, FS, "FLOAT")
    shell(f"ffmpeg -i plain.wav -c copy -write_bext 1 -metadata time_reference={frames} {name}")


def test_mono_files_are_aligned_by_their_stamps_and_the_output_carries_the_first(rng):
    x, noon = 0.1 * rng.standard_normal(FS), 12 * 3600 * FS
    for n, late in enumerate([700, 0, 90, 0], 1):
        stamped(f"mic{n}.wav", x[late:], noon + late)
    names = [f"mic{n}.wav" for n in range(1, 5)]
    heard = Take(names, False, 4).read(0, 2 * FS, [0, 1, 2, 3])
    assert_allclose(heard, x[:, None] * (np.arange(FS)[:, None] >= [700, 0, 90, 0]), atol=1e-7)

    for output in ("out.wav", "out.rf64"):
        nf.enhance(
            names, output, nf.Beamformer(nf.load_array("ambix1"), [1, 0, 0]), convention="ambix"
        )
        line = ["ffprobe", "-show_entries", "format_tags=time_reference", "-of", "csv=p=0", output]
        assert int(subprocess.run(line, capture_output=True).stdout) == noon
        assert soundfile.info(output).frames == FS
    assert not subprocess.run(["sox", "out.wav", "-n"], capture_output=True).stderr


def test_parts_that_do_not_meet_are_joined_with_a_warning():
    midnight = 24 * 3600 * FS
    for n, start in enumerate([midnight - FS, 0, 61 * FS], 1):
        stamped(f"part{n}.wav", np.zeros((FS, 2)), start or "00")
    with pytest.warns(nf.RecordingWarning, match="part3.wav starts 60.00 s after") as caught:
        assert Take([f"part{n}.wav" for n in (1, 2, 3)], True, 2).frames == 3 * FS
    assert len(caught) == 1
