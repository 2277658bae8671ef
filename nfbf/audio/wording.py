"""Messages name the command's flags. For the functions on samples, they name arguments instead."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_PYTHON = ContextVar("is_python", default=False)
_NUMBERS = r"-?\d[\d.,-]*\d|\d"
_LISTS = "channels", "exclude", "gains_db", "reference", "seats"
_OF_OTHER_CALLS = {"--array": "the array", "--kind": "load_array's kind", "--focus": "with a focus"}


def _as_argument(found: re.Match[str]) -> str:
    flag, value = found["flag"], found["value"]
    name = flag.removeprefix("--").replace("-", "_")
    if flag in _OF_OTHER_CALLS:
        return f'load_array("{value}")' if value else _OF_OTHER_CALLS[flag]
    if value is None:
        return name
    if name in _LISTS:
        return f"{name}=[{value.replace(',', ', ')}]"
    return f"{name}={value}" if value[0].isdigit() else f'{name}="{value}"'


def worded(message: str) -> str:
    """`message` as its reader should see it."""
    if not _IS_PYTHON.get():
        return message
    names = r"fuma|n3d|adaptive|directivity|\w+\d\w*|zylia|pseye|matrix_\w+"
    flags = rf"(?P<flag>--[a-z][a-z-]+)(?: (?P<value>{_NUMBERS}|{names}))?"
    return re.sub(flags, _as_argument, message).replace("nfbf separate", "separate_signal")


@contextmanager
def naming_arguments() -> Iterator[None]:
    """Within this context, or a function that it decorates, messages and errors are `worded`."""
    token = _IS_PYTHON.set(True)
    try:
        yield
    except ValueError as error:
        error.args = (worded(str(error)),)
        raise
    finally:
        _IS_PYTHON.reset(token)
