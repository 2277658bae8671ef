"""Containers that need ffmpeg, the standard input, and what arecord writes."""

import io
import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import as_default_input
from numpy.testing import assert_allclose, assert_array_equal

import nfbf as nf
from nfbf.audio.audio_file import AudioFile
from nfbf.cli import main
from nfbf.recordings.reading import Recording

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
FS = 16000
ENHANCE = ["-o", "out.wav", "--array", "pseye", "--focus", "1", "90", "30"]


def run(*command, **settings):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not on the PATH")
    return subprocess.run(command, check=True, capture_output=True, **settings).stdout


def tones(channels):
    """Channel n holds 200·n Hz, in 16 bits."""
    x = 0.3 * np.sin(2 * np.pi * np.outer(np.arange(FS) / FS, 200 * np.arange(1, channels + 1)))
    soundfile.write(f"{channels}.wav", x, FS, "PCM_16")
    return soundfile.read(f"{channels}.wav", dtype="float32")[0]


def read(path):
    file = AudioFile(path)
    return file.read(0, file.frames)


@pytest.mark.parametrize(
    ("name", "codec", "channels"),
    [
        ("a.mov", "pcm_s24le", 16),
        ("a.mkv", "flac", 6),
        ("a.mkv", "pcm_s16le", 32),
        ("a.m4a", "alac", 4),
        ("a.wv", "wavpack", 8),
    ],
)
def test_a_lossless_container_gives_every_sample_in_its_channel(name, codec, channels):
    x = tones(channels)
    run("ffmpeg", "-i", f"{channels}.wav", "-c:a", codec, name)
    assert_array_equal(read(name), x)


@pytest.mark.parametrize("name", ["-i take.mkv", "concat:a|b.mkv", "pipe:0", "é 100%d.mkv"])
def test_a_name_stays_a_name(name):
    x = tones(2)
    run("ffmpeg", "-i", "2.wav", "-c:a", "flac", "a.mkv")
    assert_array_equal(read(Path("a.mkv").rename(name)), x)


def test_a_playlist_is_not_followed():
    tones(4)
    Path("a.mkv").write_text("ffconcat version 1.0\nfile 4.wav\n")
    with pytest.raises(ValueError, match=r"cannot read a\.mkv as audio"):
        read("a.mkv")


def test_of_several_tracks_it_takes_the_one_that_fits_or_lists_them():
    _, x = tones(2), tones(4)
    run(
        *["ffmpeg", "-i", "2.wav", "-i", "4.wav", "-map", "0", "-map", "1", "-c:a", "flac", "a.mkv"]
    )
    assert_array_equal(Recording("a.mkv", nf.load_array("pseye")).read(0, FS), x)
    with pytest.raises(ValueError, match=r"none fits.*track 0 has 2 .*track 1 has 4 channels"):
        Recording("a.mkv", nf.load_array("em32"))


def test_a_cut_container_is_used_with_a_warning():
    tones(4)
    run("ffmpeg", "-i", "4.wav", "-c:a", "pcm_s16le", "a.mkv")
    os.truncate("a.mkv", 70000)
    with pytest.warns(nf.RecordingWarning, match=r"damaged or truncated. Using the 0\.5"):
        Recording("a.mkv", nf.load_array("pseye"))


def test_without_ffmpeg_it_says_so(monkeypatch):
    Path("a.mp4").write_bytes(b"\0\0\0\x18ftypisom")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ValueError, match="needs ffmpeg"):
        read("a.mp4")


@pytest.mark.parametrize(
    "writer",
    ["sox 4.wav -t wav -", "ffmpeg -i 4.wav -f wav -", "ffmpeg -i 4.wav -c:a flac -f matroska -"],
)
def test_a_pipe_gives_what_the_file_gives_and_leaves_nothing_behind(writer, monkeypatch, tmp_path):
    x = tones(4)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(run(*writer.split()))))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert_array_equal(read("-"), x)
    assert [each.name for each in tmp_path.iterdir()] == ["4.wav"]


def test_the_command_reads_a_pipe_but_never_overwrites_a_redirected_file(rng):
    x = nf.simulate(nf.load_array("pseye"), [1, 1, 0], rng.standard_normal(FS), FS, 40)
    soundfile.write("take.wav", x, FS)
    command = [sys.executable, "-m", "nfbf", "enhance", "-", *ENHANCE]
    run(*command, input=Path("take.wav").read_bytes())
    piped = read("out.wav")
    Path("take.wav").rename("-")
    assert main(["enhance", "./-", *ENHANCE]) == 0
    assert_array_equal(read("out.wav"), piped)
    with Path("-").rename("out.wav").open("rb") as file:
        done = subprocess.run(command, stdin=file, capture_output=True, text=True)
    assert "is also an input" in done.stderr


@pytest.mark.parametrize("first", [0, -1, -1025])
def test_raw_samples_get_a_line_that_wraps_them(first, rng):
    x = rng.integers(-3000, 3000, (FS, 6), "<i2")
    x[0] = first  # the last two start like an MP3 frame
    x.tofile("take.raw")
    with pytest.raises(ValueError, match="sox -t raw") as refusal:
        read("take.raw")
    run(*str(refusal.value).split(": ")[-1].split())
    assert_array_equal(read("take.wav"), x / 32768)


def test_arecords_24_bits_in_32_have_their_true_level():
    x = tones(6)
    home = as_default_input(x, FS)
    run(*["arecord", "-f", "S24_LE", "-c", "6", "-r", "16000", "-d", "1", "a.wav"], env=home)
    assert_array_equal(read("a.wav"), x)


def test_24_bits_at_the_top_of_32_are_left_as_they_are():
    x = tones(2)
    header = struct.pack("<4sI4s4sIHHIIHH", b"RIFF", 0, b"WAVE", b"fmt ", 16, 1, 2, FS, 0, 8, 24)
    sound = (x * 2**31).astype("<i4").tobytes()
    Path("a.wav").write_bytes(header + b"data" + struct.pack("<I", len(sound)) + sound)
    assert_allclose(read("a.wav"), x)
