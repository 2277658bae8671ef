"""`nfbf live`: its options, its status line and its keys."""

import argparse
import os
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from nfbf_core.common import FloatArray, positive
from nfbf_core.coordinates import spherical
from nfbf_core.metrics import db

from ..audio.writing import write_audio
from ..live import devices
from ..live.monitor import Monitor
from ..recordings.channels import linear_gains, positions_of, without
from . import beams, keys
from . import options as shared
from ._shared import Commands, add_command
from .stopping import handling_stops, say

_REFRESH = 0.1  # s


class _ListDevices(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(devices.listing())
        parser.exit()


def add_commands(commands: Commands) -> None:
    """Declare the subcommand."""
    parser = add_command(commands, live, "--array em32 --focus 0.5 90 0 -o beam.wav")
    add = parser.add_argument
    add("-o", "--output", type=Path, metavar="OUT", help="also record the beam, as .wav, .flac, …")
    add("--duration", type=float, metavar="S", help="stop after so many seconds")
    add = parser.add_argument_group("the devices").add_argument
    add("--list-devices", action=_ListDevices, nargs=0, help="list them, and stop")
    for side in ("input", "output"):
        add(f"--{side}-device", metavar="NAME", help="its number, or part of its name")
    add("--rate", type=int, metavar="HZ", help="default: the input's own")
    add("--block", type=int, default=256, metavar="N", help="frames at a time; default: 256")
    add("--lookahead", type=int, metavar="N", help="samples; default: 4, or 1 ms if fitted")
    shared.add_channels(parser)
    shared.add_array(parser)
    beams.add_beam(parser, beams.FIXED)


def _status(monitor: Monitor, focus: keys.Focus, peak: float) -> str:
    beam, device = monitor.delays()
    level = "CLIPPING" if peak >= 1 else f"{max(db(peak), -99):3.0f} dBFS"
    delay = f"delay {1e3 * (beam + device):.1f} ms (device {1e3 * device:.1f})"
    place = "focus {:.3g} {:g} {:g}".format(*focus)
    return f"{level} | {place} | {delay} | {monitor.dropped} dropped"


def _played(
    monitor: Monitor, options: argparse.Namespace, typed: Callable[[float], str], stops: list[int]
) -> Iterator[FloatArray]:
    """What was played, until it is time to stop. It follows keys, and shows the status."""
    focus, on_terminal, loudest = tuple(options.focus), sys.stderr.isatty(), 0.0
    left = round(options.duration * monitor.rate) if options.duration else sys.maxsize
    while True:
        pressed = typed(_REFRESH)
        if (wanted := keys.moved(focus, pressed)) != focus and hasattr(monitor.stream, "move_to"):
            with suppress(ValueError):  # inside the array: the focus stays
                monitor.stream.move_to(spherical(*wanted))
                focus = wanted
        blocks = [monitor.played.get() for _ in range(monitor.played.qsize())]
        y = np.concatenate([np.empty(0, np.float32), *blocks])[:left]
        yield y
        left, peak = left - len(y), float(abs(y).max(initial=0))
        loudest = max(loudest, peak)
        if stops or "q" in pressed or not left or monitor.check():
            break
        if on_terminal:
            say(f"\r{_status(monitor, focus, peak):78}", "")
    summary = _status(monitor, focus, loudest)
    say(f"\r{summary:78}" if on_terminal else summary)


def live(options: argparse.Namespace) -> None:
    """Play the beam of a sound card. Keys move a modal beam's focus, and q or Ctrl-C stops."""
    array = shared.chosen_array(options, options.output).as_simulated()
    if options.duration is not None:
        positive("--duration", options.duration)
    source = devices.find_device(options.input_device, "input")
    sink = devices.find_device(options.output_device, "output")
    picked = devices.device_channels(source, array, options.channels)
    excluded = positions_of(options.exclude or (), picked)
    gains = linear_gains(options.gains_db, array.channels)
    array, picked, gains = without(array, picked, gains, excluded)
    beam: Any = beams.chosen_beam(options, array)
    rate = round(source["default_samplerate"]) if options.rate is None else options.rate
    monitor = Monitor(beam, picked, gains, rate, options.block, options.lookahead)
    stops: list[int] = []

    def playing() -> Generator[FloatArray, None, None]:
        """It starts only when the output file is open."""
        with monitor.running(source, sink), keys.keyboard() as typed:
            help_line = keys.HELP if hasattr(monitor.stream, "move_to") else "q stops."
            say("nfbf: warning: loudspeakers near the array can howl. Use headphones.")
            say(f"Playing {source['name']!r} on {sink['name']!r}. {help_line}")
            yield from _played(monitor, options, typed, stops)

    sys.setswitchinterval(5e-4)  # how long a design may keep Python from the audio's thread
    with handling_stops(lambda number, _: stops.append(number)), closing(playing()) as blocks:
        if options.output:
            write_audio(options.output, blocks, rate, (0, 1))
        for _ in blocks:
            pass
    if monitor.gone:
        kept_file = f" {options.output} holds the beam until then." * bool(options.output)
        say(f"nfbf: the {monitor.gone} device went away.{kept_file}")
        os._exit(1)  # PortAudio would abort as it shuts down
