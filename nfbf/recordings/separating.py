"""Locate the sources of a recording, and give each one's sound by itself."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from nfbf_core.arrays import AnyArray
from nfbf_core.common import SPEED_OF_SOUND, FloatArray

from .._files import FilePath, all_or_none, as_path, output_folder
from .._outputs import Outputs
from ..audio.naming import Inputs
from ..audio.take import Samples
from ..audio.writing import audio_writer
from ..beams.kinds import BEAMS
from .folder import SourceFolder, require_apart_from_capsules
from .locating import MAX_SOURCES, Explain, Source, find_in, jobs_for
from .reading import Progress, Recording, Stages
from .reports import Reports
from .voices import voices

_LOCATING = 0.35  # about its share of the time


def _require_beam(beam: object) -> None:
    if not isinstance(beam, str) or beam not in BEAMS:
        raise ValueError(f"beam {beam!r} is unknown. Choose from {', '.join(BEAMS)}.")


def separate_signal(
    x: ArrayLike,
    fs: float,
    array: AnyArray,
    *,
    beam: str = "adaptive",
    max_sources: int = MAX_SOURCES,
    speed_of_sound: float = SPEED_OF_SOUND,
    convention: str | None = None,
    keep_pauses: bool = False,
    jobs: int | None = None,
) -> list[tuple[Source, FloatArray]]:
    """`separate` for samples of shape (frames, channels): each source, with its own samples."""
    _require_beam(beam)
    recording = Recording(Samples(x, fs), array, convention=convention)
    jobs = jobs_for(recording, jobs)
    found = find_in(recording, max_sources, None, speed_of_sound, jobs)
    if not found.sources:
        return []
    parts: list[list[FloatArray]] = [[] for _ in found.sources]
    with threadpool_limits(1):
        for index, y in voices(recording, found, beam, keep_pauses, speed_of_sound, jobs, None):
            parts[index].append(y)
    return list(zip(found.sources, map(np.concatenate, parts), strict=True))


def separate(
    inputs: Inputs,
    folder: FilePath,
    array: AnyArray,
    *,
    beam: str = "adaptive",
    max_sources: int = MAX_SOURCES,
    speed_of_sound: float = SPEED_OF_SOUND,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    join: bool = False,
    convention: str | None = None,
    keep_pauses: bool = False,
    rttm_file: FilePath | None = None,
    timeline_file: FilePath | None = None,
    force: bool = False,
    jobs: int | None = None,
    progress: Progress = None,
    explain: Explain = None,
) -> dict[Path, Source]:
    """Write source1.wav, source2.wav, … and sources.json into `folder`, strongest first.

    It writes all of them or none. It replaces or removes only an earlier run's files, and those
    only if they are unchanged or `force` is true. With no source it changes nothing. `beam` is a
    name that `nfbf enhance --beam` takes. A talker's file is turned down between their turns,
    unless `keep_pauses`. The other arguments are as in `locate`.
    """
    _require_beam(beam)
    place = as_path("the folder", folder)
    recording = Recording(
        inputs, array, channels, gains_db, exclude=exclude, join=join, convention=convention
    )
    jobs, stages = jobs_for(recording, jobs), Stages(progress)
    if recording.has_mono_files:
        require_apart_from_capsules(place, recording.paths, force)

    with output_folder(place):
        outputs = Outputs(recording.paths, force)
        target = SourceFolder(place, outputs)
        reports = Reports(outputs, rttm_file, timeline_file)

        report = stages.next(_LOCATING)
        found = find_in(recording, max_sources, None, speed_of_sound, jobs, report, explain)
        written = {place / f"source{n}.wav": each for n, each in enumerate(found.sources, 1)}
        if not written:
            stages.next(1)(1)
            return {}
        target.claim(written)

        sounds = voices(recording, found, beam, keep_pauses, speed_of_sound, jobs, stages.next(1))
        with all_or_none(target.earlier) as batch:
            with threadpool_limits(1), ExitStack() as files, closing(sounds):
                shape = recording.frames, 1
                writers = [
                    files.enter_context(audio_writer(path, recording.rate, shape, batch=batch))
                    for path in written
                ]
                for index, samples in sounds:
                    writers[index](samples)
            target.require_unchanged()  # a long run leaves time for an edit
            target.write_list(written, recording.paths, batch)
            reports.write(found, recording, batch)
    return written
