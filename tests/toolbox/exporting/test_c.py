"""Exported C, compiled and run, against the stream that Python runs."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import nfbf as nf
from benchmarks.exported import COMPILERS, Compiled, as_live, error_db
from nfbf.cli import main
from nfbf.live.monitor import Monitor
from nfbf.paper.flat import two_dimensional_arrays

pytestmark = [
    pytest.mark.usefixtures("in_scratch_folder"),
    pytest.mark.filterwarnings("ignore::nfbf.DesignWarning"),
    pytest.mark.skipif(not COMPILERS, reason="needs gcc or clang"),
]
NEAR, FAR = nf.spherical([0.4, 10], 80, 30)
CC = COMPILERS[0] if COMPILERS else ""
STRICT = "-std=c99 -pedantic -Wall -Wextra -Werror -O2"
ARRAY = {name: nf.load_array(name) for name in ("paper", "em32", "zylia", "pseye", "ambix3")}
RING, _, LINE = two_dimensional_arrays().values()


class Twice(nf.DelayAndSum):
    """Loud enough above the aliasing frequency to need the trim."""

    def channel_weights(self, frequencies):
        return 2 * super().channel_weights(frequencies)


# Between them, these have each stage of the C, and lack each one.
BEAMS = {
    "the paper's, far": (lambda: nf.Beamformer(ARRAY["paper"], FAR, min_wng_db=None), 192000),
    "a floor, far": (lambda: nf.Beamformer(ARRAY["em32"], FAR), 192000),
    "a floor, near": (lambda: nf.Beamformer(ARRAY["zylia"], NEAR), 16000),
    "no poles": (lambda: nf.Beamformer(ARRAY["ambix3"].as_simulated(), NEAR), 48000),
    "a ring": (lambda: nf.PlanarBeam(RING, NEAR, min_wng_db=None), 48000),
    "a line": (lambda: nf.PlanarBeam(LINE, FAR), 16000),
    "fitted": (lambda: nf.FittedBeam(ARRAY["pseye"], FAR, goal="pattern"), 44100),
    "high-passes": (lambda: nf.FittedBeam(ARRAY["ambix3"], FAR), 48000),
    "only weights": (lambda: nf.DelayAndSum(ARRAY["zylia"], NEAR), 48000),
    "trimmed taps": (lambda: Twice(ARRAY["pseye"], NEAR), 16000),
}


def shell(line, **settings):
    return subprocess.run(line, shell=True, check=True, capture_output=True, **settings).stdout


def exported(beam, rate, **options):
    nf.export(beam, "beam", rate, **options)
    return Compiled(Path("beam"))


@pytest.mark.parametrize("name", BEAMS)
def test_it_compiles_clean_and_gives_the_streams_output(name, rng):
    beam, rate = BEAMS[name][0](), BEAMS[name][1]
    said = nf.export(beam, "beam", rate)
    noise = rng.standard_normal((rate // 2, beam.array.channels))
    talker = nf.simulate(beam.array.as_simulated(), beam.focus, noise[:, 0], rate, snr_db=30)
    for compiler, x in ((CC, noise.astype("f")), (COMPILERS[-1], talker.astype("f"))):
        shell(f"{compiler} {STRICT} -o example beam/example.c beam/beam.c")
        y = np.frombuffer(shell("./example", input=x.tobytes()), "f")
        assert error_db(y, as_live(beam, x, rate)) < -90

    shell(f"{CC} {STRICT} -fno-stack-protector -c beam/beam.c")
    symbols = [line.split()[-2:] for line in shell("nm beam.o", text=True).splitlines()]
    assert {symbol for kind, symbol in symbols if kind == "U"} <= {"memset", "memcpy"}
    assert not [symbol for kind, symbol in symbols if kind in "bBdDC"]
    assert said["memory"].startswith(
        f"{Compiled(Path('beam')).state.nbytes / 1000:.1f} kB of state"
    )


@pytest.fixture(scope="module")
def zylia(tmp_path_factory):
    folder = tmp_path_factory.mktemp("beam")
    nf.export(nf.Beamformer(ARRAY["zylia"], NEAR), folder, 48000)
    return Compiled(folder), np.random.default_rng(0).standard_normal((4800, 19))


@given(cuts=st.lists(st.integers(0, 4800), max_size=8), block=st.integers(1, 200))
def test_any_split_gives_the_same_samples(zylia, cuts, block):
    compiled, x = zylia
    compiled.state[:] = 0
    whole = compiled.process(x, len(x))
    compiled.state[:] = 0
    pieces = [compiled.process(each, block) for each in np.split(x, sorted(cuts))]
    assert np.array_equal(np.concatenate(pieces), whole)


def test_silence_after_sound_ends_in_zeros_and_not_in_denormals(zylia):
    compiled, x = zylia
    compiled.process(x)
    compiled.process(np.zeros((48000, 19)))
    assert not compiled.state[1:].any()  # the first word is its clock


@pytest.mark.parametrize("name", ["high-passes", "a floor, near"])
def test_it_recovers_from_a_nan_under_fast_math_too(name, rng):
    nf.export(beam := BEAMS[name][0](), "beam", 16000)
    for flags in "-O2", "-O3 -march=native -ffast-math":
        compiled, x = Compiled(Path("beam"), flags), rng.standard_normal((999, beam.array.channels))
        compiled.process(np.nan * x[:3])
        assert 0 < compiled.process(x)[400:].std() < 99


def test_a_name_that_hides_a_system_header_draws_a_warning():
    with pytest.warns(nf.DesignWarning, match="math.h hides the system's"):
        nf.export(BEAMS["no poles"][0](), "beam", 16000, name="math")


def test_a_beam_that_rings_too_long_for_a_convolver_is_refused_without_running_it(monkeypatch):
    monkeypatch.setattr("nfbf.exporting.impulses._of_channels", None)
    beam = nf.Beamformer(ARRAY["zylia"], nf.spherical(100, 73, 40), min_wng_db=None)
    with pytest.raises(ValueError, match="rings for more than"):
        nf.export(beam, "beam.wav", 384000, "wav")


def test_a_zylia_is_no_louder_above_aliasing_than_below(zylia):
    compiled, x = zylia
    compiled.state[:] = 0
    f, wanted = signal.welch(x[:, 0] / (4 * np.pi * 0.4), 48000)
    _, got = signal.welch(
        compiled.process(nf.simulate(ARRAY["zylia"], NEAR, x[:, 0], 48000)), 48000
    )
    assert 10 * np.log10(got / wanted)[(f > 12000) & (f < 20000)].max() < 3


@pytest.mark.parametrize(
    ("options", "picked", "gains_db"),
    [
        ("", [1, 2, 3, 4], [0, 0, 0, 0]),
        ("--channels 5,2,3,4 --gains-db 1,2,3,-4 --exclude 3", [4, 1, 3], [1, 2, -4]),
    ],
)
def test_a_real_boards_recording_comes_out_as_live_plays_it(options, picked, gains_db, data):
    command = f"export --array respeaker4 --focus 1 45 315 --rate 16000 -o beam {options}"
    assert main(command.split()) == 0
    x = soundfile.read(data / "measured/boards/respeaker4_two_talkers.flac", dtype="float32")[0]
    array = nf.load_array("respeaker4").without([2] if options else [])
    beam, gains = nf.FittedBeam(array, nf.spherical(1, 45, 315)), 10 ** (np.array(gains_db) / 20)
    played = Monitor(beam, picked, gains, 16000, 256).hear(x)
    assert error_db(Compiled(Path("beam")).process(x), played) < -90


def test_the_adaptive_beam_is_frozen_as_it_was_after_learning(data):
    take = data / "measured/boards/respeaker4_two_talkers.flac"
    x = soundfile.read(take, dtype="float32")[0]
    beam = nf.AdaptiveBeam(nf.load_array("respeaker4"), nf.spherical(1, 45, 315))
    y = exported(beam, 16000, learn_from=take).process(x)[16000:]
    monitor = Monitor(beam, range(1, 5), np.ones(4), 16000, 256)
    fixed = monitor.hear(x)[16000:]
    assert monitor.stream.learn()
    assert error_db(y, monitor.hear(x)[16000:]) < -90
    assert error_db(y, fixed) > -20


def test_a_wait_beyond_the_useful_lookahead_is_kept(rng):
    beam, x = nf.FittedBeam(ARRAY["pseye"], NEAR), 0.1 * rng.standard_normal((2000, 4))
    played = Monitor(beam, range(4), np.ones(4), 16000, 256, lookahead=100).hear(x)
    assert error_db(exported(beam, 16000, lookahead=100).process(x), played) < -90
    assert "#define BEAM_LATENCY 100 " in Path("beam/beam.h").read_text()


def test_two_exports_live_in_one_program_of_c_plus_plus():
    for name, array in (("left", "zylia"), ("Right_2", "em32")):
        nf.export(nf.Beamformer(ARRAY[array], NEAR), ".", 48000, name=name)
    Path("main.cpp").write_text(
        '#include "left.h"\n#include "Right_2.h"\n'
        "int main() { left_state a; Right_2_state b; left_reset(&a); Right_2_reset(&b);"
        "return LEFT_CHANNELS + RIGHT_2_CHANNELS - 51; }"
    )
    shell(f"{CC} {STRICT} -c left.c Right_2.c example.c")
    shell(
        f"{COMPILERS[-1]} -xc++ -Wall -Wextra -Werror main.cpp -xnone left.o Right_2.o && ./a.out"
    )
    assert "beam_" not in Path("left.c").read_text()


@dataclass(frozen=True, eq=False)
class Named(nf.DelayAndSum):
    remark: str = ""


@given(
    text=st.lists(st.sampled_from(["*/", "/*", "??/", "\\", "\n", "\r", "$a", "é", " ", "x" * 70]))
)
def test_a_users_text_stays_inside_its_comment(text, tmp_path_factory):
    folder, name = tmp_path_factory.mktemp("named"), "".join(text) + "\n#error */ #error"
    array = nf.array_from_positions(ARRAY["pseye"].positions, name=name)
    nf.export(Named(array, NEAR, remark=name), folder, 16000)
    shell(f"{CC} {STRICT} -fsyntax-only beam.c example.c", cwd=folder)


def test_the_header_says_what_made_it(capsys):
    assert (
        main(
            [
                "export",
                "--array",
                "zylia",
                "--focus",
                "2",
                "70",
                "-40",
                "--rate",
                "44100",
                "--order",
                "2",
                "-o",
                ".",
            ]
        )
        == 0
    )
    header, printed = Path("beam.h").read_text(), capsys.readouterr().out
    for fact in ("version: +0", "zylia", "Beamformer.*order=2", "2 m.* 70 .* 320 ", "44100 Hz"):
        assert re.search(fact, header)
    for fact in ("channels: 19", "rate: 44100", "delay: ", "multiplications a frame: ", "memory: "):
        assert fact in printed
