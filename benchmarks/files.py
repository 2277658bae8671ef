"""Enhancing a file, against only reading it."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

import nfbf as nf
from nfbf import recordings

from .timing import Table, best_times, peak_megabytes


def _read(path: Path) -> None:
    with soundfile.SoundFile(path) as file:
        while len(file.read(1 << 16, "float32")):
            pass


def enhance() -> Table:
    """An em32 recording at 48 kHz and 24 bits, at the defaults. A second thread decodes."""
    array = nf.load_array("em32")
    beams = nf.Beamformer(array, [0.5, 0, 0]), nf.AdaptiveBeam(array, [0.5, 0, 0])
    rng = np.random.default_rng(0)
    with TemporaryDirectory() as folder:
        take, voice = Path(folder, "take.wav"), Path(folder, "voice.wav")
        for seconds in (60, 600):
            with soundfile.SoundFile(take, "w", 48000, 32, "PCM_24") as file:
                for _ in range(seconds):
                    file.write(rng.uniform(-0.05, 0.05, (48000, 32)))
            for beam in beams:
                job = partial(recordings.enhance, take, voice, beam)
                times = best_times({"enhance": job, "read": partial(_read, take)}, 1)
                yield {
                    "Beam": type(beam).__name__,
                    "Length (s)": seconds,
                    "× real time": f"{seconds / times['enhance']:.1f}",
                    "Time, over that of reading it": f"{times['enhance'] / times['read']:.1f}",
                    "Peak memory (MB)": f"{peak_megabytes(job):.0f}",
                }
