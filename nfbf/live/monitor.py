"""Run a beam on a sound card's input, and play it."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

import numpy as np
from scipy import fft, signal

from nfbf_core.beam import Beam
from nfbf_core.common import FloatArray, whole
from nfbf_core.metrics import whole_delay

from ..beams.running import aliasing_trim
from .bridge import Bridge
from .devices import Device, portaudio

_TRIM_TAPS = 127
_SILENT_SECONDS = 2.0  # after which a device counts as gone


class Monitor:
    """`picked` are the device's channels for the beam's array, from 0, with their `gains`.

    Attributes
    ----------
    stream
        A modal beam's has `move_to`.
    played
        Every block that was sent to the output, for another thread to take.
    gone
        "input" or "output", if that device has stopped asking for blocks.
    """

    def __init__(
        self,
        beam: Beam,
        picked: Sequence[int],
        gains: FloatArray,
        rate: int,
        block: int,
        lookahead: int | None = None,
    ) -> None:
        self.rate, self._block = (
            whole("the rate", rate, 8000, 384000),
            whole("the block", block, 1, 16384),
        )
        options = {} if lookahead is None else {"lookahead": lookahead}
        self.stream: Any = beam.live_stream(rate, **options)
        # A minimum-phase filter adds almost no delay. SciPy's takes the square of what it gives.
        trim = aliasing_trim(self.stream, fft.rfftfreq(1024, 1 / rate))
        squared = np.roll(fft.irfft(trim**2), _TRIM_TAPS // 2)[:_TRIM_TAPS] * np.hanning(_TRIM_TAPS)
        self._trim = signal.minimum_phase(squared) if trim.min() < 0.9 else np.ones(1)
        self._recent = np.zeros(self._trim.size - 1)

        self._picked, self._gains = np.array(picked), gains
        self.played: SimpleQueue[FloatArray] = SimpleQueue()
        self._dropped, self._heard = 0, {"input": 0.0, "output": 0.0}
        self._bridge: Bridge | None = None
        self._device_delay = 0.0
        self.gone: str | None = None

    def hear(self, block: FloatArray) -> FloatArray:
        """The beam of a block of the device's channels: finite, and within full scale."""
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                y = self.stream.process(block[:, self._picked] * self._gains)
        except ValueError:  # NaN or infinity from the device
            y, self._dropped = np.zeros(len(block)), self._dropped + 1
        y = np.append(self._recent, y)
        self._recent = y[len(block) :]
        y = np.convolve(y, self._trim, "valid").clip(-1, 1).astype(np.float32)
        self.played.put(y)
        return y

    @property
    def dropped(self) -> int:
        """How many blocks were lost, by the devices or between them."""
        return self._dropped + (self._bridge.dropped if self._bridge else 0)

    def delays(self) -> tuple[float, float]:
        """In seconds: the beam's at 1 kHz, and that of the devices and their buffers."""
        between = self._bridge.waiting / self.rate if self._bridge else 0
        return float(whole_delay(self.stream, 1000)[0]), self._device_delay + between

    def check(self) -> str | None:
        """`gone`, brought up to date."""
        late = time.monotonic() - _SILENT_SECONDS
        self.gone = next((side for side, last in self._heard.items() if last < late), None)
        return self.gone

    def _note(self, status: object, *sides: str) -> None:
        self._dropped += bool(status)
        self._heard.update(dict.fromkeys(sides, time.monotonic()))

    def _open(self, source: Device, sink: Device) -> list[Any]:
        """One device has one clock. Two have two, and need the bridge."""
        sd, bridge = portaudio(), Bridge(self.rate, self._block)
        counts = int(self._picked.max()) + 1, min(sink["max_output_channels"], 2)
        common = {
            "samplerate": self.rate,
            "blocksize": self._block,
            "dtype": "float32",
            "latency": "low",
        }

        def both(
            given: FloatArray, out: FloatArray, _frames: int, _time: object, status: object
        ) -> None:
            self._note(status, "input", "output")
            out[:] = self.hear(given)[:, None]

        def record(given: FloatArray, _frames: int, _time: object, status: object) -> None:
            self._note(status, "input")
            bridge.write(self.hear(given))

        def play(out: FloatArray, frames: int, _time: object, status: object) -> None:
            self._note(status, "output")
            out[:] = bridge.read(frames).clip(-1, 1)[:, None]

        if source["index"] == sink["index"]:
            return [sd.Stream(device=source["index"], channels=counts, callback=both, **common)]
        self._bridge = bridge
        return [
            sd.InputStream(device=source["index"], channels=counts[0], callback=record, **common),
            sd.OutputStream(device=sink["index"], channels=counts[1], callback=play, **common),
        ]

    @contextmanager
    def running(self, source: Device, sink: Device) -> Iterator[None]:
        """Play for as long as the block lasts."""
        streams = []
        try:
            streams = self._open(source, sink)
            self._device_delay = sum(float(np.sum(each.latency)) for each in streams)
            for each in streams:
                each.start()
            self._note(False, "input", "output")
            yield
        except portaudio().PortAudioError as error:
            route = f"{source['name']!r} on {sink['name']!r} at {self.rate} Hz"
            raise OSError(f"cannot play {route}: {error.args[0]}.") from None
        finally:
            if not self.gone:  # closing a device that is gone would hang
                for each in streams:
                    each.close()
