"""Extreme input works, or is refused in one line, under a cap on memory and processor time."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from nfbf.audio.wav_header import wav_header
from nfbf.cli import main
from nfbf.live import devices
from nfbf_core.coordinates import spiral

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def capped(command):
    caps = "ulimit -d 900000 -t 60; export OPENBLAS_NUM_THREADS=1"
    line = f"{caps}; '{sys.executable}' -m nfbf {command}"
    return subprocess.run(["bash", "-c", line], capture_output=True, text=True)


@pytest.fixture(autouse=True)
def _files(in_scratch_folder, rng):
    for rate in (16000, 192000, 768000):
        soundfile.write(f"{rate}.wav", 0.1 * rng.standard_normal((rate // 4, 6)), rate)
    soundfile.write("mono.wav", np.ones(800) / 2, 16000)
    Path("fast.wav").write_bytes(wav_header(2_000_000_000, 6, 16, 9) + bytes(108))
    Path("blank.csv").write_text("x,y,z\n" + " \n" * 10**6 + "0.03,0,0\n-0.03,0,0\n")
    np.save("many.npy", 0.1 * spiral(1024))
    Path("many.wav").write_bytes(wav_header(16000, 1024, 16, 9) + bytes(18 * 1024))


@pytest.mark.parametrize(
    "command",
    [
        "enhance 192000.wav -o out.wav --array respeaker4 --focus 1 80 30",
        "simulate -o out.wav --array blank.csv --rate 767999 --source mono.wav 1 80 30",
        "enhance 16000.wav -o out.wav --array respeaker4 --focus 1 80 30 2>&-",
    ],
)
def test_it_works(command):
    done = capped(command)
    assert done.returncode == 0, done.stderr
    assert not done.stdout and soundfile.read("out.wav")[0].any()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("locate fast.wav --array respeaker4", "2000000000 Hz"),
        ("separate 768000.wav --array respeaker4 -o voices", "to 384000"),
        ("separate many.wav --array many.npy -o voices", "to 512"),
        ("simulate -o out.wav --snr-db -7000", "at least -300"),
        ("simulate -o out.wav --speed-of-sound 1e-300", "1 to 100000"),
        ("locate 16000.wav --array respeaker4 --speed-of-sound 1e-300", "1 to 100000"),
        ("figures --out figures -p order {1}", "a value like 4"),
    ],
)
def test_it_is_refused(command, cause, capsys):
    assert main(command.split()) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_comma_belongs_to_a_devices_name(monkeypatch):
    class TwoCards:
        default = type("Default", (), {"hostapi": 0})

        def query_devices(self):
            names = "Array: USB Audio (hw:1,0)", "Array: USB Audio (hw:2,1)"
            return [
                {"index": n, "name": name, "hostapi": 0, "max_input_channels": 6}
                for n, name in enumerate(names)
            ]

        def query_hostapis(self, index):
            return {"name": "ALSA"}

    monkeypatch.setattr(devices, "portaudio", TwoCards)
    assert devices.find_device("hw:2,1", "input")["index"] == 1
    assert devices.find_device("array hw:1,0, alsa", "input")["index"] == 0
    with pytest.raises(OSError, match="no input device"):
        devices.find_device("hw:1,1", "input")
