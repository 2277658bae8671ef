"""`nfbf live`: its options, its status line and its keys."""

import argparse
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from nfbf_core.common import FloatArray, positive
from nfbf_core.coordinates import spherical
from nfbf_core.metrics import db

from ..audio.writing import audio_writer
from ..live import devices
from ..live.cards import Cards
from ..live.checking import check_input
from ..live.monitor import CHECKED_SECONDS, Monitor
from ..recordings.channels import device_count, linear_gains, note_twin, positions_of, without
from ..recordings.conventions import to_ambix
from . import beams, keys
from . import options as shared
from ._shared import Commands, add_command, given
from .stopping import handling_stops, say

_REFRESH = 0.1  # s
_WIDTH = 78  # of the status line

Write = Callable[[FloatArray], None]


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
    add("--input-device", metavar="NAME", help="its number, or part of its name")
    add("--output-device", metavar="NAME", help="likewise; 'none' only records")
    add("--rate", type=int, metavar="HZ", help="default: the input's own")
    add("--block", type=int, default=256, metavar="N", help="frames at a time; default: 256")
    add("--lookahead", type=int, metavar="N", help="samples; default: 4, or 1 ms if fitted")
    shared.add_channels(parser)
    shared.add_array(parser)
    beams.add_beam(parser, beams.FIXED)


def _sink(options: argparse.Namespace) -> devices.Device | None:
    """The output device. A recording can do without one."""
    if options.output_device == "none":
        if not options.output:
            raise ValueError("with no output device, give -o to record the beam.")
        return None
    try:
        return devices.find_device(options.output_device, "output")
    except OSError:
        if options.output_device or not options.output:
            raise
        return None


class _Run:
    """One run of the command, from its options. Making it opens no device."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self._focus = options, tuple(options.focus)
        self._whole_array = shared.chosen_array(options, options.output).as_simulated()
        order, factors = to_ambix(options.convention, self._whole_array)
        source, self._sink = devices.find_device(options.input_device, "input"), _sink(options)
        picked = devices.device_channels(source, self._whole_array, options.channels)
        inputs = devices.channels_to_open(source, self._whole_array, picked)
        self._numbers = [each + 1 for each in picked]
        self._has_own_count = inputs == device_count(self._whole_array)
        if options.channels is None:
            note_twin("the input", inputs, self._whole_array)

        gains = linear_gains(options.gains_db, len(picked))[order] * factors
        picked = [picked[each] for each in order]
        excluded = positions_of(options.exclude or (), picked)
        array, picked, gains = without(self._whole_array, picked, gains, excluded)
        beam = beams.chosen_beam(options, array)
        rate = round(source["default_samplerate"]) if options.rate is None else options.rate
        self.monitor = Monitor(beam, picked, gains, rate, options.block, options.lookahead)
        self.cards = Cards(self.monitor, source, inputs, self._sink)

    def _status(self, peak: float) -> str:
        level = "CLIPPING" if peak >= 1 else f"{max(db(peak), -99):3.0f} dBFS"
        beam, device = self.monitor.delay, self.cards.delay
        delay = f"delay {1e3 * beam:.1f} ms (device unknown)"
        if device is not None:
            delay = f"delay {1e3 * (beam + device):.1f} ms (device {1e3 * device:.1f})"
        place = "focus {:.3g} {:g} {:g}".format(*self._focus)
        return f"{level} | {place} | {delay} | {self.cards.dropped} dropped"

    def _obey(self, pressed: str) -> None:
        wanted = keys.moved(self._focus, pressed)
        if wanted != self._focus and hasattr(self.monitor.stream, "move_to"):
            with suppress(ValueError):  # inside the array: the focus stays
                self.monitor.stream.move_to(spherical(*wanted))
                self._focus = wanted

    def _check_input(self) -> None:
        options, monitor = self._options, self.monitor
        is_default = self._has_own_count and options.channels is None
        if monitor.first_blocks:
            check_input(
                monitor.first_blocks,
                monitor.rate,
                self._whole_array,
                options.speed_of_sound,
                channels=None if is_default else self._numbers,
                **given(options, "gains_db", "exclude", "convention"),
            )

    def _attend(self, write: Write, typed: Callable[[float], str], stops: list[int]) -> None:
        """Record, follow the keys and show the status, until it is time to stop."""
        monitor, duration, on_terminal = self.monitor, self._options.duration, sys.stderr.isatty()
        left = round(duration * monitor.rate) if duration else sys.maxsize
        loudest, is_checked, is_over = 0.0, False, False
        while not is_over:
            self._obey(pressed := typed(_REFRESH))
            is_over = bool(stops or "q" in pressed or self.cards.check())
            blocks = [monitor.played.get() for _ in range(monitor.played.qsize())]
            y = np.concatenate([np.empty(0, np.float32), *blocks])[:left]
            write(y)
            left, peak = left - len(y), float(abs(y).max(initial=0))
            loudest, is_over = max(loudest, peak), is_over or not left
            if not is_checked and (is_over or monitor.frames >= CHECKED_SECONDS * monitor.rate):
                say("\r" + " " * _WIDTH + "\r" if on_terminal else "", "")
                self._check_input()
                is_checked = True
            if on_terminal:
                say(f"\r{self._status(peak):{_WIDTH}}", "")
        say(f"\r{self._status(loudest):{_WIDTH}}" if on_terminal else self._status(loudest))

    def play(self, write: Write, stops: list[int]) -> None:
        """Open the devices, and give `write` all that is played."""
        with self.cards.running(), keys.keyboard() as typed:
            help_line = keys.HELP if hasattr(self.monitor.stream, "move_to") else "q stops."
            if self._sink:
                say("nfbf: warning: loudspeakers near the array can howl. Use headphones.")
            used = f"Its microphones are channels {_ranges(self._numbers)}."
            say(
                f"{'Playing' if self._sink else 'Recording'} {self.cards.route}. {used} {help_line}"
            )
            self._attend(write, typed, stops)


def _ranges(numbers: list[int]) -> str:
    """As --channels takes them."""
    if numbers == list(range(numbers[0], numbers[-1] + 1)):
        return f"{numbers[0]}-{numbers[-1]}"
    return ",".join(map(str, numbers))


def live(options: argparse.Namespace) -> None:
    """Play the beam of a sound card. Keys move a modal beam's focus, and q or Ctrl-C stops."""
    if options.duration is not None:
        positive("--duration", options.duration)
    run, stops = _Run(options), list[int]()
    writer: AbstractContextManager[Write] = nullcontext(lambda _: None)
    if options.output:
        writer = audio_writer(options.output, run.monitor.rate, (0, 1), is_live=True)

    sys.setswitchinterval(5e-4)  # how long a design may keep Python from the audio's thread
    with handling_stops(lambda number, _: stops.append(number)), writer as write:
        run.play(write, stops)
        if run.cards.failure and not run.monitor.frames:
            raise OSError(run.cards.failure)  # which leaves an older recording as it was
    if run.cards.failure:
        kept_file = f" {options.output} holds the beam until then." * bool(options.output)
        if not run.cards.hangs:
            raise OSError(run.cards.failure + kept_file)
        say(f"nfbf: {run.cards.failure}{kept_file}")
        os._exit(1)  # PortAudio would abort as it shuts down
