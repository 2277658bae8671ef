"""The explorer's logic, without a browser."""

import io
import re
import shlex
import warnings
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from PIL import Image

import nfbf as nf
from nfbf.cli import main
from nfbf.explorer import Explorer, picture, sounds, view
from nfbf.rebuild import notebooks

LOW_ORDERS = "zylia", "ambix1", "ambix2", "ambix3"


@pytest.fixture(scope="module")
def explorer():
    return Explorer()


def test_readouts_at_the_papers_settings_match_a_separate_calculation():
    values = [
        float(each.rstrip("° dBHz")) for each in view.compute(view.Settings()).readouts.values()
    ]
    assert_allclose(values, [2 * 21.3, -25.0, 13.43, -3.5, -1.05, 2730], atol=0.15)


@pytest.mark.parametrize(
    "change",
    [
        {"focus_range": 0.6},
        {"colatitude_deg": 30},
        {"azimuth_deg": 30},
        {"order": 3},
        {"frequency": 2000},
        {"sidelobe_db": 30},
        {"pattern": "cardioid"},
        {"array": "dense"},
        {"array": "pair"},
        {"array": "em32"},
        {"array": "respeaker4"},
        {"array": "ambix3"},
        {"min_wng_db": 0},
        {"beam": "directivity"},
        {"beam": "point"},
        {"without_spreading": True},
    ],
    ids=str,
)
def test_each_control_changes_the_picture_and_the_button_restores_it(explorer, change):
    explorer.show(view.Settings())
    before, [(name, value)] = explorer.image.value, change.items()
    explorer.controls[name].value = value
    assert explorer.image.value != before
    explorer.reset_button.click()
    assert explorer.image.value == before


@given(st.data())
def test_any_setting_gives_the_beam_of_its_code_or_a_sentence(explorer, data):
    def anywhere(control):
        if hasattr(control, "min"):
            steps = round((control.max - control.min) / control.step)
            return round(control.min + control.step * data.draw(st.integers(0, steps)), 2)
        choices = getattr(control, "options", [False, True])
        return data.draw(st.sampled_from(list(getattr(choices, "values", choices.__iter__)())))

    drawn = {name: anywhere(each) for name, each in explorer.controls.items()}
    settings = view.Settings(**{name: None if v == "none" else v for name, v in drawn.items()})
    explorer.show(settings)
    if explorer.view.settings != settings:
        assert re.search("inside the array|of microphone|surface", explorer.note.value)
        return
    made = {}
    with warnings.catch_warnings(action="ignore", category=nf.DesignWarning):
        exec(explorer.view.code, made)
    assert_allclose(made["beam"].channel_weights(900), explorer.view.beam.channel_weights(900))


def test_a_high_order_switches_the_array_and_says_so(explorer):
    explorer.show(view.Settings(order=6))
    assert "uniform array of 86 sensors" in explorer.note.value


@pytest.mark.parametrize("name", view.ARRAYS.values())
def test_every_array_gives_a_beam_on_that_very_array(name):
    shown = view.compute(view.Settings(colatitude_deg=80, array=name))
    assert np.isfinite(shown.plane).all()
    if name in nf.ALL_PRESETS:
        real = nf.load_array(name)
        assert (shown.beam.array.channels, shown.beam.order) in {
            (real.channels, min(real.max_order, 4)),
            (real.channels, real.max_order),
        }
    exec(shown.code, made := {})
    assert_allclose(made["beam"].channel_weights(900), shown.beam.channel_weights(900))
    assert len(shown.notes) <= 1
    is_replaced = name in (*nf.OPEN_PRESETS, "line")
    is_planar = name in ("ring", "circles")
    assert isinstance(shown.beam, nf.FittedBeam) == is_replaced
    assert isinstance(shown.beam, nf.PlanarBeam) == is_planar
    assert any("needs a sphere" in each for each in shown.notes) == (is_replaced or is_planar)
    assert any("has that order" in each for each in shown.notes) == (name in LOW_ORDERS)


def test_a_cut_that_runs_through_a_microphone_is_loud_there():
    microphone = nf.load_array("uma8").positions[1]
    distance, _, azimuth = map(float, nf.to_spherical(microphone))
    shown = view.compute(view.Settings(distance, 30, azimuth, array="uma8", min_wng_db=0))
    assert shown.cuts[0][view.CUT_ANGLES == 60] > 6


def test_a_geometry_file_is_read_again_once_it_changes(tmp_path):
    file = tmp_path / "my board.csv"
    file.write_text("x,y,z\n0.1,0,0\n-0.1,0,0\n0,0.1,0\n0,-0.1,0\n")
    panel = Explorer(0.1, 90, 45, array=file)  # its cuts run through the microphones' circle
    assert panel.view.beam.array.channels == 4
    file.write_text("x,y,z\n0.1,0,0\n-0.1,0,0\n")
    panel.controls["azimuth_deg"].value = 1
    assert panel.view.beam.array.channels == 2
    file.unlink()
    panel.controls["azimuth_deg"].value = 2
    assert "my board.csv" in panel.note.value and "last beam that worked" in panel.note.value


def test_given_and_typed_values_stay_as_they_are_and_the_map_holds_the_focus():
    given_settings = view.Settings(2.005, 90, -90, 9, 9000, 70, min_wng_db=-3)
    panel = Explorer(**vars(given_settings))
    assert panel.settings == panel.view.settings == given_settings
    assert_allclose(panel.view.beam.focus, [0, -2.005, 0], atol=1e-12)
    assert 2.005 < panel.view.reach < 4
    panel.boxes["azimuth_deg"].value = 400.5
    assert panel.view.settings == replace(given_settings, azimuth_deg=400.5)
    panel.controls["order"].value = 2
    assert panel.boxes["order"].value == 2


@pytest.mark.parametrize("name", ["focus_range", "order"])
def test_the_browser_hears_of_a_sliders_new_limits_before_its_value(explorer, name):
    assert list(explorer.controls[name].get_state(["value", "max", "min"]))[-1] == "value"


def test_the_browsers_snap_to_a_step_is_no_move():
    panel = Explorer(0.405)
    panel.controls["focus_range"].set_state({"value": 0.41})
    assert panel.settings.focus_range == 0.405
    panel.controls["focus_range"].set_state({"value": 0.41999999999999993})
    assert panel.view.settings.focus_range == panel.boxes["focus_range"].value == 0.42


@pytest.mark.parametrize("distance", [0.9, 3.0])
def test_the_focus_is_drawn_at_its_place_on_the_map(distance):
    png = Explorer(distance, 60, order=0).image.value
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), int)[:400, :470]
    rows, columns = np.nonzero(abs(pixels - [213, 94, 0]).sum(axis=2) < 10)  # the orange dot
    is_dot = columns > 277  # the legend has one too, left of the map's middle
    middle, half = np.array([276, 214]), 183  # pixels
    drawn = (np.array([columns[is_dot].mean(), rows[is_dot].mean()]) - middle) * [1, -1] / half
    reach = picture.REACH * (4 if distance > 2.5 else 1)
    assert_allclose(drawn * reach, nf.spherical(distance, 60)[::2], atol=0.03 * reach)


@pytest.mark.parametrize(("start", "cause"), [((0.05,), "inside the array"), ((1, 200), "180")])
def test_a_bad_first_focus_shows_a_sentence_and_no_picture(start, cause):
    panel = Explorer(*start)
    assert cause in panel.note.value and "last beam" not in panel.note.value
    assert panel.image.layout.display == "none"
    assert "image/png" not in panel._repr_mimebundle_()
    panel.reset_button.click()
    assert panel.image.layout.display is None


@pytest.mark.parametrize(
    "settings",
    [
        view.Settings(0.5, 80, -30, 4, sidelobe_db=30, array="zylia", min_wng_db=-10),
        view.Settings(0.5, 80, 30, 2, pattern="cardioid", array="pair"),
        view.Settings(0.5, 80, 30, array="uma8", min_wng_db=0),
    ],
    ids=lambda each: each.array,
)
def test_the_export_line_exports_the_beam_that_is_shown(in_scratch_folder, settings):
    shown = view.compute(settings)
    assert not main([*shlex.split(shown.design.export)[1:-1], "beam.wav", "--format", "wav"])
    taps = soundfile.read("beam.wav")[0][:, : shown.beam.array.channels]
    turns = np.exp(-2j * np.pi * 1000 / 48000 * np.arange(len(taps)))
    wanted = shown.beam.live_stream(48000).channel_weights(1000)[0]
    assert_allclose(abs(turns @ taps), abs(wanted), atol=0.05 * abs(wanted).max())


def test_the_map_is_0_db_at_the_focus_and_far_weaker_opposite():
    settings = view.Settings(colatitude_deg=60, azimuth_deg=200, without_spreading=True)
    shown = view.compute(settings)
    row = shown.plane[abs(shown.radii - 0.4).argmin()]
    assert view.MAP_ANGLES[row.argmax()] == 60
    assert row.max() == pytest.approx(0, abs=0.1)
    assert row[view.MAP_ANGLES == 240] < -24


@pytest.mark.parametrize("order", [4, 8])
def test_the_scene_plays_at_a_safe_level(beam, order):
    heard = sounds.render_scene(replace(beam, array=nf.uniform_array(order), order=order))
    assert all(0.01 < abs(each).max() < 0.251 and each.std() < 0.051 for each in heard)


@pytest.mark.parametrize("name", ["respeaker4", "ambix1"])
def test_the_scene_can_be_heard_on_a_board_and_in_ambisonics(explorer, name):
    explorer.show(view.Settings(array=name, min_wng_db=0))
    explorer.listen()
    assert len(explorer.players.children) == 5


def test_the_beam_favours_the_tune(beam):
    tune = sounds.scene_sounds()[:, 0]
    centre, output = (
        nf.coherence(tune, each, 48000, 16384)[1] for each in sounds.render_scene(beam)
    )
    harmonic = round(3 * 523.25 * 16384 / 48000)
    assert output[harmonic] > centre[harmonic] + 0.1


def test_delay_and_sum_has_unit_gain_and_the_gain_of_its_sensor_count(array):
    baseline = nf.DelayAndSum(array, [0, 50, 0])
    assert_allclose(abs(baseline.response(baseline.focus, [100, 5000])), 1 / (200 * np.pi))
    assert_allclose(nf.white_noise_gain(baseline, [100, 5000]), 10 * np.log10(36), atol=1e-3)


def test_copies_for_the_lab_never_replace_edits(tmp_path):
    (tmp_path / notebooks.EXPLORER).write_text("mine")
    assert notebooks.working_folder(tmp_path) == tmp_path
    assert (tmp_path / notebooks.EXPLORER).read_text() == "mine"
    assert (tmp_path / "01_scene.ipynb").stat().st_size > 1000


@pytest.mark.parametrize("array", ["ring", "circles"])
def test_level_circles_show_the_planar_beam_from_above(array):
    panel = Explorer(azimuth_deg=30, array=array)
    view = panel.view
    assert isinstance(view.beam, nf.PlanarBeam) and "colatitude is 90°" in panel.note.value
    assert float(view.readouts["Beamwidth (−3 dB)"][:-1]) == pytest.approx(42.5, abs=0.3)
    assert 3 * view.plane[-1].argmax() == 90 - 30  # clockwise from +y


def test_a_refused_value_stretches_nothing_and_the_reset_restores_the_limits(explorer):
    explorer.reset_button.click()
    ranges, colatitudes = explorer.controls["focus_range"], explorer.controls["colatitude_deg"]
    explorer.boxes["focus_range"].value = 40
    explorer.boxes["colatitude_deg"].value = 200
    assert (ranges.max, colatitudes.max) == (40, 180) and "180" in explorer.note.value
    explorer.reset_button.click()
    assert (ranges.max, ranges.value, explorer.note.value) == (1.2, 0.4, "")


def test_a_mistyped_path_joins_no_list_and_a_file_can_be_loaded_again(explorer, tmp_path):
    explorer.reset_button.click()
    box, menu, file = explorer._controls.file, explorer.controls["array"], tmp_path / "mine.csv"
    box.value = str(file)
    assert "mine.csv" in explorer.note.value and str(file) not in menu.options.values()
    file.write_text("x,y,z\n0.1,0,0\n-0.1,0,0\n0,0.1,0\n")
    for _ in range(2):
        explorer.reset_button.click()
        assert not box.value
        box.value = str(file)
        assert explorer.view.beam.array.channels == 3


def test_choosing_a_board_shows_a_beam(explorer):
    explorer.reset_button.click()
    explorer.controls["array"].value = "respeaker4"
    assert explorer.controls["colatitude_deg"].value == 80
    assert explorer.view.cuts[0].min() < -10
