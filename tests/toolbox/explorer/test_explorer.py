"""The explorer's logic, without a browser."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import nfbf as nf
from nfbf.explorer import Explorer, sounds, view
from nfbf.rebuild import notebooks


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
        assert "inside the array" in explorer.note.value
        return
    made = {}
    with warnings.catch_warnings(action="ignore", category=nf.DesignWarning):
        exec(explorer.view.code, made)
    assert_allclose(made["beam"].channel_weights(900), explorer.view.beam.channel_weights(900))


def test_a_high_order_switches_the_array_and_says_so(explorer):
    explorer.show(view.Settings(order=6))
    assert "uniform array of 86 sensors" in explorer.note.value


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
