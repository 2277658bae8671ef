"""Other people's consoles, and their Numba."""

import io
import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

from nfbf.cli import main
from nfbf.cli.parser import command_parser

STREAM = """
import numpy as np, nfbf_core as nf, sys
stream = nf.Beamformer(nf.load_array("zylia"), [0, 0, 1]).stream(48000)
print(f"{stream.process(np.ones((99, 19))).sum():.6f}", "nfbf_core.engines.kernel" in sys.modules)
"""


def streamed(folder, **settings):
    command, env = [sys.executable, "-W", "error", "-c", STREAM], {**os.environ, **settings}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=True)


@pytest.mark.parametrize("encoding", ["cp1252", "latin-1", "ascii"])
def test_help_with_its_example_and_errors_reach_a_console_of_any_encoding(encoding, monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding))
    [commands] = [each.choices for each in command_parser()._actions if each.choices]
    for command in commands:
        with pytest.raises(SystemExit):
            main([command, "--help"])
    assert main(["locate", "a−b 録.wav", "--array", "em32"]) == 1
    sys.stdout.flush()
    printed = sys.stdout.buffer.getvalue().decode(encoding)
    assert all(f"example:\n  nfbf {each} " in printed for each in commands)
    assert b"cannot read a-b ?.wav" in sys.stderr.buffer.getvalue()


def test_with_the_jit_off_or_no_cache_folder_a_stream_gives_the_same(tmp_path):
    on_numpy = streamed(tmp_path, NUMBA_DISABLE_JIT="1")
    assert on_numpy.stdout.endswith("False\n") and not on_numpy.stderr

    # A file in a folder's place cannot be written to, even by root.
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "nfbf_core", tmp_path / "nfbf_core", ignore=ignored)
    (blocked := tmp_path / "nfbf_core/engines/__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    compiled = streamed(tmp_path, **nowhere)
    assert compiled.stdout == on_numpy.stdout.replace("False", "True")
    assert "NUMBA_CACHE_DIR" in compiled.stderr and compiled.stderr.count("Compiling") == 1
