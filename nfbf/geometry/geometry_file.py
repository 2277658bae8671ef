"""Sensor positions from a file: a text table, XML, JSON, NumPy's or an ODAS configuration."""

import codecs
import io
import json
import re
import unicodedata
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from nfbf_core.common import DesignWarning, FloatArray

from .columns import EITHER_WAY, Column, positions_from, read_heading
from .numbering import numbers_in
from .table import Line, number_in, read_table, require_count  # noqa: F401, as Line is released

MAX_BYTES = 4_000_000

Table = tuple[list[Column], FloatArray]


def read_positions(path: Path, columns: str | None, radius: float | None) -> FloatArray:
    """x, y, z in metres, shape (sensors, 3). `columns` takes the place of the file's header."""
    return read_geometry(path, columns, radius)[0]


def read_geometry(
    path: Path, columns: str | None, radius: float | None
) -> tuple[FloatArray, tuple[int, ...] | None]:
    """`read_positions`, and the array's `device_channels` if the file gives them."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise ValueError(f"a geometry file may have at most {MAX_BYTES // 10**6} MB.")
        table, device_channels = _read(content, columns)
        return positions_from(*table, radius), device_channels
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError, EOFError, MemoryError) as error:
        raise ValueError(f"{path}: {error}") from None


def _read(content: bytes, names: str | None) -> tuple[Table, tuple[int, ...] | None]:
    if content.startswith(np.lib.format.MAGIC_PREFIX):
        return _matrix(np.load(io.BytesIO(content), allow_pickle=False), names), None
    text = _decode(content)
    if re.search(r"^\s*(general\s*[:=]|mics\s*[:=]\s*\(|@include)", text, re.MULTILINE):
        return _odas(text, names)
    if re.match(r'\s*(\{|\[\s*[\[{"])', text):
        return _json(json.loads(text), names), None
    return (_xml if text.lstrip().startswith("<") else read_table)(text, names), None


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
    return unicodedata.normalize("NFKC", plain)


def _xyz(names: str) -> list[Column]:
    columns = [each for each in map(read_heading, names.split(",")) if each.is_coordinate]
    if len(columns) != 3:
        raise ValueError("it has three coordinates. Name them as in x_mm,y_mm,z_mm.")
    return columns


def _matrix(numbers: Any, names: str | None) -> Table:
    """N × 3, or 3 × N as pyroomacoustics and Acoular hold it. With two coordinates it is flat."""
    values = np.asarray(numbers)
    if values.ndim != 2 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise ValueError("its positions must be a table of finite numbers, N × 3 or 3 × N.")
    if values.shape in ((2, 2), (3, 3)) and names is None:
        raise ValueError(EITHER_WAY.replace("3", str(len(values))))
    if values.shape[1] != 3 and (len(values) == 3 or values.shape[1] != 2):
        values = values.T
    if values.shape[1] not in (2, 3):
        raise ValueError(f"its table is {values.shape[1]} × {len(values)}, not N × 3 or 3 × N.")
    require_count(len(values))
    return _xyz(names or "x,y,z")[: values.shape[1]], values.astype(float)


def _json(content: Any, names: str | None) -> Table:
    """A matrix, an object for each sensor, or a list for each coordinate; perhaps under a key."""
    unit = ""
    if isinstance(content, dict):
        lists = {key: value for key, value in content.items() if isinstance(value, list)}
        unit = str(content.get("unit", content.get("units", "")))
        if sum(read_heading(key).is_coordinate for key in lists) >= 2:
            sensors = zip(*lists.values(), strict=True)
            content = [dict(zip(lists, each, strict=True)) for each in sensors]
        elif len(lists) == 1:
            [content] = lists.values()
    if not (isinstance(content, list) and all(isinstance(each, dict) for each in content)):
        return _matrix(content, names or (f"x {unit},y {unit},z {unit}" if unit else None))
    keys = [key for key in content[0] if read_heading(key).role] if content else []
    header = [f"{key} {unit}" for key in keys]
    rows = [header, *([str(each.get(key, "")) for key in keys] for each in content)]
    return read_table("\n".join(";".join(row) for row in rows), names)


def _odas(text: str, names: str | None) -> tuple[Table, tuple[int, ...]]:
    import libconf

    if re.search(r"^\s*@include", text, re.MULTILINE):
        raise ValueError("it has an @include, which is not followed. Paste that file's text in.")
    try:
        settings = libconf.loads(text)
        positions = [each["mu"] for each in settings["general"]["mics"]]
        count, mapped = settings["raw"]["nChannels"], list(settings["mapping"]["map"])
        fits = len({*mapped}) == len(mapped) == len(positions)
        if not (fits and all(each in range(1, count + 1) for each in mapped)):
            raise ValueError(f"its map needs one of the {count} channels for each microphone.")
    except (libconf.ConfigParseError, KeyError, TypeError) as error:
        raise ValueError(f"as an ODAS configuration, it lacks or garbles this: {error}") from None
    return _matrix(positions, names or "x_m,y_m,z_m"), (count, *(int(n) - 1 for n in mapped))


def _xml(text: str, names: str | None) -> Table:
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities, which a geometry file does not need.")
    try:
        sensors = ElementTree.fromstring(text.lstrip()).findall(".//{*}pos")
    except ElementTree.ParseError as error:
        raise ValueError(f"it is not valid XML: {error}.") from None
    require_count(len(sensors))
    values = [
        [number_in(each.get(axis, "").strip(), f"{axis} of <pos> number {n}") for axis in "xyz"]
        for n, each in enumerate(sensors, 1)
    ]
    numbers = numbers_in([each.get("Name", "") for each in sensors])
    if numbers and numbers != sorted(numbers):
        warnings.warn(
            "the sensors' names are not in order. As in Acoular, the channels follow the file.",
            DesignWarning,
            stacklevel=5,
        )
    return _xyz(names or "x_m,y_m,z_m"), np.array(values)
