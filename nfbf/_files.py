"""Writing files without ever leaving half of one."""

import errno
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from nfbf_core.common import FilePath

Batch = dict[Path, Path]
"""Outputs, each with the hidden file that will become it."""

_NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your share of the disk is full",
    errno.EFBIG: "the disk allows no file so large",
}


def as_path(name: str, value: object) -> Path:
    """`value` as a path, if it is one."""
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"{name} must be the path of a file, not {type(value).__name__}.")
    return Path(value)


def require_writable(output: FilePath, inputs: Iterable[FilePath] = ()) -> Path:
    """`output` as a path, if a file can go there without harming one of `inputs`."""
    path = as_path("the output", output)
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {path.parent}.")
    if path.exists():
        if not path.is_file():
            raise ValueError(f"cannot write {path}: it is a folder or a device, not a file.")
        if any(Path(each).exists() and path.samefile(each) for each in inputs):
            raise ValueError(f"the output {path} is also an input. Choose another name.")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise ValueError(f"cannot write {path}: permission denied.")
    return path


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".nfbf-{uuid4().hex[:12]}{path.suffix}")


def _rescued(partial: Path, path: Path) -> Path:
    """Where `partial` is after an attempt to give it a visible name that is like `path`."""
    try:
        return partial.rename(path.with_stem(f"{path.stem}-kept-{uuid4().hex[:6]}"))
    except OSError:
        return partial


@contextmanager
def replacing(
    output: FilePath, batch: Batch | None = None, precious: Callable[[], bool] = bool
) -> Iterator[Path]:
    """A temporary path that takes the place of `output` only if the block succeeds.

    With a `batch` from `all_or_none`, it waits for the rest of that. If writing fails while
    `precious()` is true, what was written is kept under another name, which the error gives.
    """
    path = require_writable(output)
    path = path.resolve() if batch is None else path
    partial = _hidden_beside(path)
    is_kept = False
    if batch is not None:
        batch[path] = partial
    try:
        yield partial
        with partial.open("ab") as file:
            os.fsync(file.fileno())  # some disks only now admit that they are full
        if path.exists():
            shutil.copymode(path, partial)
        if batch is None:
            partial.replace(path)
    except OSError as error:
        cause = _NO_ROOM.get(error.errno or 0)
        if is_kept := precious() and partial.exists():
            failure = f"cannot write {output}: {cause or error.strerror}." if error.errno else error
            raise OSError(f"{failure} The take is kept as {_rescued(partial, path)}") from None
        if cause is None:
            raise
        raise OSError(f"cannot write {output}: {cause}.") from None
    finally:
        if batch is None and not is_kept:
            partial.unlink(missing_ok=True)


@contextmanager
def all_or_none(obsolete: Iterable[Path]) -> Iterator[Batch]:
    """A batch for `replacing`. If the block succeeds, its files take the place of `obsolete`."""
    batch, moves = Batch(), list[tuple[Path, Path]]()
    try:
        yield batch
        old = {path: _hidden_beside(path) for path in {*obsolete, *batch} if os.path.lexists(path)}
        for source, target in [*old.items(), *((new, path) for path, new in batch.items())]:
            moves.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(moves):
            if not os.path.lexists(source):
                target.replace(source)
        raise
    finally:
        for partial in batch.values():
            partial.unlink(missing_ok=True)
    for hidden in old.values():
        hidden.unlink()
