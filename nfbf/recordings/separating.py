"""Locate the sources of a recording, and give each one's sound by itself."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from nfbf_core.arrays import AnyArray
from nfbf_core.common import SPEED_OF_SOUND, FloatArray

from .._files import FilePath, all_or_none, as_path, replacing, require_writable
from ..audio.naming import Inputs
from ..audio.take import Samples
from ..audio.writing import audio_writer
from ..beams.kinds import BEAMS
from .locating import MAX_SOURCES, Explain, Source, find_in, jobs_for
from .reading import Progress, Recording, Stages
from .reports import picture_path, require_distinct, write_reports
from .voices import voices

_LIST = "sources.json"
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


def _earlier_files(folder: Path) -> list[Path]:
    """What an earlier run left in `folder`, by its own list."""
    if not (folder / _LIST).exists():
        return []
    with suppress(ValueError, TypeError, KeyError, IsADirectoryError):
        listed = json.loads((folder / _LIST).read_bytes())
        names = [each["file"] for each in listed]
        if isinstance(listed, list) and all(Path(name).name == name != "" for name in names):
            return [folder / name for name in (*names, _LIST)]
    raise ValueError(f"{folder / _LIST} is not a list that separate wrote. Choose another folder.")


@contextmanager
def _folder(place: Path) -> Iterator[None]:
    """Make it if need be. If it is new and stays empty, it goes again."""
    is_new = not place.is_dir()
    if is_new and require_writable(place).exists():
        raise ValueError(f"{place} is a file, but the output must be a folder.")
    try:
        place.mkdir(exist_ok=True)
        yield
    finally:
        if is_new:
            with suppress(OSError):
                place.rmdir()


def _require_free(paths: Iterable[Path], earlier: list[Path]) -> None:
    for path in paths:
        if path not in earlier and (path.exists() or path.is_symlink()):
            raise ValueError(
                f"{path} is in the way, and no {_LIST} lists it. Choose another folder."
            )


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
    jobs: int | None = None,
    progress: Progress = None,
    explain: Explain = None,
) -> dict[Path, Source]:
    """Write source1.wav, source2.wav, … and sources.json into `folder`, strongest first.

    It writes all of them or none, and replaces or removes only what an earlier sources.json there
    lists. With no source it changes nothing. `beam` is a name that `nfbf enhance --beam` takes.
    A talker's file is turned down between their turns, unless `keep_pauses`. The other arguments
    are as in `locate`.
    """
    _require_beam(beam)
    place = as_path("the folder", folder)
    timeline = None if timeline_file is None else picture_path("the timeline", timeline_file)
    rttm = None if rttm_file is None else as_path("the RTTM file", rttm_file)
    reports = [each for each in (rttm, timeline) if each]
    recording = Recording(
        inputs, array, channels, gains_db, exclude=exclude, join=join, convention=convention
    )
    jobs, stages = jobs_for(recording, jobs), Stages(progress)

    with _folder(place):
        earlier = _earlier_files(place)
        for path in [place / _LIST, *earlier, *reports]:
            require_writable(path, recording.paths)
        require_distinct([place / _LIST, *reports])

        report = stages.next(_LOCATING)
        found = find_in(recording, max_sources, None, speed_of_sound, jobs, report, explain)
        written = {place / f"source{n}.wav": each for n, each in enumerate(found.sources, 1)}
        if not written:
            stages.next(1)(1)
            return {}
        _require_free(written, earlier)
        require_distinct([*written, *reports])

        records = [{**asdict(source), "file": path.name} for path, source in written.items()]
        sounds = voices(recording, found, beam, keep_pauses, speed_of_sound, jobs, stages.next(1))
        with all_or_none(earlier) as batch:
            write_reports(found, recording, rttm, timeline, batch)
            with replacing(place / _LIST, batch) as listing:
                listing.write_text(json.dumps(records, indent=1) + "\n", encoding="utf-8")
            with threadpool_limits(1), ExitStack() as files, closing(sounds):
                shape = recording.frames, 1
                writers = [
                    files.enter_context(audio_writer(path, recording.rate, shape, batch=batch))
                    for path in written
                ]
                for index, samples in sounds:
                    writers[index](samples)
    return written
