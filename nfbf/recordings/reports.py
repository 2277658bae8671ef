"""What `locate` and `separate` write about their sources: RTTM, and pictures."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from nfbf_core._released import moved_names

from .._files import Batch, FilePath, as_path, replacing
from .._outputs import Outputs, head, is_standard_stream, not_a_picture
from ..sources.finding import Findings
from ..sources.source import Source
from .reading import Recording

__getattr__ = moved_names(__name__)

_RTTM_LINE = re.compile(rb"(SPEAKER|SPKR-INFO)\s+\S+\s+\d+\s|;;")


def picture_path(name: str, file: FilePath) -> Path:
    """`file`, if its extension is that of a picture."""
    from .. import plots

    if (path := as_path(name, file)).suffix.lower() not in plots.PICTURES:
        raise ValueError(f"{name} {file} must end in one of {', '.join(plots.PICTURES)}.")
    return path


def claim_picture(name: str, file: FilePath | None, outputs: Outputs) -> Path | None:
    """The path of a picture that is asked for, if it may be written."""
    return None if file is None else outputs.claim(picture_path(name, file), not_a_picture)


def _not_rttm(path: Path) -> str | None:
    return None if _RTTM_LINE.match(head(path)) else "is not an RTTM file"


def rttm(sources: Sequence[Source], name: str) -> str:
    """The turns in NIST's Rich Transcription Time Marked format, whose fields hold no spaces."""
    safe = re.sub(r"[\s\ud800-\udfff]", "_", name)
    turns = [(*turn, number) for number, each in enumerate(sources, 1) for turn in each.turns]
    return "".join(
        f"SPEAKER {safe} 1 {start:.3f} {end - start:.3f} <NA> <NA> source{number} <NA> <NA>\n"
        for start, end, number in sorted(turns)
    )


class Reports:
    """The reports that are asked for. Making this claims their files among `outputs`."""

    def __init__(
        self, outputs: Outputs, rttm_file: FilePath | None, timeline_file: FilePath | None
    ) -> None:
        self._timeline = claim_picture("the timeline", timeline_file, outputs)
        self._rttm = rttm_file
        if is_standard_stream(rttm_file):
            outputs.claim_standard_output()
        elif rttm_file is not None:
            outputs.claim(as_path("the RTTM file", rttm_file), _not_rttm)

    def write(self, found: Findings, recording: Recording, batch: Batch) -> None:
        """Add the files to `batch`. A report on the standard output is printed at once."""
        write_reports(found, recording, self._rttm, self._timeline, batch)


def write_reports(
    found: Findings,
    recording: Recording,
    rttm_file: FilePath | None,
    timeline_file: Path | None,
    batch: Batch,
) -> None:
    """Those of the two that have a path."""
    if rttm_file is not None:
        _write_text(rttm_file, rttm(found.sources, _name_of(recording)), batch)
    if timeline_file is not None:
        from .. import plots

        figure = plots.timeline(found.sources, recording.frames / recording.rate, found.votes)
        with replacing(timeline_file, batch) as partial:
            plots.save(figure, partial)


def _name_of(recording: Recording) -> str:
    first = recording.paths[0]
    return first.stem if len(recording.paths) == 1 else first.resolve().parent.name or "take"


def _write_text(file: FilePath, text: str, batch: Batch) -> None:
    if is_standard_stream(file):
        with suppress(BrokenPipeError):  # a reader that has gone must not cost the other outputs
            print(text, end="", flush=True)
        return
    with replacing(file, batch) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")
