"""What `separate` costs: beside one adaptive beam, on more threads, and over an hour."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

import nfbf as nf
from nfbf import recordings

from .meetings import meeting
from .recorded import data_folder
from .scenes import FS
from .timing import Job, Table, best_times, peak_megabytes


def sharing() -> Table:
    """A meeting of five, for a minute at 16 kHz. The times are in those of one adaptive enhance."""
    for name in ("respeaker4", "uma8", "em32"):
        scene = meeting(nf.load_array(name), data_folder(), 0, talkers=5)
        with TemporaryDirectory() as folder:
            take, beam = Path(folder, "take.wav"), nf.AdaptiveBeam(scene.array, scene.seats[0])
            soundfile.write(take, scene.x, FS, "FLOAT")
            separate = partial(recordings.separate, take, Path(folder, "voices"), scene.array)
            jobs: dict[str, Job] = {
                "enhance": partial(recordings.enhance, take, Path(folder, "voice.wav"), beam),
                "one": partial(separate, jobs=1),
                "two": partial(separate, jobs=2),
            }
            times = best_times(jobs, 2)
            yield {
                "Array": name,
                "One thread": f"{times['one'] / times['enhance']:.1f}",
                "Two threads": f"{times['two'] / times['enhance']:.1f}",
                "Peak memory on one and two (MB)": ", ".join(
                    f"{peak_megabytes(jobs[each]):.0f}" for each in ("one", "two")
                ),
            }


def hour() -> Table:
    """That meeting on a respeaker4, repeated. The hour has ten minutes of only noise."""
    scene = meeting(nf.load_array("respeaker4"), data_folder(), 0, talkers=5)
    rng, noise = np.random.default_rng(0), scene.x[: FS // 4].std()
    for minutes in (6, 60):
        with TemporaryDirectory() as folder:
            take, voices = Path(folder, "take.wav"), Path(folder, "voices")
            with soundfile.SoundFile(take, "w", FS, scene.array.channels, "FLOAT") as file:
                for minute in range(minutes):
                    is_silent = 20 <= minute < 30
                    file.write(noise * rng.standard_normal(scene.x.shape) if is_silent else scene.x)
            peak = peak_megabytes(partial(recordings.separate, take, voices, scene.array, jobs=2))
            yield {
                "Minutes": minutes,
                "Files": len(list(voices.glob("*.wav"))),
                "Peak memory on two threads (MB)": f"{peak:.0f}",
            }
