"""The format "c": a header, a source file and an example, filled in from templates/."""

import re
import textwrap
from collections.abc import Container
from pathlib import Path
from string import Template

import numpy as np

from nfbf_core.common import FloatArray

from .circuits import channels_of
from .layout import Layout, lay_out
from .product import Product, Request, description, kilobytes, template

# Each table's comment, and its declaration.
_TABLES = {
    "mixing": (
        "From the channels to the signals, with the device's order and gains folded in.",
        "static const float mixing[SIGNALS][SPAN]",
    ),
    "first_channels": (
        "The channel, from 0, at which each of those rows starts.",
        "static const int first_channels[SIGNALS]",
    ),
    "high_passes": (
        "These keep each signal finite towards 0 Hz.",
        "typedef SECTION_BANK(SIGNALS_PADDED) high_pass_bank;\n"
        "static const high_pass_bank high_passes[HIGH_PASS_STAGES]",
    ),
    "weights": (
        "From the signals to the nodes.",
        "static const float weights[SIGNALS][NODES]",
    ),
    "lattices": (
        "The poles, as normalised lattices.",
        "static const SECTION_BANK(SECTIONS_PADDED) lattices",
    ),
    "branch_ends": (
        "The section after the last of each branch.",
        "static const int branch_ends[]",
    ),
    "output_filter": (
        "A filter on the network's output, which includes the trim above the aliasing frequency.",
        "static const float output_filter[OUTPUT_TAPS]",
    ),
    "fir_mixing": (
        "From the channels to the inputs of the finite filters.",
        "static const float fir_mixing[FIR_SIGNALS][BEAM_CHANNELS]",
    ),
    "fir_bank": (
        "The finite filters.",
        "static const float fir_bank[FIR_SIGNALS][FIR_TAPS]",
    ),
}
_NEGLIGIBLE = 1e-18  # times the least state that is not flushed, this is still a normal float


_KEYWORDS = """auto break case char const continue default do double else enum extern float for goto
if inline int long register restrict return short signed sizeof static struct switch typedef union
unsigned void volatile while"""
# With one of these names, a file would replace the example or hide a header that the code includes.
_TAKEN = "example string strings stdio stddef stdarg features fcntl io"


def require_name(name: object) -> str:
    """`name`, if it can stand for `beam` in the C code and in its files' names."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,62}", name):
        raise ValueError(
            f"the name {name!r} is not a C identifier. Use up to 63 letters, digits and "
            "underscores, and start with a letter."
        )
    if name in _KEYWORDS.split() or name.lower().lstrip("_") in _TAKEN.split():
        raise ValueError(f"the name {name} is taken in C. Choose another, such as {name}_beam.")
    return name


def _numbers(values: FloatArray) -> str:
    """As lines of C literals, each the shortest that gives the same float."""
    if values.dtype.kind == "i":
        words = [str(each) for each in values]
    else:
        single = values.astype(np.float32)
        words = [f"{each!s}f" if abs(each) > _NEGLIGIBLE else "0" for each in single]
    return textwrap.fill(", ".join(words) + ",", 88, break_on_hyphens=False)


def _braced(*parts: str) -> str:
    return "{\n" + textwrap.indent("\n".join(parts), "    ") + "\n}"


def _nested(values: FloatArray) -> str:
    """The initialiser of an array with as many dimensions as `values`."""
    if values.ndim == 1:
        return _braced(_numbers(values))
    return _braced(*(_nested(each) + "," for each in values))


def _section_bank(bank: FloatArray) -> str:
    members = {"a": bank[:4].reshape(2, 2, -1), "b": bank[4:6], "c": bank[6:8], "d": bank[8]}
    return _braced(*(f".{name} = {_nested(values)}," for name, values in members.items()))


def _initialiser(name: str, values: FloatArray) -> str:
    if name == "lattices":
        return _section_bank(values)
    if name == "high_passes":
        return _braced(*(_section_bank(each) + "," for each in values))
    return _nested(values)


def _tables(layout: Layout) -> str:
    return "\n\n".join(
        f"/* {comment} */\n{declaration} = {_initialiser(name, layout.tables[name])};"
        for name, (comment, declaration) in _TABLES.items()
        if name in layout.tables
    )


def _only(stages: Container[str], text: str) -> str:
    """Resolve each `#if HAS_STAGE`, so that the reader meets only code that runs."""
    kept: list[str] = []
    conditions: list[bool | None] = []  # None for one that is left to the compiler
    for line in text.splitlines(keepends=True):
        if line.startswith("#if HAS_"):
            conditions.append(line.removeprefix("#if HAS_").strip() in stages)
        elif line.startswith("#else") and conditions[-1] is not None:
            conditions[-1] = not conditions[-1]
        elif line.startswith("#endif") and conditions[-1] is not None:
            conditions.pop()
        else:
            if False not in conditions:
                kept.append(line)
            if line.startswith("#if"):
                conditions.append(None)
            elif line.startswith("#endif"):
                conditions.pop()
    return "".join(kept)


def _renamed(text: str, name: str) -> str:
    names = {"beam": name, "BEAM": name.upper()}
    return re.sub(r"\b(beam|BEAM)(?=_|\.[ch]\b|\.wav)", lambda found: names[found[0]], text)


def paths(path: Path, name: str) -> list[Path]:
    """The files that it writes."""
    return [path / f"{name}.h", path / f"{name}.c", path / "example.c"]


def make(request: Request) -> Product:
    """The three files."""
    layout = lay_out(request.circuit)
    values = {
        **layout.sizes,
        "channels": channels_of(request.circuit),
        "rate": request.rate,
        "latency": request.latency,
        "description": "\n * ".join(description(request)).replace(" \n", "\n"),
        "tables": _renamed(_tables(layout), request.name),
    }

    def filled(name: str) -> bytes:
        text = _renamed(_only(layout.stages, template(name).template), request.name)
        return Template(text).substitute(values).encode("ascii")

    contents = map(filled, ("beam.h", "beam.c", "example.c"))
    state = kilobytes(4 * layout.state_values)
    tables = kilobytes(4 * sum(each.size for each in layout.tables.values()))
    return Product(
        dict(zip(paths(request.path, request.name), contents, strict=True)),
        {
            "multiplications a frame": str(layout.multiplications),
            "memory": f"{state} of state, and {tables} of constants",
        },
    )
