"""What `locate` and `separate` write about their sources: RTTM, labels and pictures."""

import os
import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from nfbf_core._released import moved_names

from ..audio.audio_file import note
from ..audio.naming import common_stem
from ..saving.files import Batch, FilePath, as_path, replacing
from ..saving.outputs import (
    Outputs,
    head,
    is_standard_stream,
    not_a_picture,
    until_the_reader_leaves,
)
from ..sources.findings import Findings
from ..sources.source import Source, Turn
from ..takes import Signals

__getattr__ = moved_names(__name__)

_RTTM_LINE = re.compile(rb"(SPEAKER|SPKR-INFO)\s+\S+\s+\d+\s|;;")
# pyannote reads RTTM with pandas, which takes these for a missing value.
_READ_AS_MISSING = (
    "NA",
    "N/A",
    "n/a",
    "NaN",
    "nan",
    "-NaN",
    "-nan",
    "NULL",
    "null",
    "None",
    "<NA>",
    "#N/A",
    "#NA",
)
_LABEL_LINE = re.compile(rb"[0-9.]+\t[0-9.]+\t(source[0-9]+|other)\r?\n")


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
    safe = re.sub(r'[\s"\x00-\x1f\ud800-\udfff]', "_", name)
    if safe in _READ_AS_MISSING:
        safe += "_"
    turns = [(*turn, number) for number, each in enumerate(sources, 1) for turn in each.turns]
    return "".join(
        f"SPEAKER {safe} 1 {start:.3f} {end - start:.3f} <NA> <NA> source{number} <NA> <NA>\n"
        for start, end, number in sorted(turns)
    )


def labels(sources: Sequence[Source], other: Sequence[Turn] = ()) -> str:
    """The turns as Audacity's labels: a start, an end and a text, with tabs between them."""
    turns = [(*turn, f"source{n}") for n, each in enumerate(sources, 1) for turn in each.turns]
    turns += [(*turn, "other") for turn in other]
    return "".join(f"{start:.6f}\t{end:.6f}\t{text}\n" for start, end, text in sorted(turns))


def _not_our_labels(path: Path) -> str | None:
    """Labels with any other text are the user's own work."""
    with path.open("rb") as file:
        is_ours = all(_LABEL_LINE.fullmatch(line) for line in iter(lambda: file.readline(99), b""))
    return None if is_ours else "is not a list of labels that nfbf wrote"


class Reports:
    """The reports that are asked for. Making this claims their files among `outputs`."""

    def __init__(
        self,
        outputs: Outputs,
        rttm_file: FilePath | None,
        timeline_file: FilePath | None,
        labels_file: FilePath | None = None,
        recording_id: str | None = None,
    ) -> None:
        if recording_id is not None and not (
            isinstance(recording_id, str) and recording_id.strip()
        ):
            raise ValueError(f"the recording's id must be some text, not {recording_id!r}.")
        if is_standard_stream(rttm_file) and is_standard_stream(labels_file):
            raise ValueError("--rttm and --labels cannot both have the standard output.")
        self._timeline = claim_picture("the timeline", timeline_file, outputs)
        self._rttm, self._labels, self._id = rttm_file, labels_file, recording_id
        for file, objection in ((rttm_file, _not_rttm), (labels_file, _not_our_labels)):
            if file is not None:
                outputs.claim_file_or_stream(file, objection)

    def write(
        self, found: Findings, recording: Signals, batch: Batch, other: Sequence[Turn] = ()
    ) -> None:
        """Add the files to `batch`. A report on the standard output is printed at once."""
        write_reports(found, recording, self._rttm, self._timeline, batch, self._id)
        if self._labels is not None:
            _write_text(self._labels, labels(found.sources, other), batch)


def write_reports(
    found: Findings,
    recording: Signals,
    rttm_file: FilePath | None,
    timeline_file: Path | None,
    batch: Batch,
    recording_id: str | None = None,
) -> None:
    """Those of the two that have a path."""
    if rttm_file is not None:
        name = recording_id or common_stem(recording.take.paths)
        _write_text(rttm_file, rttm(found.sources, name), batch)
    if timeline_file is not None:
        from .. import plots

        figure = plots.timeline(found.sources, recording.frames / recording.rate, found.estimates)
        with replacing(timeline_file, batch) as partial:
            plots.save(figure, partial)


def _keep_earlier(path: Path, content: bytes, batch: Batch) -> None:
    """Neither format shows whether a person has worked on it, so a file that differs is kept."""
    if not path.is_file() or (earlier := path.read_bytes()) in (content, b""):
        return
    names = (path.with_stem(f"{path.stem}-kept-{number}") for number in count(1))
    kept = next(
        n for n in names if not os.path.lexists(n) or (n.is_file() and n.read_bytes() == earlier)
    )
    with replacing(kept, batch) as partial:
        partial.write_bytes(earlier)
    note(f"{path} held other turns, which are kept as {kept}.", is_important=True)


def _write_text(file: FilePath, text: str, batch: Batch) -> None:
    if is_standard_stream(file):
        with until_the_reader_leaves():  # which must not cost the other outputs
            print(text, end="", flush=True)
        return
    _keep_earlier(Path(file), text.encode(), batch)
    with replacing(file, batch) as partial:
        partial.write_bytes(text.encode())
