"""What ends a command, and its last words. This loads nothing, so that it is ready at once."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


@contextmanager
def handling_stops(handler: Callable[[int, object], None]) -> Iterator[None]:
    """Call `handler` for Ctrl-C, a kill or a closed terminal. One that is ignored stays so."""
    numbers = [getattr(signal, name) for name in _STOPS if hasattr(signal, name)]
    heeded = [each for each in numbers if signal.getsignal(each) != signal.SIG_IGN]
    previous = {each: signal.signal(each, handler) for each in heeded}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


def say(text: str, end: str = "\n") -> None:
    """Tell the user, unless the terminal is gone. That must not keep a command from finishing."""
    with suppress(OSError):
        print(text, end=end, file=sys.stderr, flush=True)
