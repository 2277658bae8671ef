"""Users keep programs and copies of the notebooks, so all that was released must go on working."""

import json
import subprocess
import sys
from importlib import import_module

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT

# By commit: the code cells of each notebook. The later commit lists those whose code differs.
NOTEBOOKS = json.loads((ROOT / "tests/released_notebooks.json").read_bytes())
NAMES = json.loads((ROOT / "tests/released_names.json").read_bytes())
BRIEFLY = {
    "runs": 1,
    "run_duration": 0.1,
    "duration": 0.5,
    "angle_step_deg": 10.0,
    "t60": 0.2,
    "orientations": 2,
}


@pytest.mark.filterwarnings("ignore:.*non-interactive")
@pytest.mark.parametrize(
    ("commit", "name"), [(commit, name) for commit in NOTEBOOKS for name in NOTEBOOKS[commit]]
)
def test_a_released_notebook_runs_unchanged(commit, name, capsys):
    parameters, *cells = NOTEBOOKS[commit][name]
    plt.switch_backend("agg")
    values = {}
    exec(parameters, values)
    values.update(BRIEFLY)
    with plt.rc_context():
        for cell in cells:
            exec(cell, values)
    plt.close("all")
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


def test_a_name_that_never_was_is_still_missing():
    with pytest.raises(ImportError):
        import_module("nfbf_core.recordings.nothing")
    with pytest.raises(AttributeError):
        import_module("nfbf_core").Nothing  # noqa: B018


def test_the_command_still_runs_from_the_core():
    command = [sys.executable, "-W", "error", "-m", "nfbf_core", "enhance", "--help"]
    assert "--focus" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
