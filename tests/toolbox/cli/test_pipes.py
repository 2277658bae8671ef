"""`nfbf enhance - -o -`, between other programs."""

import io
import os
import pty
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from helpers import as_default_input
from hypothesis import given
from hypothesis import strategies as st

import nfbf as nf
from nfbf.audio.pipes import PipedWav

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
FS, BOARD, FOCUS = 16000, nf.load_array("respeaker4"), nf.spherical(1, 80, 30)
BEAM = nf.FittedBeam(BOARD, FOCUS)
HEARD = nf.simulate(BOARD, FOCUS, np.random.default_rng(0).standard_normal(FS), FS, 30)
TAKE = np.pad(np.round(HEARD * 32768) / 32768, ((0, 0), (1, 1)))
OPTIONS = "--array respeaker4 --focus 1 80 30"
COMMAND = [sys.executable, "-m", "nfbf", "enhance", "-", "-o", "-", *OPTIONS.split()]
PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)


def encoded(container="WAV", subtype="PCM_16", x=TAKE):
    soundfile.write(file := io.BytesIO(), x, FS, subtype, format=container)
    return file.getvalue()


def endless_header():
    return encoded()[:40] + b"\xff" * 4


def arriving(monkeypatch, chunks):
    pieces = iter(chunks)
    buffer = SimpleNamespace(read1=lambda _: next(pieces, b""))
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=buffer, isatty=bool))


@pytest.mark.parametrize(("container", "bits"), [("WAV", "32"), ("WAV", "24"), ("FLAC", "16")])
def test_sox_reads_from_the_pipe_what_a_file_would_hold(container, bits):
    if not shutil.which("sox"):
        pytest.skip("needs sox")
    line = [*COMMAND, "--bits", bits]
    done = subprocess.run(line, input=encoded(container), capture_output=True, check=True)
    assert done.stderr == b""
    read = subprocess.check_output(
        ["sox", "-V1", "-t", "wav", "-", "-t", "f32", "-"], input=done.stdout
    )
    step = 2.0 ** -min(int(bits) - 1, 22)
    assert np.frombuffer(read, "f") == pytest.approx(
        nf.enhance_signal(TAKE[:, 1:5], FS, BEAM), abs=step
    )


def test_it_writes_before_its_input_ends_and_stops_quietly_when_its_reader_does():
    samples = encoded()[44:]
    with subprocess.Popen(COMMAND, **PIPES, bufsize=0) as process:
        process.stdin.write(endless_header() + samples[: 12 * 4000])
        received = b""
        while len(received) < 4 * 3500:  # all but the filters' look-ahead
            received += process.stdout.read(1 << 16)
        process.stdout.close()
        process.stdin.write(samples[:1200])
        assert process.wait(60) == 0
        assert process.stderr.read() == b""


def test_it_runs_between_arecord_and_aplay():
    if not shutil.which("arecord"):
        pytest.skip("needs arecord")
    tone = np.sin(2 * np.pi * 1000 * np.arange(8 * FS) / FS)
    env = as_default_input(np.pad(nf.simulate(BOARD, FOCUS, tone, FS, 60), ((0, 0), (1, 1))), FS)
    with Path(".asoundrc").open("a") as settings:
        settings.write('pcm.out { type file; slave.pcm "null"; file "played.raw" }')
    line = f"arecord -q -d 2 -c 6 -f S16_LE -r {FS} | {' '.join(COMMAND)} | aplay -q -D out"
    subprocess.run(["bash", "-o", "pipefail", "-c", line], env=env, check=True)
    played = np.fromfile("played.raw", "f")[FS // 2 : 3 * FS // 2]
    assert nf.db(played.std() * 4 * np.pi / tone.std()) == pytest.approx(0, abs=0.5)


def test_it_refuses_a_terminal_and_its_own_input():
    Path("take.wav").write_bytes(encoded())
    with Path("take.wav").open("ab") as appended:
        for output, message in ((pty.openpty()[1], b"is a terminal"), (appended, b"also an input")):
            with Path("take.wav").open("rb") as take:
                done = subprocess.run(COMMAND, stdin=take, stdout=output, stderr=subprocess.PIPE)
            assert done.returncode == 1 and message in done.stderr
    assert Path("take.wav").read_bytes() == encoded()


@given(
    subtype=st.sampled_from(["PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"]),
    ending=st.sampled_from(["nothing", "metadata", "another file", "more samples"]),
    size=st.integers(1, 5000),
)
def test_all_samples_and_nothing_else_arrive_however_the_bytes_are_cut(subtype, ending, size):
    x = TAKE[:200]
    content = encoded("WAV", subtype, x)
    content += {
        "nothing": b"",
        "metadata": b"LIST\x34\0\0\0INFO" + bytes(48),
        "another file": content,
        "more samples": content.split(b"data")[1][4:],
    }[ending]
    with pytest.MonkeyPatch.context() as patch:
        arriving(patch, (content[at : at + size] for at in range(0, len(content), size)))
        y = np.vstack(list(PipedWav().blocks()))
    assert np.array_equal(y, x if ending in ("nothing", "metadata") else np.vstack([x, x]))


def test_memory_stays_flat(monkeypatch):
    def peak_for(seconds):
        arriving(monkeypatch, [endless_header(), *[encoded()[44:]] * seconds])
        tracemalloc.start()
        nf.enhance("-", "-", BEAM)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    with Path(os.devnull).open("w") as nowhere:
        monkeypatch.setattr(sys, "stdout", nowhere)
        peak_for(1)  # the design is made once
        assert peak_for(300) < 1.2 * peak_for(5)
