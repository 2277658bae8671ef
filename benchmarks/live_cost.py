"""What the adaptive stream costs: time, memory, and blocks that a sound card drops."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from subprocess import DEVNULL, PIPE

from scipy import signal

import nfbf as nf
from nfbf_core.common import FloatArray

from . import scenes
from .timing import Job, Table, best_times, peak_megabytes

_FOCUS = nf.spherical(1, 80, 30)

# A JACK client is a device to the next one. This one plays uneven noise, so that there is
# something to learn.
_PLAYER = """
import sys, numpy as np, sounddevice as sd
noise = np.random.default_rng(0).standard_normal((750, 128, 32)) * np.arange(750)[:, None, None]
blocks = iter(np.tile(np.arange(750), 1000))
def play(_, out, *more):
    out[:] = 1e-4 * noise[next(blocks)]
with sd.Stream(device="system", channels=(1, 32), blocksize=128, callback=play):
    print(flush=True)
    sys.stdin.read()
"""


def _two_voices(array: nf.AnyArray, rate: int) -> FloatArray:
    sounds = signal.resample_poly(scenes.voices(seconds=8)[:, :2], rate, scenes.FS)
    return nf.simulate(array, [_FOCUS, nf.spherical(1, 80, 120)], sounds, rate, 30).astype("f")


def _in_blocks(stream: nf.Stream, x: FloatArray) -> None:
    for start in range(0, len(x), 128):
        stream.process(x[start : start + 128])


def stream_speed() -> Table:
    """In blocks of 128, as shares of one core; and one round on 8 s."""
    arrays = "respeaker4", "uma8", "uma16", "em32"
    for name, rate in ((name, rate) for name in arrays for rate in (16000, 48000)):
        array = nf.load_array(name)
        x, stream = _two_voices(array, rate), nf.AdaptiveBeam(array, _FOCUS).stream(rate)
        stream.process(x)
        stream.learn()
        jobs: dict[str, Job] = {
            "fitted": partial(_in_blocks, nf.FittedBeam(array, _FOCUS).stream(rate), x),
            "adaptive": partial(_in_blocks, stream, x),
            "round": stream.learn,
        }
        times = best_times(jobs, 3)
        yield {
            "Array": name,
            "Rate (kHz)": rate // 1000,
            "Fitted (%)": f"{100 * times['fitted'] / 8:.1f}",
            "Adaptive (%)": f"{100 * times['adaptive'] / 8:.1f}",
            "A round, over the 2 s between rounds": f"{times['round'] / 2:.2f}",
        }


def stream_hour() -> Table:
    """A respeaker4 at 16 kHz, with a round every 40 s."""
    array = nf.load_array("respeaker4")
    x = _two_voices(array, scenes.FS)

    def run(minutes: int) -> None:
        stream = nf.AdaptiveBeam(array, _FOCUS).stream(scenes.FS)
        for count in range(1, 60 * minutes // 8):
            stream.process(x)
            if count % 5 == 0:
                stream.learn()

    for minutes in (2, 60):
        yield {
            "Minutes": minutes,
            "Peak memory (MB)": f"{peak_megabytes(partial(run, minutes)):.0f}",
        }


def _live(env: dict[str, str], *options: str) -> str:
    """The status at the end of 20 s."""
    devices = "--input-device PortAudio --output-device PortAudio --block 128 --duration 20"
    command = [sys.executable, "-m", "nfbf", "live", *devices.split(), *options]
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True).stderr


@contextmanager
def _jack_with_a_player(priority: str) -> Iterator[dict[str, str]]:
    """The environment in which both are found."""
    env = {**os.environ, "JACK_DEFAULT_SERVER": "nfbf-bench", "JACK_NO_AUDIO_RESERVATION": "1"}
    start = partial(subprocess.Popen, env=env, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
    server = f"jackd -n nfbf-bench {priority} -d dummy -r 48000 -p 128 -C 32 -P 32"
    with start(server.split(), stdout=DEVNULL) as jack:
        try:
            subprocess.run(
                ["jack_wait", "-w"], env=env, check=True, capture_output=True, timeout=20
            )
            with start([sys.executable, "-c", _PLAYER]) as player:
                assert player.stdout
                player.stdout.readline()
                yield env
        finally:
            jack.terminate()


def _drops(env: dict[str, str], array: str) -> dict[str, str]:
    """The blocks that each beam drops in three runs. The beams take turns."""
    ways = {"Fitted": "directivity", "Adaptive, learning": "adaptive"}
    counts: dict[str, list[str]] = {way: [] for way in ways}
    for way in 3 * list(ways):
        said = _live(env, "--array", array, "--beam", ways[way], "--focus", "1", "80", "30")
        if "not learned" in said:
            raise RuntimeError("The adaptive beam never learned, so its count would mean nothing.")
        counts[way] += re.findall(r"(\d+) dropped", said)
    return {way: ", ".join(each) for way, each in counts.items()}


def stream_drops() -> Table:
    """Dropped blocks, of 7500 blocks of 128, on JACK's dummy driver at 48 kHz."""
    for priority, flag in {"Real-time": "--realtime", "Ordinary": "--no-realtime"}.items():
        with _jack_with_a_player(flag) as env:
            for name in ("uma8", "em32"):
                yield {"JACK's priority": priority, "Array": name, **_drops(env, name)}
