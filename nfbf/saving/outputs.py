"""The rule for every output: it replaces only a file of its own kind, and never an input.

A shell turns `--rttm take*.flac` into an output and several inputs. So an output's name is no
proof that the user wants that file gone, and its content has to say so.
"""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from .files import FilePath, require_writable

_ADVICE = "Choose another name, or give --force to replace it."

Objection = Callable[[Path], str | None]
"""Why an existing file is not of an output's kind, such as "is not an RTTM file". None if it is."""


def is_standard_stream(name: object) -> bool:
    """Only the text "-" is. `Path("-")` and "./-" are a file of that name."""
    return isinstance(name, str) and name == "-"


def is_closed_pipe(error: BaseException) -> bool:
    """Whether a write failed because its reader has gone. Windows says EINVAL for that."""
    return isinstance(error, OSError) and error.errno in (errno.EPIPE, errno.EINVAL)


@contextmanager
def until_the_reader_leaves() -> Iterator[None]:
    """Within this context, a standard output that has been closed by its reader is no error."""
    try:
        yield
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        # Python's documentation advises this, or its last flush would complain.
        with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())


def write_standard_output(content: bytes) -> bool:
    """Write and flush. False if the reader has closed the pipe."""
    with until_the_reader_leaves():
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
        return True
    return False


def head(path: Path, size: int = 4096) -> bytes:
    """The first bytes of a file."""
    with path.open("rb") as file:
        return file.read(size)


def require_distinct(paths: Sequence[Path]) -> None:
    """Refuse two outputs with one name."""
    resolved = [path.resolve() for path in paths]
    for path, place in zip(paths, resolved, strict=True):
        if resolved.count(place) > 1:
            raise ValueError(f"{path} would be written twice. Give each output its own name.")


@dataclass
class Outputs:
    """The outputs of one run. Claim each before the work starts, so that a refusal comes at once.

    `force` lets an output replace a file of another kind. An input is safe even then.
    """

    inputs: Iterable[FilePath] = ()
    force: bool = False
    _claimed: list[Path] = field(default_factory=list, init=False)

    def claim_standard_output(self) -> None:
        """Refuse it if the shell has sent it to an input, as with >> take.wav."""
        output = Path("/dev/stdout")
        if output.is_file() and any(output.samefile(each) for each in self.inputs):
            raise ValueError("the standard output is also an input. Send it to another file.")

    def claim_file_or_stream(self, output: FilePath, objection: Objection) -> None:
        """For an output that may be "-"."""
        if is_standard_stream(output):
            self.claim_standard_output()
        else:
            self.claim(output, objection)

    def claim(self, output: FilePath, objection: Objection) -> Path:
        """`output` as a path, if writing there loses nothing. An empty file is always free."""
        path = require_writable(output, self.inputs)
        require_distinct([path, *self._claimed])
        is_free = self.force or not path.exists() or not path.stat().st_size
        if not is_free and (reason := objection(path)):
            raise ValueError(f"{path} {reason}, so it is left as it is. {_ADVICE}")
        self._claimed.append(path)
        return path


def not_a_picture(path: Path) -> str | None:
    """The objection for a picture. A PDF can be any document, so matplotlib must have made it."""
    suffix = path.suffix.lower()
    if suffix == ".png":
        is_picture = head(path).startswith(b"\x89PNG")
    elif suffix == ".svg":
        is_picture = b"<svg" in head(path)
    else:
        is_picture = (
            head(path).startswith(b"%PDF") and b"/Producer (Matplotlib" in path.read_bytes()
        )
    return None if is_picture else f"is not a {suffix} picture such as nfbf draws"
