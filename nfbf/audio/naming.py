"""Which files the user means, and the order that their names give them."""

import os
import re
import unicodedata
from collections.abc import Container, Iterable, Sequence
from pathlib import Path

from ..saving.files import FilePath, as_path
from ..saving.outputs import is_standard_stream
from . import ffmpeg
from .audio_file import FORMATS

Inputs = FilePath | Sequence[FilePath]

_OTHER_SUFFIXES = ".amb", ".bwf", ".ogg", ".oga", ".opus", ".mp3", *ffmpeg.SUFFIXES


def _as_input(name: object) -> Path:
    """Only the text "-" is the standard input. A file of that name gets its whole path."""
    path = as_path("an input", name)
    return path.absolute() if str(path) == "-" and name != "-" else path


def is_standard_input(inputs: Inputs) -> bool:
    """Whether `inputs` is "-", alone or in a list."""
    given = list(inputs) if isinstance(inputs, list | tuple) else [inputs]
    return len(given) == 1 and is_standard_stream(given[0])


def _with_suffix(folder: Path, suffixes: Container[str]) -> list[Path]:
    return [path for path in folder.glob("[!.]*") if path.suffix.lower() in suffixes]


def find_files(inputs: Inputs) -> list[Path]:
    """A folder or a pattern stands for the files in it, but not the hidden ones."""
    several = isinstance(inputs, Iterable) and not isinstance(inputs, str | bytes)
    if getattr(inputs, "ndim", 1) > 1:
        raise ValueError("the input must be the path of a file, not an array of samples.")
    given = [_as_input(each) for each in (inputs if several else [inputs])]  # type: ignore[union-attr]
    paths = []
    for each in given:
        if each.is_dir() and str(each) != "-":
            found = _with_suffix(each, FORMATS) or _with_suffix(each, _OTHER_SUFFIXES)
            if not found:
                raise ValueError(f"the folder {each} holds no audio files.")
        else:
            found = [] if each.exists() or "*" not in each.name else [*each.parent.glob(each.name)]
            found = [p for p in found if not p.name.startswith(".")]
        paths += sorted(found) or [each]
    # macOS keeps a file's attributes in a twin named ._*, which a shell or a script may pass on.
    paths = [each for each in paths if not each.name.startswith("._")] or paths
    if not paths:
        raise ValueError("there is no input file.")
    seen: set[Path] = set()
    for path in paths:
        if path.resolve() in seen:
            raise ValueError(f"{path} is given twice.")
        seen.add(path.resolve())
    return paths


def common_stem(paths: Sequence[Path]) -> str:
    """A recording's name: what its files' names share, without the word that numbers them.

    S05_U03.CH1.wav and S05_U03.CH2.wav give S05_U03. If they share nothing, it is their folder's.
    """
    stems = [each.stem for each in paths]
    if len(set(stems)) == 1:
        return stems[0]
    shared = os.path.commonprefix(stems)  # noqa: RUF071, as these are names and not paths
    if shared not in stems:  # as it is in take.wav and take-2.wav
        word = r"(?i)(?<![a-z])(ch|chan|channel|mic|capsule|tr|track|part)[ ._-]*$"
        shared = re.sub(word, "", shared.rstrip("0123456789"))
    folder = Path(os.path.abspath(paths[0])).parent  # noqa: PTH100, as links are not followed
    return shared.rstrip(" ._-") or folder.name or "take"


def _stems(paths: Sequence[Path]) -> list[str]:
    """The paths without their common folder, so that digits in its name cannot order the files."""
    whole = [os.path.abspath(each.with_suffix("")) for each in paths]  # noqa: PTH100
    start = os.path.commonprefix(whole).rfind(os.sep) + 1  # noqa: RUF071, as drives may differ
    return [unicodedata.normalize("NFC", each[start:]).casefold() for each in whole]


def number_columns(names: Sequence[str]) -> list[list[int]]:
    """The first number of every name, the second, and so on; then the same from the end."""
    numbers = [[int(digits) for digits in re.findall(r"[0-9]+", name)] for name in names]
    count = min(map(len, numbers))
    return [[each[index] for each in numbers] for index in (*range(count), *range(-count, 0))]


def numbers_in(names: Sequence[str]) -> list[int] | None:
    """The one numbering that tells `names` apart, if they have one.

    Numbers that run without a gap outrank others, such as times of day.
    """
    distinct = [each for each in number_columns(names) if len(set(each)) == len(names)]
    runs = [each for each in distinct if max(each) - min(each) == len(names) - 1] or distinct
    orders = {tuple(sorted(range(len(names)), key=each.__getitem__)) for each in runs}
    return runs[0] if len(orders) == 1 else None


def places(paths: Sequence[Path], bare_is: int | None) -> list[int] | None:
    """A number for each file, by its name, or None if the names leave the order unclear.

    A name that all the others extend, as take does for take-2, comes first. With `bare_is`, the
    others must then count on from that number.
    """
    stems = _stems(paths)
    bare = min(stems, key=len)
    endings = [each.removeprefix(bare) for each in stems if each != bare]
    extended = all(each.startswith(bare) for each in stems) and len(endings) == len(stems) - 1
    if not endings:
        return [1] if extended else None
    if extended and not (bare[-1].isdigit() and any(each[0].isdigit() for each in endings)):
        numbers = numbers_in(endings)
        if numbers is None or (bare_is is not None and min(numbers) != bare_is + 1):
            return None
        numbers.insert(stems.index(bare), min(min(numbers) - 1, 1))
        return numbers
    if any(len(set(each)) == len(stems) for each in number_columns(stems)):
        return numbers_in(stems)
    # Banks, such as A1 … A8, B1 … B8: one template, filled with numbers and single letters.
    slot = r"[0-9]+|(?<![^\W\d_])[a-z](?![^\W\d_])"
    keys = [[each.zfill(20) for each in re.findall(slot, stem)] for stem in stems]
    if len({re.sub(slot, "#", stem) for stem in stems}) > 1 or len({*map(tuple, keys)}) < len(keys):
        return None
    return [sorted(keys).index(key) for key in keys]
