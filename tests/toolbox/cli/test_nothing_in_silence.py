"""Sound, work and warnings that must not be lost."""

import copy
import errno
import io
import pickle
import subprocess
import sys
import tempfile
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile
from threadpoolctl import threadpool_info, threadpool_limits

import nfbf as nf
from nfbf.audio.audio_file import AudioFile
from nfbf.cli import main
from nfbf.live.monitor import Monitor
from nfbf.spatial.threads import one_blas_thread

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
BOARD, FS = nf.load_array("respeaker4_hat"), 8000
ENHANCE = "enhance --array respeaker4_hat --focus 1 80 30"


@pytest.fixture
def take(rng):
    bursts = rng.standard_normal(2 * FS) * (np.arange(2 * FS) % 2000 < 1000)
    x = nf.simulate(BOARD, nf.spherical(1, 80, 30), bursts, FS, 30)
    soundfile.write("take.wav", x, FS)
    return soundfile.read("take.wav", dtype="float32")[0]


def piped_in(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))


@pytest.mark.parametrize(
    "writer",
    [
        *(f"sox take.wav -t {each} -b 24 -" for each in ("wav", "w64", "caf")),
        *(f"sox take.wav -t {each} part" for each in ("aiff", "w64", "caf", "au")),
        "ffmpeg -i take.wav -f wav -",
        "ffmpeg -i take.wav -f wav -rf64 always part",
    ],
)
def test_files_that_cat_joined_are_read_whole(writer, take, monkeypatch):
    part = subprocess.run(writer.split(), capture_output=True, check=True).stdout
    Path("both").write_bytes(2 * (part or Path("part").read_bytes()))
    piped_in(monkeypatch, Path("both").read_bytes())
    for name in "both", "-":
        np.testing.assert_array_equal(AudioFile(name).read(0, 9 * FS), np.vstack([take, take]))


@pytest.mark.parametrize(
    ("flag", "corrected"),
    [
        ("--rttm", "SPEAKER a 1 0.5 1 <NA> <NA> Ann <NA> <NA>\n"),
        ("--labels", "0.5\t1.0\tsource1\n"),
    ],
)
def test_turns_that_a_person_corrected_are_kept_once(flag, corrected, take, capsys):
    Path("turns.txt").write_text(corrected)
    for _ in range(2):
        assert main(["locate", "take.wav", "--array", BOARD.name, flag, "turns.txt"]) == 0
    assert capsys.readouterr().err.count("kept as turns-kept-1.txt") == 1
    assert [each.read_text() for each in Path().glob("turns-*")] == [corrected]
    assert Path("turns.txt").read_text() != corrected


@pytest.mark.parametrize(
    ("again", "said"),
    [("--focus 1 80 60", "--foci"), ("--output b.wav", "--output is"), ("--focus 1 80 30", "")],
)
@pytest.mark.filterwarnings("always:--")
def test_an_option_that_is_given_twice_says_which_counts(again, said, take, capsys):
    assert main(f"{ENHANCE} take.wav -o a.wav {again}".split()) == 0
    errors = capsys.readouterr().err
    assert said in errors and ("more than once" in errors) == bool(said)


@pytest.mark.parametrize("source", ["-", "take.mka", "joined.wav", "echo.wav --reference 5"])
def test_a_full_temporary_folder_is_named(source, take, monkeypatch, capsys):
    subprocess.run(["ffmpeg", "-v", "error", "-i", "take.wav", "take.mka"], check=True)
    Path("joined.wav").write_bytes(2 * Path("take.wav").read_bytes())
    soundfile.write("echo.wav", np.column_stack([take, np.roll(take[:, 0], -50)]), FS)
    piped_in(monkeypatch, Path("take.wav").read_bytes())
    Path("full").symlink_to("/dev/full")
    descriptor = tempfile.mkstemp(dir=".")[0]
    monkeypatch.setattr(tempfile, "mkstemp", lambda **_: (descriptor, str(Path("full").absolute())))
    assert main(f"{ENHANCE} {source} -o a.wav".split()) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert f"{tempfile.gettempdir()} is full" in line and "TMPDIR" in line


@pytest.mark.parametrize(
    "command", [f"{ENHANCE} take.wav -o -", "locate take.wav --array respeaker4_hat --rttm -"]
)
def test_a_pipe_that_closes_as_on_windows_is_no_error(command, take, monkeypatch):
    class Closed(io.RawIOBase):
        def writable(self):
            return True

        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(Closed(), write_through=True))
    assert main(command.split()) == 0


def test_a_pipe_that_must_wait_says_so_before_it_reads(monkeypatch, capfd):
    piped_in(monkeypatch, b"")
    assert main(f"{ENHANCE} - -o - --reference 5".split()) == 1
    assert "nothing is written until the input ends" in capfd.readouterr().err.splitlines()[0]


def test_live_drops_a_block_of_nan_but_not_a_bug(monkeypatch):
    monitor = Monitor(nf.FittedBeam(BOARD, [1, 0, 0]), range(4), np.ones(4), 16000, 64)
    assert not monitor.hear(np.full((64, 4), np.nan)).any()
    monkeypatch.setattr(monitor.stream, "process", lambda x: x.reshape(5, 5))
    with pytest.raises(ValueError, match="reshape"):
        monitor.hear(np.zeros((64, 4)))
    assert monitor.dropped == 1


def test_maps_in_two_threads_leave_the_warnings_alone(take):
    """The first map ends while the second is under way."""
    before, events = (
        (warnings.filters, warnings._showwarnmsg_impl),
        [threading.Event() for _ in "abc"],
    )

    def run(mine, awaited):
        class Waiting(nf.DelayAndSum):
            scanner = None

            def channel_weights(self, f):
                if threading.current_thread() is not threading.main_thread():
                    events[mine].set()
                    events[awaited].wait(5)
                return super().channel_weights(f)

        beam = Waiting(BOARD, [1, 0, 0])
        return threading.Thread(target=nf.power_map, args=(take, FS, beam, np.eye(3), (400, 3000)))

    first, second = run(0, 1), run(1, 2)
    first.start(), events[0].wait(5), second.start(), first.join(), events[2].set(), second.join()
    assert all(each.is_set() for each in events)
    assert warnings.filters is before[0] and warnings._showwarnmsg_impl is before[1]


def test_limits_on_blas_that_overlap_are_lifted_at_the_end():
    with threadpool_limits(2):
        before, first, second = threadpool_info(), one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert {each["num_threads"] for each in threadpool_info()} == {1}
        second.__exit__(None, None, None)
        assert threadpool_info() == before


STREAMS = {
    "modal": lambda: nf.Beamformer(nf.load_array("ambix1"), [1, 0, 0]).stream(16000),
    "fft": lambda: nf.Beamformer(nf.load_array("ambix1"), [1, 0, 0]).stream(16000, "fft"),
    "steerable": lambda: nf.Beamformer(nf.load_array("ambix1"), [1, 0, 0]).steerable(16000),
    "fitted": lambda: nf.FittedBeam(BOARD, [1, 0, 0]).stream(16000),
    "moving": lambda: nf.FittedBeam(BOARD, [1, 0, 0]).steerable(16000),
    "adaptive": lambda: nf.AdaptiveBeam(BOARD, [1, 0, 0]).stream(16000),
    "plain": lambda: nf.DelayAndSum(BOARD, [1, 0, 0]).live_stream(16000),
    "planar": lambda: nf.PlanarBeam(nf.ring_array(4, 0.02, kind="vector"), [1, 0, 0], 1).steerable(
        16000
    ),
    "bank": lambda: nf.BeamBank(
        nf.Beamformer(nf.load_array("ambix1"), [1, 0, 0]), np.eye(3)
    ).stream(16000),
}


@pytest.mark.filterwarnings("ignore::nfbf_core.DesignWarning")
@pytest.mark.parametrize("kind", STREAMS)
def test_a_copy_of_a_stream_goes_on_where_it_was(kind, rng):
    stream = STREAMS[kind]()
    first, second = rng.standard_normal((2, 700, stream.channels))
    stream.process(first)
    if getattr(stream, "steering", None):
        stream.steering.move_to([0, 1, 0])
    copies = copy.deepcopy(stream), pickle.loads(pickle.dumps(stream))
    expected = stream.process(second)
    for each in copies:
        np.testing.assert_allclose(each.process(second), expected, atol=1e-9)
