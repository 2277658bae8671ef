"""Rebuild the figures: choose the notebooks and their parameters, and keep only a whole result."""

import ast
import contextlib
import json
import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from .._files import all_or_none, output_folder, replacing
from .._outputs import Outputs
from . import gallery
from .execution import execute_all
from .notebooks import notebook_folder
from .ownership import not_ours

QUICK = {
    "runs": 10,
    "run_duration": 0.5,
    "duration": 5.0,
    "angle_step_deg": 5.0,
    "orientations": 100,
}


def paper_notebooks() -> list[Path]:
    """The notebooks that rebuild the paper, in order."""
    return sorted(notebook_folder().glob("0[1-9]_*.ipynb"))


def further_notebooks() -> list[Path]:
    """The notebooks that go beyond the paper, in order."""
    return sorted(notebook_folder().glob("[1-9][0-9]_*.ipynb"))


def declared_parameters(notebook: Path) -> dict[str, object]:
    """The names and defaults in a notebook's parameters cell, which holds only literals."""
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    sources = ("".join(c["source"]) for c in cells if "parameters" in c["metadata"].get("tags", ()))
    return {
        ast.unparse(line.targets[0]): ast.literal_eval(line.value)
        for source in sources
        for line in ast.parse(source).body
        if isinstance(line, ast.Assign)
    }


def parse_parameters(
    pairs: Sequence[Sequence[str]], notebooks: Sequence[Path]
) -> dict[str, object]:
    """Values for (name, text) pairs, if some notebook declares each name."""
    known = {name: v for each in notebooks for name, v in declared_parameters(each).items()}
    known.pop("output_dir", None)
    parsed: dict[str, object] = {}
    for name, text in pairs:
        if name not in known:
            raise ValueError(
                f"no notebook has a parameter {name!r}. Known: {', '.join(sorted(known))}."
            )
        try:
            parsed[name] = text if isinstance(known[name], str) else ast.literal_eval(text)
            json.dumps(parsed[name])  # a notebook stores its parameters so
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            raise ValueError(f"{name} takes a value like {known[name]!r}, not {text!r}.") from None
    return parsed


def _link_claims(page: Path, way: str) -> None:
    """A notebook cannot know where its page of claims will lie."""
    if page.is_file():
        text = re.sub(r"\((\w+\.ipynb)\)", rf"({way}\1)", page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")


def _publish(staging: Path, out: Path, force: bool) -> None:
    """Move all that is in `staging` into `out`, or nothing."""
    outputs, made = Outputs(force=force), sorted(staging.iterdir())
    for each in made:
        outputs.claim(out / each.name, partial(not_ours, staging))
    with all_or_none() as batch:
        for each in made:
            with replacing(out / each.name, batch) as hidden:
                shutil.move(each, hidden)


def rebuild(
    notebooks: Sequence[Path], out: Path, parameters: Mapping[str, object], force: bool = False
) -> None:
    """Run the notebooks, and move what they make into `out` only once all have succeeded.

    It replaces only what an earlier rebuild left there, unless `force` is true. A README.md there
    then shows the figures.
    """
    if out.resolve() == notebook_folder().resolve():
        raise ValueError(f"{out} holds the notebooks themselves. Choose another output folder.")
    out.parent.mkdir(parents=True, exist_ok=True)
    with output_folder(out):
        outputs = Outputs(notebooks, force)
        for name in (*(each.name for each in notebooks), "claims.json", "claims.md"):
            outputs.claim(out / name, partial(not_ours, None))
        wanted = {**parameters, "output_dir": "."}
        jobs = {
            each: {name: wanted[name] for name in declared_parameters(each) if name in wanted}
            for each in notebooks
        }
        with tempfile.TemporaryDirectory(prefix=".staging-", dir=out) as staging:
            print(f"Running {len(jobs)} notebooks.", flush=True)
            with contextlib.closing(execute_all(jobs, Path(staging))) as finished:
                for count, (notebook, seconds) in enumerate(finished, 1):
                    print(f"[{count}/{len(jobs)}] {notebook.name}, {seconds:.0f} s", flush=True)
            _link_claims(Path(staging) / "claims.md", gallery.way_to_notebooks(out))
            _publish(Path(staging), out, force)
        if not gallery.write_page(out):
            print(f"{out / gallery.PAGE} is not our page of figures, so it stays as it is.")
