"""Single key presses from a terminal, and how they move a focus."""

import os
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

Focus = tuple[float, float, float]

HELP = "Keys: a and d turn, w and s tilt, + and - move out and in, q stops."
_STEP_DEG = 5  # for each press
_RANGE_FACTOR = 1.15  # likewise
_ARROWS = {"\x1b[A": "w", "\x1b[B": "s", "\x1b[C": "d", "\x1b[D": "a"}


def moved(focus: Focus, keys: str) -> Focus:
    """A range, colatitude and azimuth after these keys."""
    distance, colatitude, azimuth = focus
    for arrow, letter in _ARROWS.items():
        keys = keys.replace(arrow, letter)
    return (
        distance * _RANGE_FACTOR ** (keys.count("+") + keys.count("=") - keys.count("-")),
        min(max(colatitude + _STEP_DEG * (keys.count("s") - keys.count("w")), 0), 180),
        azimuth + _STEP_DEG * (keys.count("a") - keys.count("d")),
    )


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

        yield lambda seconds: msvcrt.getwch() if msvcrt.kbhit() else nothing(seconds)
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
