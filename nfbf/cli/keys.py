"""Single key presses from a terminal, and how they move a focus."""

import os
import re
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

Focus = tuple[float, float, float]

HELP = "Keys: a and d turn, w and s tilt, + and - move out and in, q stops."
_STEP_DEG = 5  # for each press
_RANGE_FACTOR = 1.15  # likewise
_ARROWS = {"\x1b[A": "w", "\x1b[B": "s", "\x1b[C": "d", "\x1b[D": "a"}
_WINDOWS_ARROWS = {"H": "w", "P": "s", "M": "d", "K": "a"}
_SPECIAL = re.compile(r"\x1b\[[0-9;]*[A-Za-z~]")


def moved(focus: Focus, keys: str) -> Focus:
    """A range, colatitude and azimuth after these keys."""
    distance, colatitude, azimuth = focus
    keys = _SPECIAL.sub(lambda key: _ARROWS.get(key[0], ""), keys)
    return (
        distance * _RANGE_FACTOR ** (keys.count("+") + keys.count("=") - keys.count("-")),
        min(max(colatitude + _STEP_DEG * (keys.count("s") - keys.count("w")), 0), 180),
        azimuth + _STEP_DEG * (keys.count("a") - keys.count("d")),
    )


def from_console(console: Any, seconds: float) -> str:
    """The keys that wait in Windows' `msvcrt`, or after a wait none."""
    keys = ""
    while console.kbhit():
        key = console.getwch()
        if key in ("\0", "\xe0"):  # a special key comes in two parts; `kbhit` shows only the first
            key = _WINDOWS_ARROWS.get(console.getwch(), "")
        keys += key
    if not keys:
        time.sleep(seconds)
    return keys


@contextmanager
def keyboard() -> Iterator[Callable[[float], str]]:
    """A function that waits up to so many seconds for keys. With no terminal, it only waits."""

    def nothing(seconds: float) -> str:
        time.sleep(seconds)
        return ""

    if not (sys.stdin and sys.stdin.isatty()):
        yield nothing
    elif sys.platform == "win32":
        import msvcrt

        yield partial(from_console, msvcrt)
    else:
        import termios
        import tty

        def typed(seconds: float) -> str:
            with suppress(OSError):  # the terminal may be gone
                if select.select([sys.stdin], [], [], seconds)[0]:
                    return os.read(sys.stdin.fileno(), 64).decode(errors="ignore")
            return ""

        before = termios.tcgetattr(sys.stdin)
        try:
            tty.setcbreak(sys.stdin)
            yield typed
        finally:
            with suppress(termios.error):
                termios.tcsetattr(sys.stdin, termios.TCSADRAIN, before)
