"""`nfbf locate` and `nfbf simulate`, and the room that the notebook uses."""

import json
import re
import shlex
import tracemalloc

import numpy as np
import pyroomacoustics
import pytest
import soundfile
from helpers import FS, ROOT, degrees_off
from numpy.testing import assert_allclose
from scipy import signal

import nfbf as nf
from nfbf import recordings
from nfbf.cli import main
from nfbf.recordings import simulating
from nfbf.scenes import room
from nfbf_core.simulation import CENTRE

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
EM32 = nf.load_array("em32")


def locate(x, array=EM32):
    soundfile.write("take.wav", 0.5 * x / max(abs(x).max(), 1e-9), FS, "FLOAT")
    return recordings.locate("take.wav", array)


@pytest.mark.parametrize(("radii", "angles"), [(2, (0, 0)), (3, (120, 359)), (4, (60, 200))])
def test_a_near_source_gets_its_range(radii, angles, rng):
    point = nf.spherical(0.042 * radii, *angles)
    [found] = locate(nf.simulate(EM32, point, rng.standard_normal(FS // 2), FS, 30))
    assert degrees_off(found, point) < 1
    assert found.range_m == pytest.approx(0.042 * radii, rel=0.02)


def test_a_far_source_on_uneven_capsules_gets_a_suggestion_and_no_range(rng):
    point = nf.spherical(2, 100, 40)
    x = nf.simulate(EM32, point, rng.standard_normal(FS // 2), FS, 30)
    [found] = locate(x * 10 ** (rng.standard_normal(32) / 20))
    assert degrees_off(found, point) < 2
    assert (found.range_m, found.focus[0]) == (None, 1)


@pytest.mark.parametrize(("name", "kind"), [("paper", None), ("paper", "pair"), ("zylia", None)])
def test_sources_come_strongest_first_with_their_levels(name, kind, rng):
    array, points = nf.load_array(name, kind=kind), nf.spherical(1, [30, 100], [10, 200])
    x = nf.simulate(array, points, rng.standard_normal((FS // 2, 2)) * [0.5, 1], FS, 30)
    strong, weak = locate(x, array)
    assert max(degrees_off(strong, points[1]), degrees_off(weak, points[0])) < 1
    assert (strong.level_db, weak.level_db) == (0, pytest.approx(-6, abs=0.7))


def test_silence_and_sensor_noise_give_no_source(rng):
    with pytest.warns(recordings.RecordingWarning, match="silent"):
        assert locate(np.zeros((4000, 32))) == []
    assert locate(rng.standard_normal((4000, 32))) == []


@pytest.mark.parametrize("name", ["em32", "zylia"])
def test_ten_frames_of_noise_give_no_source_but_a_tenth_of_a_second_does(name, rng):
    array, point = nf.load_array(name), nf.spherical(1, 70, 40)
    for padding in (0, 0, 0, 0, 0, 0, 3000, 3000):
        noise = np.pad(rng.standard_normal((10, array.channels)), ((padding, padding), (0, 0)))
        assert locate(noise, array) == []
    speech = simulating.read_sounds([simulating.SPEECH["near"]], FS)[:, 0]
    [found] = locate(nf.simulate(array, point, speech, FS, 20)[FS // 2 :][: FS // 10], array)
    assert degrees_off(found, point) < 2


def test_a_located_source_aims_a_beam_by_its_position_and_warns_of_its_angles(rng):
    point = nf.spherical(0.12, 90, 30)
    [found] = locate(nf.simulate(EM32, point, rng.standard_normal(FS // 2), FS, 30))
    assert_allclose(nf.Beamformer(EM32, found.position).focus, point, atol=0.003)
    with pytest.warns(nf.DesignWarning, match="95 m away.*position"):
        nf.Beamformer(EM32, found.focus)


@pytest.mark.parametrize("rate", [8000, 44100, 48000])
def test_a_simulated_file_is_what_resampling_the_whole_sound_gives(rate, rng):
    sound, point = 0.1 * rng.standard_normal(40000).astype("f4"), nf.spherical(1, 20, 0)
    soundfile.write("noise.wav", sound, 22050, "FLOAT")
    recordings.simulate_file("x.wav", EM32, [("noise.wav", point)], rate=rate, snr_db=None)
    x, whole = soundfile.read("x.wav")[0], signal.resample_poly(sound, rate, 22050)
    expected = nf.simulate(EM32, point, np.pad(whole, (0, len(x) - len(whole))), rate)
    assert_allclose(x, expected, atol=1e-7)


def test_simulating_a_longer_sound_takes_no_more_memory(rng):
    peaks, array = [], nf.uniform_array(1, kind="rigid")
    for seconds in (5, 40):
        soundfile.write("noise.wav", 0.1 * rng.standard_normal(seconds * FS), FS)
        tracemalloc.start()
        recordings.simulate_file("x.wav", array, [("noise.wav", [1, 0, 0])])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 35 * FS / 4


@pytest.mark.parametrize(
    "wrong", ["em32", np.zeros((32, 3)), None], ids=lambda each: type(each).__name__
)
def test_the_wrong_kind_of_argument_is_a_value_error(wrong):
    beam, x = nf.Beamformer(EM32, [1, 0, 0]), np.zeros((100, 32))
    soundfile.write("take.wav", x, FS)
    for call in (
        lambda: nf.simulate(wrong, [1, 0, 0], x[:, 0], FS),
        lambda: nf.Beamformer(wrong, [1, 0, 0]),
        lambda: nf.white_noise_gain(wrong, 100),
        lambda: nf.directivity_index(wrong, 100),
        lambda: nf.pattern_weights(wrong, 2),
        lambda: nf.load_array("zylia", columns=wrong, radius=wrong, kind="x"),
        lambda: recordings.locate("take.wav", wrong),
        lambda: recordings.locate(wrong, EM32),
        lambda: recordings.enhance(wrong, "out.wav", beam),
        lambda: recordings.enhance("take.wav", wrong, beam),
        lambda: recordings.enhance("take.wav", "out.wav", wrong),
        lambda: recordings.enhance_signal(x, FS, wrong),
        lambda: recordings.simulate_file("out.wav", wrong),
        lambda: recordings.simulate_file(wrong, EM32),
        lambda: recordings.simulate_file("out.wav", EM32, [(wrong, [1, 0, 0])]),
    ):
        with pytest.raises(ValueError, match=r"\w"):
            call()


def test_the_readmes_three_commands_bring_out_the_first_voice(capsys):
    lines = re.findall(
        r"^nfbf (\w+ [^#\n]*)", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE
    )
    assert [line.split()[0] for line in lines[:3]] == ["simulate", "separate", "enhance"]
    assert [main(shlex.split(line)) for line in lines[:3]] == [0, 0, 0]
    assert re.search(r"--focus.*", capsys.readouterr().out)[0] in lines[2]
    voices = simulating.read_sounds([file for file, _ in simulating.DEMO], FS)
    before, after = soundfile.read("demo.wav")[0][:, 0], soundfile.read("voice.wav")[0]

    def share(y):
        f, coherence = nf.coherence(voices[:, 0], y[: len(voices)], FS)
        return coherence[(f > 300) & (f < 4000)].mean()

    assert share(after) > 0.95 > 0.85 > share(before)
    assert share(soundfile.read("voices/source1.wav")[0]) > 0.98


def test_simulate_places_a_sound_and_locate_reports_it_as_json_and_a_map(capsys, tmp_path, rng):
    soundfile.write("noise.wav", 0.1 * rng.standard_normal(8000), 16000)
    assert main(shlex.split("simulate -o x.caf --array zylia --source noise.wav 2 120 -45")) == 0
    assert main(shlex.split("locate x.caf --array zylia --json --map map.png")) == 0
    [found] = json.loads(capsys.readouterr().out)
    assert_allclose([found["colatitude_deg"], found["azimuth_deg"]], [120, 315], atol=1)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert main(shlex.split("simulate -o noise.wav --source noise.wav 2 0 0")) == 1
    assert main(shlex.split("simulate -o x.flac")) == 1
    assert "at most 8 channels" in capsys.readouterr().err


def test_the_room_decays_as_pyroomacoustics_own_response_does():
    size, centre, talker = [6, 5, 3], np.array([2.4, 2.1, 1.3]), np.array([0.4, 0.3, 0])
    ours = sum(room.room_responses(CENTRE, room.image_sources(size, 0.3, centre, talker), 16000))
    absorption, order = pyroomacoustics.inverse_sabine(0.3, size)
    box = pyroomacoustics.ShoeBox(
        size, 16000, materials=pyroomacoustics.Material(absorption), max_order=order
    )
    box.add_source(centre + talker).add_microphone(centre).compute_rir()

    def decay_db(response):
        y = signal.sosfilt(signal.butter(4, (300, 5000), "band", fs=16000, output="sos"), response)
        left = np.cumsum(y[::-1] ** 2)[::-1]
        return 10 * np.log10(left[abs(y).argmax() + np.array([60, 400, 1000, 2000])] / left[0])

    assert_allclose(decay_db(ours[:, 0]), decay_db(box.rir[0][0]), atol=1)


def test_delay_and_sum_passes_the_focus_as_the_centre_hears_it(rng):
    focus, sound = nf.spherical(0.5, 90, 0), np.pad(rng.standard_normal(2000), 1000)
    y = room.apply_weights(nf.DelayAndSum(EM32, focus), nf.simulate(EM32, focus, sound, FS), FS)
    centre = nf.simulate_centre(focus, sound, FS)
    assert nf.db((y - centre).std() / centre.std()) < -50
