"""Text for the terminal: notes and warnings, in whatever encoding it has."""

import codecs
import io
import logging
import os
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .stopping import say

_PLAIN = {"−": "-", "–": "-", "—": "-", "×": "x", "°": " deg", "±": "+/-", "≈": "~", "’": "'"}


def _lookalike(error: UnicodeError) -> tuple[str, int]:
    """ASCII in place of a character that the encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    plain = _PLAIN.get(character) or unicodedata.normalize("NFKD", character)
    return plain.encode("ascii", "ignore").decode() or "?", error.start + 1


def tolerate_closed_errors() -> None:
    """With standard error closed, the next file to be opened would take its place, and its text."""
    if sys.stderr is None:
        sys.stderr = Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115


def tolerate_any_encoding() -> None:
    """Let the standard streams print any text, on a cp1252 or an ASCII console too."""
    codecs.register_error("nfbf-lookalike", _lookalike)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_unicode = codecs.lookup(stream.encoding).name.startswith("utf")
            if not is_unicode or stream.errors == "strict":
                stream.reconfigure(errors="nfbf-lookalike")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"nfbf: note: {record.getMessage()}")


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    say(f"nfbf: warning: {message}")


@contextmanager
def showing_remarks() -> Iterator[None]:
    """Print each warning, and each note in the packages' logs, as one line."""
    handler, logs = _Notes(), [logging.getLogger(name) for name in ("nfbf", "nfbf_core")]
    for log in logs:
        log.addHandler(handler)
        log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            yield
    finally:
        for log in logs:
            log.removeHandler(handler)
            log.setLevel(logging.NOTSET)
