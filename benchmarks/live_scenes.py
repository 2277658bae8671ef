"""Scenes for the adaptive stream, with human voices, and how it is scored. The tests use these too.

Seeds from 100 on served to choose the constants, with other voices than the lower seeds have.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from scipy import fft, signal

import nfbf as nf
from nfbf_core.common import FloatArray

from . import meetings, scenes
from .recorded import LINE_SOURCES
from .scenes import FS, Scene

PERIOD = 2.0  # s between rounds
SETTLED = 6.0  # s, from which the steady state is scored
_T60 = 0.45
_SWAY = 0.03  # m RMS along each axis
_SWAY_STEP = 2.0  # s from one place to the next


def voices(data: Path, seed: int, seconds: float = 14) -> FloatArray:
    """Three human voices, shape (frames, 3)."""
    chosen = meetings.human_voices(data, seed)[:3]
    return np.column_stack([np.resize(each, round(seconds * FS)) for each in chosen])


def _talkers(seed: int) -> FloatArray:
    rng = np.random.default_rng(seed)
    azimuths = rng.uniform(0, 360) + np.array([0, rng.uniform(65, 110), rng.uniform(170, 270)])
    return nf.spherical([1, 1.5, 1.9], rng.uniform(70, 88, 3), azimuths)


def at_once(array: nf.AnyArray, sounds: FloatArray, seed: int) -> Scene:
    """A target at 1 m and two others, with a T60 of 0.45 s, a poor aim and uneven channels."""
    return scenes.in_room(array, _talkers(seed), sounds, t60=_T60, seed=seed)


def swaying(array: nf.AnyArray, sounds: FloatArray, seed: int) -> Scene:
    """The same, while each talker drifts between places that scatter by 3 cm along each axis."""
    rng, times = np.random.default_rng(seed), np.arange(len(sounds)) / FS
    place = meetings.Room(np.array([6.0, 5, 3]), _T60, np.array([2.8, 2.3, 1.3]))
    talkers, parts = _talkers(seed), np.zeros((3, len(sounds), array.channels + 1))
    for part, talker, sound in zip(parts, talkers, sounds.T, strict=True):
        for time in np.arange(0, times[-1] + _SWAY_STEP, _SWAY_STEP):
            fade = np.maximum(1 - abs(times - time) / _SWAY_STEP, 0)
            there, point = np.flatnonzero(fade), talker + _SWAY * rng.standard_normal(3)
            meetings.add(part, place.hear(array, point, (sound * fade)[there]), there[0])
    return scenes.recorded(array, talkers, parts[..., :-1], parts[..., -1:], rng)


def on_the_line(data: Path, numbers: tuple[int, int, int], sounds: FloatArray) -> Scene:
    """Three voices through the measured responses of `estick`. The first is the target."""
    folder = data / "measured/estick"
    array, responses = nf.load_array(folder / "array.csv"), []
    talkers = np.array([nf.spherical(LINE_SOURCES[n][0], 90, LINE_SOURCES[n][1]) for n in numbers])
    for number, talker in zip(numbers, talkers, strict=True):
        measured = np.pad(soundfile.read(folder / f"source_{number}.wav")[0], ((64, 0), (0, 0)))
        first = abs(measured).argmax(axis=0).min()
        last = first + np.ptp(np.linalg.norm(array.positions - talker, axis=1)) * FS / 343
        # The direct sound is kept until 2.5 ms after its last arrival.
        edges = first - 30, first - 20, last + 30, last + 40
        direct = measured[:2048] * np.interp(np.arange(2048), edges, [0, 1, 1, 0])[:, None]
        responses.append((measured, scenes.at_centre(array, talker, direct)))
    return scenes.mixed(array, talkers, responses, sounds, np.random.default_rng(0), exact=True)


def run(stream: Any, x: FloatArray, period: float = PERIOD) -> FloatArray:
    """The stream's output, in time with the centre. If it can learn, it does so every `period`."""
    parts, step = [], round(period * stream.sample_rate)
    for start in range(0, len(x), step):
        if start and stream.learning:
            stream.learn()
        parts.append(stream.process(x[start : start + step]))
    lag = stream.latency / stream.sample_rate - stream.beam.lead
    size = fft.next_fast_len(len(x) + 1000, real=True)
    advance = np.exp(2j * np.pi * fft.rfftfreq(size, 1 / stream.sample_rate) * lag)
    return fft.irfft(fft.rfft(np.concatenate(parts), size) * advance, size)[: len(x)]


@dataclass(frozen=True)
class Outputs:
    """Of the fitted beam's stream and the adaptive one, and what they should be."""

    fixed: FloatArray
    adaptive: FloatArray
    clean: FloatArray

    @classmethod
    def of(
        cls, array: nf.AnyArray, focus: FloatArray, x: FloatArray, clean: FloatArray
    ) -> "Outputs":
        beams = nf.FittedBeam(array, focus), nf.AdaptiveBeam(array, focus)
        fixed, adaptive = (run(beam.stream(FS), x) for beam in beams)
        return cls(fixed, adaptive, clean)

    def gains(self, start: float = SETTLED, end: float = 1e6) -> tuple[float, float]:
        """In SI-SDR and in level, of the adaptive stream over the fixed one, in dB."""
        span = slice(round(start * FS), round(end * FS))
        fixed, adaptive = (quality(y[span], self.clean[span]) for y in (self.fixed, self.adaptive))
        return adaptive[0] - fixed[0], adaptive[1] - fixed[1]


def quality(y: FloatArray, clean: FloatArray) -> tuple[float, float]:
    """SI-SDR, and the level of `clean` in `y`, in dB."""
    gain = y @ clean / (clean @ clean)
    sdr = nf.db(np.linalg.norm(gain * clean) / np.linalg.norm(y - gain * clean))
    return float(sdr), float(nf.db(gain))


def of_scene(scene: Scene) -> Outputs:
    return Outputs.of(scene.array, scene.focus, scene.x, scene.clean[0])


def returning(meeting: meetings.Meeting, talker: int, seed: int) -> list[tuple[float, float]]:
    """`Outputs.gains` over the first 2 s of each of a talker's turns, after others have spoken."""
    focus = scenes.poor_aim(meeting.seats[talker], np.random.default_rng(seed))
    outputs = Outputs.of(meeting.array, focus, meeting.x, meeting.clean[talker])
    return [outputs.gains(start, start + 2) for start, _ in meeting.turns[talker] if start > 4]


def steady_sounds(frames: int) -> dict[str, FloatArray]:
    """Pink noise, and synthesised chords that change every second."""
    white = fft.rfft(np.random.default_rng(0).standard_normal(frames))
    pink = fft.irfft(white / np.sqrt(1 + np.arange(white.size)), frames)
    notes = np.repeat(np.random.default_rng(0).integers(0, 13, frames // FS + 1), FS)[:frames]
    phases = 2 * np.pi * np.cumsum(220 * 2 ** (notes / 12)) / FS
    music = sum(np.sin(k * chord * phases) / k for k in range(1, 9) for chord in (1, 1.26, 1.5))
    return {"Pink noise": pink, "Music": signal.detrend(music)}
