"""What `locate` and `separate` write about their sources: RTTM, and pictures."""

import re
from collections.abc import Sequence
from pathlib import Path

from .._files import Batch, FilePath, as_path, replacing
from ..sources.finding import Findings
from ..sources.source import Source
from .reading import Recording


def picture_path(name: str, file: FilePath) -> Path:
    """`file`, if its extension is that of a picture."""
    from .. import plots

    if (path := as_path(name, file)).suffix.lower() not in plots.PICTURES:
        raise ValueError(f"{name} {file} must end in one of {', '.join(plots.PICTURES)}.")
    return path


def require_distinct(paths: Sequence[Path]) -> None:
    """Refuse two outputs with one name."""
    resolved = [path.resolve() for path in paths]
    for path, place in zip(paths, resolved, strict=True):
        if resolved.count(place) > 1:
            raise ValueError(f"{path} would be written twice. Give each output its own name.")


def rttm(sources: Sequence[Source], name: str) -> str:
    """The turns in NIST's Rich Transcription Time Marked format, whose fields hold no spaces."""
    safe = re.sub(r"[\s\ud800-\udfff]", "_", name)
    turns = [(*turn, number) for number, each in enumerate(sources, 1) for turn in each.turns]
    return "".join(
        f"SPEAKER {safe} 1 {start:.3f} {end - start:.3f} <NA> <NA> source{number} <NA> <NA>\n"
        for start, end, number in sorted(turns)
    )


def write_reports(
    found: Findings,
    recording: Recording,
    rttm_file: Path | None,
    timeline_file: Path | None,
    batch: Batch,
) -> None:
    """Those of the two that have a path."""
    if rttm_file is not None:
        first = recording.paths[0]
        name = first.stem if len(recording.paths) == 1 else first.resolve().parent.name or "take"
        with replacing(rttm_file, batch) as partial:
            partial.write_text(rttm(found.sources, name), encoding="utf-8", newline="\n")
    if timeline_file is not None:
        from .. import plots

        figure = plots.timeline(found.sources, recording.frames / recording.rate, found.votes)
        with replacing(timeline_file, batch) as partial:
            plots.save(figure, partial)
