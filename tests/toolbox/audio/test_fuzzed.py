"""Damaged audio headers give samples or one line, and never a traceback."""

import io
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from nfbf.audio.audio_file import AudioFile
from nfbf.audio.broadcast import Stamp
from nfbf.audio.naming import common_stem
from nfbf.audio.wav_header import wav_header

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def written(container):
    file = io.BytesIO()
    soundfile.write(file, np.linspace(-0.5, 0.5, 600).reshape(-1, 3), 16000, format=container)
    return file.getvalue()


HEALTHY = [written(each) for each in ("WAV", "WAVEX", "RF64", "W64", "CAF", "AIFF", "FLAC", "OGG")]
HEALTHY.append(wav_header(16000, 2, 16, 100, stamp=Stamp(5)) + bytes(400))
EXTREMES = st.sampled_from([b"\0\0\0\0", b"\xff\xff\xff\xff", b"\x7f\xff\xff\x7f", b"\0\0\0\x80"])
DAMAGE = st.tuples(st.integers(0, 130), st.one_of(EXTREMES, st.binary(min_size=1, max_size=4)))


@settings(max_examples=600)
@given(st.sampled_from(range(len(HEALTHY))), st.lists(DAMAGE, max_size=3), st.integers(0, 9000))
def test_any_header(which, damages, length):
    content = bytearray(HEALTHY[which])
    for at, new in damages:
        content[at : at + len(new)] = new
    Path("take.wav").write_bytes(content[:length])
    try:
        file = AudioFile("take.wav")
        assert file.read(0, 9000).shape == (min(file.frames, 9000), file.channels)
    except ValueError as error:
        assert "take.wav" in str(error) and "\n" not in str(error)


def test_an_absurd_rate_is_refused():
    Path("take.wav").write_bytes(wav_header(2_000_000_000, 1, 16, 9) + bytes(18))
    with pytest.raises(ValueError, match="claims a sample rate of 2000000000 Hz"):
        AudioFile("take.wav")


@pytest.mark.parametrize(
    ("names", "stem"),
    [
        ("S05/audio/S05_U03.CH1.wav S05/audio/S05_U03.CH2.wav", "S05_U03"),
        ("a/take.wav a/take-2.wav", "take"),
        ("a/ES2002a.Array1-01.wav a/ES2002a.Array1-02.wav", "ES2002a.Array1"),
        ("monday/mic1.wav monday/mic2.wav", "monday"),
    ],
)
def test_a_recording_is_named_by_what_its_files_share(names, stem):
    assert common_stem([Path(each) for each in names.split()]) == stem
