"""Other people's recordings, with what is known of their talkers. The tests use these too."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

import nfbf as nf
from nfbf.recordings import Source
from nfbf.sources.course import points_at
from nfbf_core.common import FloatArray

from .meetings import human_voices
from .scenes import FS


def data_folder() -> Path:
    """The folder of measured data. Without it, the benchmark ends."""
    return Path(os.environ.get("NFBF_TEST_DATA") or sys.exit("This needs NFBF_TEST_DATA."))


@dataclass(frozen=True)
class Take:
    """A recording of real talkers. `array` is a preset, or a file beside the recording."""

    file: str
    array: str
    azimuths_deg: tuple[float, ...]

    def load(self, data: Path) -> tuple[FloatArray, nf.AnyArray, int]:
        """The samples, the array and the sample rate."""
        path = data / "measured" / self.file
        array = path.with_name(self.array) if self.array.endswith(".csv") else self.array
        x, rate = soundfile.read(path, dtype="float32")
        return x, nf.load_array(array), rate


# The first two have their owner's labels, and the last its authors'. The rest are SRP-PHAT's.
SEATED = (
    Take("boards/respeaker4_two_talkers.flac", "respeaker4", (180, 315)),
    Take("boards/respeaker4_three_talkers.flac", "respeaker4", (0, 45, 315)),
    Take("boards/respeaker4_one_talker.flac", "respeaker4", (141,)),
    Take("boards/uma8_one_talker.flac", "uma8", (204,)),
    Take("kuleuven/two_talkers.flac", "array.csv", (90, 135)),
)

# SRP-PHAT's estimates, each for the second that starts at that time.
WALK_STARTS = 5, 7, 10, 12, 14, 16, 18, 19, 22, 24, 25, 26, 28
WALK = Take(
    "av163/walking.flac", "array.csv", (-56, -41, -40, -5, -1, 7, -16, 19, -14, 16, 51, 72, 92)
)
AFTER_THE_WALK = 26, 31  # s

# From fits to the arrival times: the range in metres, and the angle from the axis in degrees.
LINE_SOURCES = {2: (0.27, 96), 4: (0.66, 121), 5: (0.56, 92), 8: (0.87, 91)}


def azimuths_apart(first: FloatArray | float, second: FloatArray | float) -> FloatArray:
    """From 0 to 180°."""
    return abs((np.subtract(first, second) + 180) % 360 - 180)


def walk_errors(source: Source) -> FloatArray:
    """From each of `WALK`'s azimuths to the source's, in the middle of that second."""
    azimuths = nf.to_spherical(points_at(source, np.add(WALK_STARTS, 0.5)))[2]
    return azimuths_apart(azimuths, np.array(WALK.azimuths_deg))


def on_the_line(
    data: Path, numbers: tuple[int, int], seed: int, seconds: int = 12
) -> tuple[FloatArray, nf.AnyArray, list[FloatArray]]:
    """Two equally loud voices through measured responses: the recording, the array, the voices."""
    folder = data / "measured/estick"
    voices = [np.resize(each, seconds * FS) for each in human_voices(data, seed)[:2]]
    x = np.zeros((seconds * FS, 32))
    for number, voice in zip(numbers, voices, strict=True):
        response = soundfile.read(folder / f"source_{number}.wav")[0]
        part = signal.oaconvolve(voice[:, None], response, axes=0)[: len(x)]
        x += 0.02 * part / part.std()
    return x, nf.load_array(folder / "array.csv"), voices


def lead_db(y: FloatArray, voice: FloatArray, other: FloatArray) -> float:
    """By how much the part of `y` that is coherent with `voice` exceeds that of `other`.

    The segments last half a second, so that they hold the echoes. By chance, 1 or 2 % of any
    sound is coherent with another, so the measure cannot go far beyond 20 dB.
    """
    power = signal.welch(y, nperseg=FS // 2)[1]
    own, rest = (signal.coherence(y, each, nperseg=FS // 2)[1] @ power for each in (voice, other))
    return float(10 * np.log10(own / rest))
