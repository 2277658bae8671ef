"""Sensor positions from a text table or from Acoular's XML, however it was saved."""

import codecs
import csv
import re
import unicodedata
import warnings
from dataclasses import replace
from itertools import chain, repeat, zip_longest
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..common import DesignWarning, FloatArray
from .base import MAX_SENSORS
from .columns import HOW_TO_NAME, Column, positions_from, read_heading
from .numbering import channel_order, numbers_in

MAX_BYTES = 4_000_000
_MAX_LINE = 2000  # characters
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?°?")
_COMMENT = ("#", "%", "//")
_UNHEADED = Column("label", "", "the first")

Line = tuple[int, str]


def read_positions(path: Path, columns: str | None, radius: float | None) -> FloatArray:
    """x, y, z in metres, shape (sensors, 3). `columns` takes the place of the file's header."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise ValueError(f"a geometry file may have at most {MAX_BYTES // 10**6} MB.")
        text = _decode(content)
        meanings, values = (_xml if text.lstrip().startswith("<") else _table)(text, columns)
        return positions_from(meanings, values, radius)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _decode(content: bytes) -> str:
    """Numbers and headings are ASCII but for the degree sign, which Windows' code pages share."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:200]:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if re.search(r"[\x00-\x08]", text):
        raise ValueError("it is not a text file. Save the table as CSV.")
    plain = text.translate(str.maketrans("−–º˚“”№", '--°°""#', "\ufeff\u200b\x1a"))
    return re.sub(r"(?<=\d) °", "°", unicodedata.normalize("NFKC", plain))


def _number(cell: str, where: str) -> float:
    value = float(cell.rstrip("°").replace(",", ".")) if _NUMBER.fullmatch(cell) else np.nan
    if not abs(value) < 1e12:
        raise ValueError(f"{where} has {cell[:30]!r} where a coordinate belongs.")
    return value


def _require_count(sensors: int) -> None:
    if not 0 < sensors <= MAX_SENSORS:
        raise ValueError(f"it lists {sensors} sensors, but must list 2 to {MAX_SENSORS}.")


def _xml(text: str, names: str | None) -> tuple[list[Column], FloatArray]:
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities, which a geometry file does not need.")
    try:
        sensors = ElementTree.fromstring(text.lstrip()).findall(".//{*}pos")
    except ElementTree.ParseError as error:
        raise ValueError(f"it is not valid XML: {error}.") from None
    _require_count(len(sensors))
    values = [
        [_number(each.get(axis, "").strip(), f"{axis} of <pos> number {n}") for axis in "xyz"]
        for n, each in enumerate(sensors, 1)
    ]
    numbers = numbers_in([each.get("Name", "") for each in sensors])
    if numbers and numbers != sorted(numbers):
        warnings.warn(
            "the sensors' names are not in order. As in Acoular, the channels follow the file.",
            DesignWarning,
            stacklevel=4,
        )
    named = [read_heading(name) for name in (names or "x_m,y_m,z_m").split(",")]
    columns = [each for each in named if each.is_coordinate]
    if len(columns) != 3:
        raise ValueError("its columns are x, y and z. Name them as in x_mm,y_mm,z_mm.")
    return columns, np.array(values)


def _is_data(line: str) -> bool:
    words = re.findall(r"""[^\s,;|"']+""", line)
    numbers = sum(bool(_NUMBER.fullmatch(word)) for word in words)
    return numbers >= max(2, len(words) / 3) and not line.lstrip('" \t').startswith(_COMMENT)


def _is_row(line: str, delimiter: str, width: int, below_header: bool) -> bool:
    """Whether a line that `_is_data` passed over is meant as a row all the same."""
    cells = _cells(line, delimiter)
    if (
        line.lstrip('" \t').startswith(_COMMENT)
        or sum(bool(read_heading(c).unit) for c in cells) > 1
    ):
        return False
    numeric = sum(bool(re.match(r"[-+.]?\d", cell)) for cell in cells)
    if below_header:
        return len(cells) == width or numeric >= len(cells) / 2 > 0
    return len(cells) == width and numeric >= width / 2


def _delimiter(row: str) -> str:
    """A comma separates, unless spaces do and it is a decimal comma. A remark may hold any sign."""
    unquoted = re.sub(r'"[^"]*"', "q", row).strip()
    words = unquoted.split()
    if len(words) > 1 and all(
        "," not in word or re.fullmatch(r"[^,]+,[^,]+", word) for word in words
    ):
        unquoted = unquoted.replace(",", "")
    if re.search(r"\d +[-+.]?\d.* +[-+.]?\d|\d +[-+]?\d+[.,]\d", unquoted):  # tabs and spaces mixed
        unquoted = unquoted.replace("\t", "")

    def numbers(delimiter: str) -> int:
        return sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in unquoted.split(delimiter))

    present = [each for each in ";|,\t" if each in unquoted] or [" "]
    spaced = numbers(" ") > 1 + max(map(numbers, present))
    return " " if spaced else next((each for each in present if numbers(each) > 1), present[0])


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip(" ")
    if delimiter == " " or not line.startswith(f"#{delimiter}"):  # or else it heads the numbers
        line = line.lstrip("#%/")
    if delimiter == " ":
        # A unit in brackets belongs to the word before it.
        line = re.sub(r"(?<=\w)\s+(?=[(\[]|°|/)|(?<=/)\s+", "", line).replace("\t", " ").strip()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip(" \t'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(lines: list[Line], delimiter: str) -> tuple[list[Column], int] | None:
    """The last of `lines` that names coordinates, with any units below it, and its line number."""
    units: list[Column] = []
    for number, line in reversed(lines):
        for each in (delimiter, ";", ",", "\t", " "):
            columns = [read_heading(cell) for cell in _cells(line, each)]
            if sum(column.is_coordinate for column in columns) >= 2:
                for index, below in enumerate(units, len(columns) - len(units)):
                    if index >= 0 and below.unit:
                        columns[index] = replace(columns[index], unit=below.unit)
                return columns, number
        below_header = [read_heading(cell) for cell in _cells(line, delimiter)]
        if sum(bool(each.unit) for each in below_header) >= 2:
            units = below_header
    return None


def _table(text: str, names: str | None) -> tuple[list[Column], FloatArray]:
    lines = [each for each in enumerate(text.splitlines(), 1) if re.search(r"\w", each[1])]
    for number, line in lines:
        if len(line) > _MAX_LINE:
            raise ValueError(f"line {number} is too long. Each sensor needs a line of its own.")
    # A title may hold numbers too, so the table starts with the first run of such lines.
    data = [_is_data(line) for _, line in lines[:1000]]
    if not any(data):
        raise ValueError("it holds no rows of coordinates.")
    start = next((i for i in range(len(data)) if data[i : i + 4] == [True] * 4), data.index(True))
    delimiter = _delimiter(lines[start][1])
    columns, header_line = _header(lines[:start], delimiter) or ([], 0)
    if header_line:
        start = next(i for i, found in enumerate(data) if found and lines[i][0] > header_line)
    # A broken first row is no title: it lies right above the rest, and has their shape.
    width = len(_cells(lines[start][1], delimiter))
    while (
        start
        and lines[start - 1][0] > header_line
        and _is_row(lines[start - 1][1], delimiter, width, header_line > 0)
    ):
        start -= 1
    if names is not None:
        columns = [read_heading(name) for name in names.split(",")]
    elif not columns:
        raise ValueError(f"no header says what its columns are. {HOW_TO_NAME}")
    body = [(n, line) for n, line in lines[start:] if not line.lstrip('" \t').startswith(_COMMENT)]
    _require_count(len(body))
    return _values(columns, body, delimiter)


def _aligned(columns: list[Column], cells: list[list[str]], spaced: bool) -> list[Column]:
    """A meaning for each column of `cells`, when the header has more or fewer names.

    Remarks on the right and row numbers on the left often have no heading, and between spaces a
    heading like "Mic No." counts twice. Any other difference could shift the coordinates.
    """
    extra = len(cells) - len(columns)
    if not extra or (extra > 0 and not any(_NUMBER.fullmatch(c) for c in cells[len(columns)])):
        return columns
    first = next(index for index, column in enumerate(columns) if column.is_coordinate)
    left = first + extra
    if left > 0 and (extra > 0 or spaced) and all(map(_is_label, cells[:left])):
        headed = next((column for column in columns[:first] if column.is_numbering), _UNHEADED)
        return [Column("", "")] * (left - 1) + [headed, *columns[first:]]
    if extra > 0:
        raise ValueError(f"it has {len(cells)} columns, but {len(columns)} names. {HOW_TO_NAME}")
    return columns


def _values(
    columns: list[Column], lines: list[Line], delimiter: str
) -> tuple[list[Column], FloatArray]:
    """The coordinate columns, with the rows in the order of their channel numbers."""
    if not any(column.is_coordinate for column in columns):
        raise ValueError(f"no column is a coordinate. {HOW_TO_NAME}")
    rows = [_cells(line.split(" #")[0], delimiter) for _, line in lines]
    spaced = delimiter == " "
    for (number, _), row in zip(lines, rows, strict=True):
        # Between spaces a gap leaves no trace, and a stray separator moves all that follows it.
        if len(row) != len(rows[0]) and (
            spaced or _NUMBER.fullmatch(max(row, rows[0], key=len)[-1])
        ):
            raise ValueError(
                f"line {number} has {len(row)} values, but line {lines[0][0]} has {len(rows[0])}."
            )
    cells = [list(column) for column in zip_longest(*rows, fillvalue="")]
    blank = repeat([""] * len(rows))
    table = list(zip(_aligned(columns, cells, spaced), chain(cells, blank), strict=False))
    values = np.transpose([
        [_number(cell, f"line {line[0]}") for line, cell in zip(lines, texts, strict=True)]
        for column, texts in table
        if column.is_coordinate
    ])  # fmt: skip
    # Numbers on the left under no heading, or a strange one, may be the channels' too.
    first, texts = table[0]
    if not first.role and not any(column.is_numbering for column, _ in table) and _is_label(texts):
        table[0] = _UNHEADED, texts
    order = channel_order(table, [number for number, _ in lines])
    return [column for column in columns if column.is_coordinate], values[order]


def _is_numbering(cells: list[str]) -> bool:
    """Whether these are whole numbers of the size that channels have, with one slip at most."""
    whole = all(re.fullmatch(r"\d{1,4}(\.0*)?", cell) for cell in cells)
    return whole and len(set(cells)) >= len(cells) - 1 and max(map(float, cells)) < 4 * len(cells)


def _is_label(cells: list[str]) -> bool:
    return _is_numbering(cells) or not any(map(_NUMBER.fullmatch, cells))
