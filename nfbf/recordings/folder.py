"""The folder that `separate` writes: its list, and which of its files a later run may replace."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import soundfile

from .._files import Batch, replacing
from .._outputs import Outputs
from ..audio.audio_file import native_name
from ..audio.replacing import is_stub
from ..sources.source import Source

LIST = "sources.json"

_OUR_NAME = re.compile(r"source[1-9][0-9]*\.wav")
_KEYS = {
    "colatitude_deg",
    "azimuth_deg",
    "range_m",
    "level_db",
    "focus",
    "file",
}  # in every release
_LARGEST_LIST = 1 << 28  # bytes

Record = dict[str, Any]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_record(value: object) -> bool:
    if not isinstance(value, dict) or not value.keys() >= _KEYS:
        return False
    return isinstance(value["file"], str) and bool(_OUR_NAME.fullmatch(value["file"]))


def _records(path: Path) -> list[Record]:
    """What the list at `path` holds. Nothing, if `separate` did not write it."""
    if not path.is_file() or path.stat().st_size > _LARGEST_LIST:
        return []
    with suppress(ValueError, RecursionError):
        listed = json.loads(path.read_bytes())
        if isinstance(listed, list) and all(map(_is_record, listed)):
            return listed
    return []


def _is_unchanged(path: Path, record: Record) -> bool:
    """The first releases listed no checksum. Their files are known by being mono float WAV."""
    if path.is_symlink():
        return False
    if "sha256" in record:
        return bool(record["sha256"] == _digest(path))
    with suppress(soundfile.SoundFileError), soundfile.SoundFile(native_name(path)) as file:
        facts = file.format in ("WAV", "RF64"), file.subtype, file.channels, file.software
        return facts == (True, "FLOAT", 1, "")
    return is_stub(path)


class SourceFolder:
    """A folder that exists. Making this claims its list, and all files that the list names.

    Attributes
    ----------
    earlier
        The files of an earlier run, which this run replaces or removes.
    """

    def __init__(self, place: Path, outputs: Outputs) -> None:
        self._place, self._outputs = place, outputs
        self._earlier = {place / each["file"]: each for each in _records(place / LIST)}
        outputs.claim(place / LIST, self._not_our_list)
        for path in self._earlier:
            outputs.claim(path, self._not_our_file)
        self.earlier = list(self._earlier)

    def _not_our_list(self, path: Path) -> str | None:
        return None if self._earlier else "is not a list that separate wrote"

    def _not_our_file(self, path: Path) -> str | None:
        if path not in self._earlier:
            return f"is in the way, and no {LIST} lists it"
        if not _is_unchanged(path, self._earlier[path]):
            return "has changed since separate wrote it"
        return None

    def claim(self, paths: Iterable[Path]) -> None:
        """Claim this run's audio files, once it is known how many there are."""
        for path in paths:
            if path not in self._earlier:
                self._outputs.claim(path, self._not_our_file)

    def require_unchanged(self) -> None:
        """Check the earlier run's files once more."""
        again = Outputs(force=self._outputs.force)
        for path in self._earlier:
            again.claim(path, self._not_our_file)

    def write_list(
        self, sources: Mapping[Path, Source], recording: Sequence[Path], batch: Batch
    ) -> None:
        """List the `sources`, whose audio files are complete and wait in `batch`."""
        names = [each.name for each in recording]
        records = [
            {
                **asdict(source),
                "file": path.name,
                "sha256": _digest(batch[path.resolve()]),
                "recording": names,
            }
            for path, source in sources.items()
        ]
        with replacing(self._place / LIST, batch) as listing:
            listing.write_text(json.dumps(records, indent=1) + "\n", encoding="utf-8")


def require_apart_from_capsules(place: Path, inputs: Sequence[Path], force: bool) -> None:
    """Among a file for each capsule, the sources' files would later be read as further capsules."""
    if force or not place.is_dir():
        return
    among = [each for each in inputs if place.samefile(each.parent)]
    if among:
        raise ValueError(
            f"{place} holds the capsules' files, such as {among[0].name}, and the sources would "
            "be taken for more of them. Choose another folder."
        )
