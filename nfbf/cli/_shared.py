"""What the subcommands have in common."""

import argparse
from collections.abc import Callable
from importlib.util import find_spec
from textwrap import fill
from typing import Any

Commands = Any  # argparse keeps the type of its subparsers private


def add_command(
    commands: Commands, run: Callable[[argparse.Namespace], None], example: str
) -> argparse.ArgumentParser:
    """A subcommand that takes its name and description from the function that it runs."""
    summary = " ".join((run.__doc__ or "").split())
    parser: argparse.ArgumentParser = commands.add_parser(
        run.__name__,
        help=summary.split(". ")[0].rstrip("."),
        description=fill(summary, 78),
        epilog=f"example:\n  nfbf {run.__name__} {example}".rstrip(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run)
    return parser


def require_extra(extra: str, *modules: str) -> None:
    """Say how to get `modules`, if any is missing."""
    for module in modules:
        if find_spec(module) is None:
            raise ValueError(
                f"this needs {module}. Install nfbf with its {extra} extra: in a clone, "
                f'pip install ".[{extra}]".'
            )


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the named options that have a value, as keyword arguments."""
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}
