"""`nfbf live`, against a JACK server of the tests' own, whose dummy driver needs no hardware."""

import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest
import soundfile
from helpers import FS
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares
from scipy.signal import correlate, resample

import nfbf as nf
from nfbf.cli import main
from nfbf.live.bridge import Bridge
from nfbf.live.monitor import Monitor

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
EM32, FOCUS = nf.load_array("em32"), nf.spherical(0.5, 90, 0)
LIVE = [sys.executable, "-m", "nfbf", "live", "--array", "em32", "--focus", "0.5", "90", "0"]

# A JACK client is a device to the next one. This one loops a take, and keeps what it gets.
PLAYER = """
import sys, numpy as np, sounddevice as sd
take, got = np.load("take.npy"), []
def turn(given, out, frames, *_):
    out[:] = take[(len(got) * frames + np.arange(frames)) % len(take)]
    got.append(given[:, 0].copy())
with sd.Stream(channels=(1, 32), blocksize=1024, callback=turn):
    print(flush=True)
    sys.stdin.read()
np.save("got.npy", np.concatenate(got))
"""


@pytest.fixture
def jack(monkeypatch):
    if not shutil.which("jackd"):
        pytest.skip("jackd is not on the PATH")
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "nfbf-tests")
    monkeypatch.setenv("JACK_NO_AUDIO_RESERVATION", "1")
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    monkeypatch.setenv("ALSA_PLUGIN_DIR", os.devnull)  # or ALSA offers JACK a second time
    # With -S it waits for a slow client, so a busy machine loses no samples.
    command = "jackd -n nfbf-tests -r -S -t 2000 -d dummy -r 48000 -p 1024 -C 32 -P 32"
    with subprocess.Popen(
        command.split(), stdout=subprocess.DEVNULL, stderr=subprocess.STDOUT
    ) as server:
        try:
            subprocess.run(["jack_wait", "-w", "-t", "20"], check=True, capture_output=True)
            yield server
        finally:
            server.terminate()


@contextmanager
def playing(*options, **streams):
    with subprocess.Popen([*LIVE, *options], stderr=subprocess.PIPE, text=True, **streams) as live:
        try:
            assert "howl" in live.stderr.readline()
            assert live.stderr.readline().startswith("Playing")
            yield live
        finally:
            live.kill()


def errors_db(y, period):
    """For pieces of 20 ms of `y`, the error against the loop at the best delay and speed.

    The delay may be a fraction of a sample, and may drift, as it does between two clocks.
    """
    size, fine, errors = FS // 50, 16, []
    loop = resample(np.tile(period.astype(float), 3), 3 * fine * len(period))
    at_any_time = CubicSpline(np.arange(len(loop)) / fine - len(period), loop)
    for piece in y[: len(y) // size * size].reshape(-1, size)[::3]:
        start = correlate(np.tile(period, 2), piece, "valid").argmax()
        fit = least_squares(
            lambda p, at=start, y=piece: (
                at_any_time(at + np.linspace(p[0], size - 1 + p[1], size)) - y
            ),
            [0, 0],
            gtol=None,
        )
        errors.append(nf.db(fit.fun.std() / period.std()))
    return np.array(errors)


@pytest.mark.parametrize("output", ["PortAudio", "system"])
def test_what_it_plays_and_records_is_the_streams_output(jack, output, rng):
    """The first has one clock. The second goes over the bridge, and is wired back by hand."""
    slow = np.convolve(rng.standard_normal(FS // 2), np.hanning(24), "same")
    take = nf.simulate(EM32, FOCUS, 0.1 * np.hanning(FS // 2) ** 0.2 * slow, FS, 60).astype(
        np.float32
    )
    np.save("take.npy", take)
    expected = (
        nf.Beamformer(EM32, FOCUS)
        .stream(FS, band=(100, 8000), lookahead=4)
        .process(np.tile(take, (2, 1)))[FS // 2 :]
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PLAYER], **pipes) as player:
        player.stdout.readline()
        devices = "--input-device", "PortAudio", "--output-device", output, "--block", "1024"
        with playing(*devices, "-o", "beam.wav", "--duration", "3") as live:
            if output == "system":
                subprocess.run(["jack_connect", "PortAudio-01:out_0", "PortAudio:in_0"], check=True)
            said = live.communicate(timeout=60)[1]
    assert live.returncode == 0
    # JACK gives a client's ports a latency of about a day.
    assert re.search(r"-\d+ dBFS . focus 0.5 90 0 . delay 2.3 ms .device unknown. . \d+ dro", said)
    recorded, got = soundfile.read("beam.wav")[0], np.trim_zeros(np.load("got.npy"))
    assert len(recorded) == 3 * FS and len(got) > 1.5 * FS
    assert np.median(errors_db(recorded, expected)) < -90
    assert np.median(errors_db(got, expected)) < (-90 if output == "PortAudio" else -80)


def test_keys_move_the_focus_and_ctrl_c_leaves_a_whole_file(jack):
    keyboard, terminal = pty.openpty()
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with playing("-o", "beam.flac", "--exclude", "7", stdin=terminal, preexec_fn=heeding) as live:
        os.write(keyboard, b"aaw+\x1b[D")
        time.sleep(1)
        os.write(keyboard, b"-" * 40)  # into the array, which is refused
        time.sleep(0.5)
        live.send_signal(signal.SIGINT)
        said = live.communicate(timeout=30)[1]
    whole, of_device = re.search(
        r"focus 0.575 85 15 . delay (.*) ms .device ([\d.]+)", said
    ).groups()
    assert float(whole) - float(of_device) == pytest.approx(2.1, abs=0.3)
    assert live.returncode == 0
    assert len(soundfile.read("beam.flac")[0]) > FS / 2
    assert os.listdir() == ["beam.flac"]  # noqa: PTH208


def test_a_device_that_goes_away_gives_one_line_and_keeps_the_recording(jack):
    with playing("-o", "beam.wav", "--beam", "adaptive") as live:
        time.sleep(1)
        jack.terminate()
        said = live.communicate(timeout=30)[1].splitlines()
    assert live.returncode == 1
    assert said[-1] == "nfbf: the input device went away. beam.wav holds the beam until then."
    assert soundfile.info("beam.wav").frames > FS / 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--array em64", "'system' has 32 channels, but em64 has 64"),
        ("--output-device 99", "no output device that '99' singles out"),
        ("--rate 44100", "cannot play 'system' (32 channels, 44100 Hz) on"),
        ("-o beam.mp3", "must end in"),
    ],
)
def test_what_cannot_play_gives_one_line(jack, options, message):
    fixed = [each for each in LIVE if "--array" not in options or each not in ("--array", "em32")]
    done = subprocess.run([*fixed, *options.split()], capture_output=True, text=True, timeout=60)
    [line] = done.stderr.splitlines()
    assert done.returncode == 1 and message in line


def test_it_lists_the_devices(jack):
    done = subprocess.run([*LIVE[:4], "--list-devices"], capture_output=True, text=True, check=True)
    assert "system, JACK Audio Connection Kit (32 in, 32 out)" in done.stdout


@pytest.mark.parametrize(
    ("error", "message"), [("OSError", "PortAudio library is missing"), ("ImportError", ".[live]")]
)
def test_a_missing_library_is_named(error, message, tmp_path, monkeypatch, capsys):
    (tmp_path / "sounddevice.py").write_text(f"raise {error}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    assert main(LIVE[3:]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["paper", "em32", "zylia"])
def test_it_is_accurate_for_speech_and_sane_above(name):
    array, f = nf.load_array(name), np.fft.rfftfreq(8192, 1 / FS)
    beam = nf.Beamformer(array, FOCUS)
    monitor = Monitor(beam, range(array.channels), np.ones(array.channels), FS, 256)
    weights = np.transpose([
        np.fft.rfft(monitor.hear(np.outer(np.eye(1, 8192), 1e-3 * channel))) * 1e3
        for channel in np.eye(array.channels)
    ])  # fmt: skip
    gain = nf.db(np.sum(weights * array.transfer(FOCUS, f), axis=1) * 2 * np.pi)
    assert abs(gain[(f > 100) & (f < 4000)]).max() < 1.2
    assert gain[f > 4000].max() < 3


def test_nothing_but_full_scale_or_less_reaches_the_device(rng):
    monitor = Monitor(nf.Beamformer(EM32, FOCUS), range(32), np.ones(32, "f"), FS, 256)
    x = rng.standard_normal((256, 32)).astype("f")
    assert not monitor.hear(np.nan * x).any() and monitor.dropped == 1
    assert abs(monitor.hear(100 * x)).max() == 1
    assert abs(monitor.hear(np.sign(x) * 3e38)).max() <= 1


@pytest.mark.parametrize("ppm", [-500, 500])
def test_the_delay_does_not_grow_when_the_clocks_differ(ppm):
    """Two minutes at 500 ppm would add 60 ms. The tone shows that no sample is lost."""
    bridge, block, written, out, lags = Bridge(FS, 256), 256, 0, [], []
    for turn in range(120 * FS // block):
        while written <= turn * block * (1 + ppm * 1e-6):
            bridge.write(np.sin(2 * np.pi * 3000 / FS * (written + np.arange(block))))
            written += block
        out.append(bridge.read(block))
        lags.append(bridge.waiting)
    assert bridge.dropped == 0
    assert max(lags) < 3.5 * block
    tail = np.concatenate(out[-10 * FS // block :])
    spectrum = abs(np.fft.rfft(tail * np.hanning(tail.size))) ** 2
    f = np.fft.rfftfreq(tail.size, 1 / FS)
    cycles = np.sum(np.diff(np.concatenate(out[-90 * FS // block :]) > 0)) / 2
    assert cycles == pytest.approx(90 * 3000 * (1 + ppm * 1e-6), abs=20)
    assert spectrum[abs(f - 3000) > 50].sum() < 1e-6 * spectrum.sum()


@pytest.mark.parametrize(("highest", "error_db"), [(4000, -84), (0.35 * FS, -71)])
def test_between_two_clocks_the_bridge_only_delays_the_sound(highest, error_db, rng):
    bins = round(highest / 2)
    period = np.fft.irfft(np.exp(2j * np.pi * rng.random(bins)), FS // 2)
    bridge, written, out = Bridge(FS, 256), 0, []
    for turn in range(4 * FS // 256):
        while written <= turn * 256 * 1.0002 + 250:
            bridge.write(period.take(range(written, written + 256), mode="wrap"))
            written += 256
        out.append(bridge.read(256))
    errors = errors_db(np.concatenate(out)[-FS:], period)
    assert errors.max() < error_db


def test_a_writer_that_comes_in_bursts_costs_a_few_gaps_and_never_a_stale_sample():
    """The samples count up, so one from before the ring's last turn would be a step back."""
    bridge, written, blocks = Bridge(FS, 256), 0, []
    for turn in range(600):
        for _ in range(5 * (turn % 5 == 0)):
            bridge.write(1000.0 + written + np.arange(256))
            written += 256
        blocks.append(bridge.read(256))
    heard = [each for each in blocks if each.any()]
    assert abs(np.diff(heard) - 1).max() < 0.1
    assert (np.diff(np.concatenate(heard)) > 0).all()
    assert 1 <= bridge.dropped <= 5  # each gap adds a block to the delay, until it spans a burst
    assert all(each.any() for each in blocks[100:])


def test_after_a_stall_the_delay_is_what_it_was():
    bridge = Bridge(FS, 256)
    for turn in range(400):
        bridge.write(np.full(256, turn))
        if not 100 <= turn < 300:
            y = bridge.read(256)
    assert bridge.dropped == 1
    assert y[0] == pytest.approx(397, abs=1)
