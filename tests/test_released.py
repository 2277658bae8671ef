"""Users keep programs and copies of the notebooks, so all that was released must go on working."""

import json
import re
import subprocess
import sys
from importlib import import_module

import pytest
from helpers import ROOT
from notebook_running import BRIEFLY, briefly

# By commit: the code cells of each notebook. The later commit lists those whose code differs.
NOTEBOOKS = json.loads((ROOT / "tests/released_notebooks.json").read_bytes())
NAMES = json.loads((ROOT / "tests/released_names.json").read_bytes())
LATEST = list(NOTEBOOKS)[-1]


def split(cells):
    """A notebook's imports, and all its other lines."""
    lines = [line for cell in cells for line in cell.splitlines() if line.strip()]
    imports = [line for line in lines if line.startswith(("import ", "from "))]
    return "\n".join(imports), [line for line in lines if line not in imports]


@pytest.mark.filterwarnings("ignore:.*non-interactive")
@pytest.mark.parametrize(
    ("commit", "name"), [(commit, name) for commit in NOTEBOOKS for name in NOTEBOOKS[commit]]
)
def test_a_released_notebook_runs_unchanged(commit, name, capsys):
    imports, steps = split(NOTEBOOKS[commit][name])
    values, (latest_imports, latest_steps) = {}, split(NOTEBOOKS[LATEST][name])
    if commit != LATEST and steps == latest_steps:  # then its names need only mean the same
        exec(imports, values)
        exec(latest_imports, latest := {})
        for module, member in re.findall(r"\b(\w+)(?:\.(\w+))?", "\n".join(steps)):
            if module in latest:
                old, new = (getattr(v[module], member, v[module]) for v in (values, latest))
                assert old is new or old == new, f"{module}.{member}"
        return
    parameters, *cells = NOTEBOOKS[commit][name]
    exec(parameters, values)
    values.update(BRIEFLY)
    with briefly(name):
        for cell in cells:
            exec(cell, values)
    assert capsys.readouterr().out


def test_every_released_name_imports_without_a_warning():
    lines = [
        f"from {module} import {', '.join(names.split()) or '*'}" for module, names in NAMES.items()
    ]
    command = [sys.executable, "-W", "error", "-c", "\n".join(lines)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stderr == ""
    assert done.returncode == 0


@pytest.mark.parametrize("module", NAMES)
def test_an_old_path_gives_the_object_of_the_new_one(module):
    for name in NAMES[module].split():
        found = getattr(import_module(module), name)
        home = getattr(found, "__module__", "")
        if home.startswith("nfbf") and hasattr(found, "__qualname__"):
            assert home == import_module(home).__name__  # it was not loaded a second time
            assert found is getattr(import_module(home), found.__qualname__)


def test_importing_a_module_by_its_old_path_leaves_the_function_of_that_name():
    code = "import nfbf_core.plots.scene, nfbf.plots as p; assert callable(p.scene)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_name_that_never_was_is_still_missing():
    with pytest.raises(ImportError):
        import_module("nfbf_core.recordings.nothing")
    with pytest.raises(AttributeError):
        import_module("nfbf_core").Nothing  # noqa: B018


def test_the_command_still_runs_from_the_core():
    command = [sys.executable, "-W", "error", "-m", "nfbf_core", "enhance", "--help"]
    assert "--focus" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
