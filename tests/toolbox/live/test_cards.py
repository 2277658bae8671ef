"""Sound cards as drivers present them: a desktop's virtual input, and a stand-in for PortAudio."""

import json
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from helpers import as_default_input

import nfbf as nf
from benchmarks import scenes
from nfbf.cli import keys, main
from nfbf.live.bridge import Bridge

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
FS, TALKER = 16000, nf.spherical(1, 80, 30)
AIM = ["--focus", "1", "80", "30", "-o", "beam.wav"]


def on_a_desktop(x, *options):
    """ALSA's default device claims 128 inputs. Behind it, a board plays `x` as fast as it can."""
    home = as_default_input(x, FS)
    command = [sys.executable, "-m", "nfbf", "live", *AIM, "--duration", "3", *options]
    env = {**home, "JACK_NO_START_SERVER": "1"}
    command += ["--output-device", "none"]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=100).stderr


def test_behind_a_virtual_input_a_board_keeps_its_own_channels():
    """ALSA's file plugin skips whole periods, which tones of 1 and 2 kHz do not show."""
    tones = np.sin(2 * np.pi * np.outer(np.arange(8 * FS) / FS, [1000, 2000]))
    x = nf.simulate(nf.load_array("respeaker4"), TALKER, tones[:, 0], FS, 60)
    other = tones[:, 1:] / 2
    said = on_a_desktop(np.hstack([other, x, other]), "--array", "respeaker4")
    assert "Recording 'default' (6 channels, 16000 Hz). Its microphones are channels 2-5." in said
    assert "warning" not in said
    amplitudes = abs(np.fft.rfft(soundfile.read("beam.wav")[0][-FS:])) / (FS / 2)
    assert nf.db(amplitudes[1000] * 4 * np.pi) == pytest.approx(0, abs=0.5)
    assert nf.db(amplitudes[2000]) < -70


def test_an_em32_on_a_mono_microphone_is_found_out():
    said = on_a_desktop(scenes.voices(seconds=4)[:, :1] / 2, "--array", "em32")
    assert "does not fit em32: its 32 channels are copies of only 1" in said


class PortAudioError(Exception):
    pass


class CallbackAbortError(Exception):
    pass


@pytest.fixture
def sd(monkeypatch):
    """Windows with a board under two host APIs. A stream runs 40 blocks as it starts."""
    names = [("Board", 0, 4, 0), ("Board", 1, 8, 0), ("Phones", 0, 0, 2), ("Board two", 0, 4, 0)]
    devices = [
        {
            "index": index,
            "name": name,
            "hostapi": api,
            "max_input_channels": inputs,
            "max_output_channels": outputs,
            "default_samplerate": FS if inputs else 48000,
        }
        for index, (name, api, inputs, outputs) in enumerate(names)
    ]
    x = nf.simulate(nf.load_array("pseye"), TALKER, scenes.voices(seconds=1)[:, 0], FS, 40)

    class Stream:
        def __init__(self, rate, block, device, channels, callback, finished_callback, **_):
            fake.opened.append((device, channels, rate))
            self.callback, self.finished, self.latency = callback, finished_callback, fake.latency
            self.blocks = np.pad(x, ((0, 0), (0, 4)))[: 40 * 256, :channels].reshape(40, 256, -1)

        def start(self):
            try:
                for block in self.blocks:
                    self.callback(block.astype(np.float32), 256, None, None)
            except CallbackAbortError:
                self.finished()
            if fake.dies:
                self.finished()

        def close(self):
            pass

    def check_output_settings(device, channels, samplerate):
        if samplerate != 48000:
            raise PortAudioError("Invalid sample rate")

    def query_devices(device=None, kind=None):
        default = {"input": 0, "output": 2}.get(kind)
        return devices if kind is None else devices[default if device is None else device]

    fake = SimpleNamespace(
        InputStream=Stream,
        OutputStream=Stream,
        PortAudioError=PortAudioError,
        CallbackAbort=CallbackAbortError,
        query_devices=query_devices,
        query_hostapis=lambda index: {"name": ["MME", "Windows WASAPI"][index]},
        check_output_settings=check_output_settings,
        check_input_settings=lambda device: None,
        default=SimpleNamespace(hostapi=0),
        opened=[],
        latency=0.01,
        dies=False,
    )
    monkeypatch.setitem(sys.modules, "sounddevice", fake)
    return fake


def live(*options):
    return main(["live", "--array", "pseye", *AIM, "--duration", "0.6", *options])


def test_a_board_at_16_khz_plays_on_an_output_at_48(sd, capsys):
    assert live() == 0
    assert sd.opened == [(0, 4, 16000), (2, 2, 48000)]
    assert "'Board' (4 channels, 16000 Hz) on 'Phones' (48000 Hz)" in capsys.readouterr().err


@pytest.mark.parametrize(("rate", "out_rate"), [(16000, 48000), (48000, 16000), (48000, 44100)])
def test_the_bridge_resamples_without_images_or_aliases(rate, out_rate):
    bridge, written, out, block = Bridge(rate, 256, out_rate), 0, [], round(256 * out_rate / rate)
    for turn in range(8 * rate // 256):
        while written <= turn * block * rate / out_rate:
            t = (written + np.arange(256)) / rate
            too_high = (out_rate == 16000) * np.sin(2 * np.pi * 13000 * t)
            bridge.write(np.sin(2 * np.pi * 3000 * t) + too_high)
            written += 256
        out.append(bridge.read(block))
    tail = np.concatenate(out)[-out_rate:]
    power = abs(np.fft.rfft(tail * np.hanning(out_rate))) ** 2
    assert bridge.dropped == 0
    assert tail.std() == pytest.approx(np.sqrt(0.5), rel=0.01)
    assert power[2950:3050].sum() > (1 - 1e-5) * power.sum()


@pytest.mark.parametrize(
    ("name", "opened", "said"),
    [
        ("board", [(0, 4, FS)], "fits 0 (Board, MME), 1 (Board, Windows WASAPI). Taking 0"),
        ("board wasapi", [(1, 8, FS)], "(8 channels, 16000 Hz). Its microphones are channels 1-4"),
        ("nothing", [], "no input device that 'nothing' singles out"),
        ("oar", [], "Give one of these numbers: 0 (Board, MME), 1 (Board, Windows WASAPI), 3 (B"),
    ],
)
def test_a_name_under_several_host_apis(name, opened, said, sd, capsys):
    live("--input-device", name, "--output-device", "none")
    assert sd.opened == opened
    assert said in capsys.readouterr().err


@pytest.mark.parametrize("latency", [0, -1, 90, np.nan])
def test_a_delay_that_cannot_be_true_is_not_printed(latency, sd, capsys):
    sd.latency = latency
    live()
    assert "delay 1.0 ms (device unknown)" in capsys.readouterr().err


def test_a_stream_that_dies_is_no_device_that_went_away(sd, capsys):
    sd.dies = True
    assert live() == 1
    assert "MME stopped the input stream, though the device is still" in capsys.readouterr().err
    assert soundfile.info("beam.wav").duration == 0.6


def test_our_own_error_is_named_and_spares_an_older_recording(sd, capsys, monkeypatch):
    Path("beam.wav").write_text("older")
    monkeypatch.setattr("nfbf.live.monitor.Monitor.hear", lambda *_: 1 / 0)
    assert live() == 1
    assert "nfbf failed on a block: ZeroDivisionError" in capsys.readouterr().err
    assert Path("beam.wav").read_text() == "older"


def test_a_take_that_cannot_get_its_name_is_kept_under_another(sd, capsys, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "replace", refuse)
    assert live() == 1
    [kept] = Path().iterdir()
    assert f"Permission denied. The take is kept as {kept.absolute()}" in capsys.readouterr().err
    assert kept.name.startswith("beam-kept") and soundfile.info(kept).duration == 0.6


def test_windows_arrows_come_in_two_parts_and_other_special_keys_do_nothing():
    waiting = list("\xe0K\0H\xe0s+")  # left, the keypad's up, Ctrl-left, and a plus
    console = SimpleNamespace(kbhit=lambda: bool(waiting), getwch=lambda: waiting.pop(0))
    assert keys.moved((1, 90, 0), keys.from_console(console, 0)) == (1.15, 85, 5)


def test_with_no_focus_it_follows_and_the_adaptive_beam_refuses(sd, capsys):
    command = ["live", "--array", "pseye", "--duration", "0.6"]
    assert main(command) == 0
    azimuth = re.search(r"focus 1 90 (\d+) .follows.", capsys.readouterr().err)[1]
    assert int(azimuth) == pytest.approx(30, abs=6)
    assert main([*command, "--beam", "adaptive"]) == 1
    assert capsys.readouterr().err.startswith("nfbf: --beam adaptive needs --focus")
    assert live("--beam", "adaptive") == 0
    assert "dropped | not learned yet" in capsys.readouterr().err


@pytest.mark.parametrize(("aim", "azimuth"), [([], 30), (["--focus", "1", "90", "-70"], 290)])
def test_it_says_where_it_points_for_each_tenth_of_a_second(sd, aim, azimuth, capfd):
    command = ["live", "--array", "pseye", "--duration", "0.6", "--output-device", "none", *aim]
    assert main([*command, "--directions", "-"]) == 0
    printed = capfd.readouterr().out
    records = [json.loads(line) for line in printed.splitlines()]
    assert [each["time"] for each in records] == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    assert records[-1] == {
        "version": 1,
        "time": 0.6,
        "range_m": 1,
        "colatitude_deg": 90,
        "azimuth_deg": pytest.approx(azimuth, abs=6),
        "speaking": True,
    }
    for _ in range(2):
        assert main([*command, "--directions", "directions.jsonl"]) == 0
        assert Path("directions.jsonl").read_text() == printed
