"""A full disk or a signal leaves the old output, no other file, and one line."""

import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import soundfile

from nfbf.cli import main

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
NFBF = [sys.executable, "-m", "nfbf"]


@pytest.mark.parametrize("missing", [1, 700, 50000])
@pytest.mark.parametrize("output", ["voice.flac", "voice.wav", "voice.caf"])
def test_a_disk_that_fills_even_at_the_last_byte_spares_the_old_output(
    output, missing, capsys, rng
):
    soundfile.write("take.wav", 0.1 * rng.standard_normal((30000, 19)), 16000)
    command = f"enhance take.wav -o {output} --array zylia --focus 1 0 0".split()
    assert main(command) == 0
    before, limits = Path(output).read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) - missing, limits[1]))
    try:
        status = main(command)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 1
    assert capsys.readouterr().err.startswith(f"nfbf: cannot write {output}: the disk ")
    assert Path(output).read_bytes() == before
    assert {each.name for each in Path().iterdir()} == {"take.wav", output}


@pytest.mark.parametrize("stop", [signal.SIGHUP, signal.SIGTERM, signal.SIGINT], ids=repr)
def test_a_signal_while_writing_leaves_no_partial_file(stop, rng):
    soundfile.write("noise.wav", 0.1 * rng.standard_normal(600 * 8000), 8000)
    options = [
        "simulate",
        "-o",
        "x.wav",
        "--snr-db",
        "none",
        "--source",
        "noise.wav",
        "1",
        "0",
        "0",
    ]
    with subprocess.Popen(
        [*NFBF, *options],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    ) as process:
        while not any(Path().glob(".nfbf-*")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(stop)
        assert process.communicate()[1] == "nfbf: interrupted.\n"
    assert [each.name for each in Path().iterdir()] == ["noise.wav"]


def test_libsndfile_never_calls_back_into_python_where_ctrl_c_would_be_lost(monkeypatch, rng):
    soundfile.write("part.flac", 0.1 * rng.standard_normal((8000, 4)), 16000)
    Path("take.flac").write_bytes(2 * Path("part.flac").read_bytes())
    monkeypatch.delattr(soundfile.SoundFile, "_init_virtual_io")
    command = "enhance take.flac -o voice.wav --array ambix1 --focus 1 0 0"
    assert main(command.split()) == 0
    assert soundfile.info("voice.wav").frames == 16000


def test_ctrl_c_while_numpy_loads_prints_no_traceback():
    code = (
        "import runpy, signal, sys\n"
        "signal.signal(2, signal.default_int_handler)\n"
        "def hook(event, details):\n"
        "    if event == 'import' and details[0] == 'numpy':\n"
        "        signal.raise_signal(2)\n"
        "sys.addaudithook(hook)\n"
        "runpy.run_module('nfbf_core', run_name='__main__')"
    )
    run = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (130, "nfbf: interrupted.\n")
