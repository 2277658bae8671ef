"""Open the sound cards, pass their blocks through a beam, and notice when they stop."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

import numpy as np

from nfbf_core.common import FloatArray

from . import devices
from .bridge import Bridge
from .devices import Device, portaudio

_SILENT_SECONDS = 2.0  # after which a device counts as gone
_LONGEST_DELAY = 1.0  # s; a driver that reports more at its low-latency setting has made it up


class Processor(Protocol):
    """What turns blocks of a device's channels into blocks of sound."""

    rate: int
    block: int

    def hear(self, block: FloatArray) -> FloatArray:
        """This runs in the audio's thread."""


class Cards:
    """`inputs` channels of `source` go through `monitor`, and out to `sink` if there is one.

    Attributes
    ----------
    failure
        Why the sound has stopped, once `check` has found that it has.
    gone
        "input" or "output", if that has fallen silent with its stream open. Closing it would hang.
    """

    def __init__(
        self, monitor: Processor, source: Device, inputs: int, sink: Device | None
    ) -> None:
        self._monitor, self._source, self._inputs, self._sink = monitor, source, inputs, sink
        self._out_rate = devices.output_rate(sink, monitor.rate) if sink else monitor.rate
        self._bridge: Bridge | None = None
        self._dropped, self._reported = 0, list[float]()
        self._heard: dict[str, float] = {}  # when each side last asked for a block
        self._finished: list[str] = []
        self.failure: str | None = None
        self.gone: str | None = None

    @property
    def route(self) -> str:
        """The devices and their rates, in words."""
        text = f"{self._source['name']!r} ({self._inputs} channels, {self._monitor.rate} Hz)"
        return text + (f" on {self._sink['name']!r} ({self._out_rate} Hz)" if self._sink else "")

    @property
    def dropped(self) -> int:
        """How many blocks were lost: by the devices, or between them."""
        between = self._bridge.dropped if self._bridge else 0
        return self._dropped + between

    @property
    def delay(self) -> float | None:
        """Of the devices and their buffers, in seconds. None if a driver made its figure up."""
        are_possible = all(0 <= each <= _LONGEST_DELAY for each in self._reported)
        if not are_possible or not any(self._reported):
            return None
        between = self._bridge.waiting / self._monitor.rate if self._bridge else 0
        return sum(self._reported) + between

    def check(self) -> str | None:
        """`failure`, brought up to date."""
        late = time.monotonic() - _SILENT_SECONDS
        silent = [side for side, last in self._heard.items() if last < late]
        if not self.failure and self._finished:
            self.failure = self._why_finished(self._finished[0])
        if not self.failure and silent:
            self.failure, self.gone = f"the {silent[0]} device went away.", silent[0]
        return self.failure

    def _why_finished(self, side: str) -> str:
        """A driver also ends the stream when its device is unplugged, so ask for the device."""
        sd, device = portaudio(), self._sink if side == "output" and self._sink else self._source
        try:
            getattr(sd, f"check_{side}_settings")(device["index"])
        except sd.PortAudioError:
            return f"the {side} device went away."
        return (
            f"{devices.host_api(device)} stopped the {side} stream, though the device is still "
            "there. Try a larger --block."
        )

    def _callback(self, work: Callable[..., None], *sides: str) -> Callable[..., None]:
        """`work` on the buffers, as PortAudio calls it. An error is kept for `check`."""

        def callback(*arguments: Any) -> None:
            *buffers, _frames, _time, status = arguments
            self._dropped += bool(status)
            self._heard.update(dict.fromkeys(sides, time.monotonic()))
            try:
                work(*buffers)
            except Exception as error:
                self.failure = f"nfbf failed on a block: {type(error).__name__}: {error}."
                raise portaudio().CallbackAbort from None

        return callback

    def _both(self, given: FloatArray, out: FloatArray) -> None:
        out[:] = self._monitor.hear(given)[:, None]

    def _record(self, given: FloatArray) -> None:
        y = self._monitor.hear(given)
        if self._bridge:
            self._bridge.write(y)

    def _play(self, out: FloatArray) -> None:
        assert self._bridge
        out[:] = self._bridge.read(len(out)).clip(-1, 1)[:, None]

    def _streams(self) -> Iterator[Any]:
        """One device has one clock. Two have two, and need the bridge."""
        sd, source, sink = portaudio(), self._source, self._sink
        rate, block = self._monitor.rate, self._monitor.block

        def settings(work: Callable[..., None], *sides: str) -> dict[str, Any]:
            return {
                "callback": self._callback(work, *sides),
                "finished_callback": partial(self._finished.append, sides[0]),
                "dtype": "float32",
                "latency": "low",
            }

        if sink and (source["index"], rate) == (sink["index"], self._out_rate):
            counts = self._inputs, devices.output_channels(sink)
            both = settings(self._both, "input", "output")
            yield sd.Stream(rate, block, source["index"], counts, **both)
            return
        recording = settings(self._record, "input")
        yield sd.InputStream(rate, block, source["index"], self._inputs, **recording)
        if sink:
            self._bridge = Bridge(rate, block, self._out_rate)
            out_block = max(round(block * self._out_rate / rate), 1)
            count = devices.output_channels(sink)
            playing = settings(self._play, "output")
            yield sd.OutputStream(self._out_rate, out_block, sink["index"], count, **playing)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Let the sound pass for as long as the block lasts."""
        streams: list[Any] = []
        try:
            streams.extend(self._streams())
            self._reported = np.hstack([each.latency for each in streams]).tolist()
            for each in streams:
                each.start()
            sides = ("input", "output") if self._sink else ("input",)
            self._heard.update(dict.fromkeys(sides, time.monotonic()))
            yield
        except portaudio().PortAudioError as error:
            verb = "play" if self._sink else "record"
            raise OSError(f"cannot {verb} {self.route}: {error.args[0]}.") from None
        finally:
            if not self.gone:
                for each in streams:
                    each.close()
