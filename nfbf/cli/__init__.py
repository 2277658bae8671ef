"""The `nfbf` command. Each subcommand is a thin layer over a function of the package."""

import sys
from collections.abc import Sequence

from .console import tolerate_any_encoding, tolerate_closed_errors
from .stopping import handling_stops, say


def _fail(message: str, status: int) -> int:
    say(f"nfbf: {' '.join(message.splitlines())}")
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status. A refusal is one line, with no traceback."""
    received: list[int] = []

    def unwind(number: int, _frame: object) -> None:
        """Any stop unwinds like Ctrl-C, so that unfinished files are removed."""
        received.append(number)
        if not isinstance(sys.exception(), KeyboardInterrupt):  # let the tidying finish
            raise KeyboardInterrupt

    with handling_stops(unwind):
        tolerate_closed_errors()
        tolerate_any_encoding()
        try:
            from .parser import run  # only now, since this loads SciPy

            run(arguments)
        except (Exception, KeyboardInterrupt) as error:
            # A compiled module that is interrupted as it loads raises an error of its own.
            if received or isinstance(error, KeyboardInterrupt):
                return _fail("interrupted.", 130)
            if isinstance(error, MemoryError):
                return _fail(f"there is not enough memory. {error}".strip(), 1)
            if isinstance(error, ValueError | OSError | RuntimeError):
                return _fail(str(error), 1)
            raise
    return 0
