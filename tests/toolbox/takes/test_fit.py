"""A recording is held against its array, and no check depends on its level."""

import warnings

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import nfbf as nf
from benchmarks.recorded import SEATED, WALK
from nfbf.audio.take import Samples
from nfbf.cautions import holding_cautions
from nfbf.checks.clipping import Clipping
from nfbf.checks.fit import misfit
from nfbf.takes import ChannelOptions, mended, opened
from nfbf.takes.channels import presets_for

SQUARES = {"respeaker4", "respeaker4_hat", "xvf3800"}  # four channels cannot tell these apart


def said_of(x, rate, array, **options):
    with holding_cautions() as said:
        mended(opened(Samples(x, rate), array, ChannelOptions(), **options))
    return list(map(str, said))


@pytest.mark.parametrize("take", [*SEATED, WALK], ids=lambda each: each.file)
def test_a_wrong_preset_is_named_first_with_the_right_one(take, data, caplog):
    x, right, rate = take.load(data)
    assert said_of(x, rate, right) == []
    caplog.set_level("INFO")
    for name in set(presets_for(x.shape[1])) - {right.name} - (SQUARES if x.shape[1] == 4 else {0}):
        first, *others = said_of(x, rate, nf.load_array(name))
        assert first.startswith(f"the recording does not fit {name}")
        assert (f"--array {right.name}" in first) == (right.name in nf.ALL_PRESETS)
        assert not others and not caplog.messages


@given(st.sampled_from(["respeaker6", "pseye", "uma16"]), st.integers(0, 999), st.floats(0.3, 3))
def test_any_sources_in_free_field_fit_their_own_array(name, seed, distance):
    array, rng = nf.load_array(name), np.random.default_rng(seed)
    points = nf.spherical(distance, rng.uniform(0, 180, 2), rng.uniform(0, 360, 2))
    x = nf.simulate(array, points, rng.standard_normal((8000, 2)), 8000, 20, seed)
    assert misfit([x], 8000, array, 343) < 0.02


@pytest.mark.parametrize("radius", [0.15, 0.29])
def test_a_large_ring_fits_its_own_recording_and_not_that_of_another_order(radius, rng):
    ring, points = nf.ring_array(8, radius), nf.spherical([1.2, 2.5], [70, 100], [33, 250])
    x = nf.simulate(ring, points, rng.standard_normal((16000, 2)), 16000, 30)
    assert misfit([x], 16000, ring, 343) < 0.02
    assert misfit([x[:, [0, 4, 1, 6, 3, 7, 2, 5]]], 16000, ring, 343) > 0.3


def test_the_fit_uses_the_speed_of_sound(rng):
    ring, air = nf.ring_array(6, 0.08), {"speed_of_sound": 170}
    x = nf.simulate(ring, [1, 0.3, 0], rng.standard_normal(16000), 16000, 30, **air)
    assert said_of(x, 16000, ring, **air) == []
    assert "does not fit" in said_of(x, 16000, ring)[0]


@pytest.mark.parametrize("gain_db", [-1, -40, 12])
def test_the_same_faults_are_found_at_any_level(gain_db, data):
    x, rate = soundfile.read(data / "troubles/talkers/bad_microphones.flac")
    said = said_of(x * 10 ** (gain_db / 20), rate, nf.load_array("respeaker6"))
    assert said == ["channel 2 is clipped or crackling, and left out."]


@given(st.floats(20, 7000), st.floats(1e-3, 10), st.integers(1, 5))
def test_a_tone_is_clipped_only_if_it_was(frequency, level, blocks):
    tone = np.sin(2 * np.pi * frequency * np.arange(16000) / 16000 + 0.3)
    swelling = np.sin(np.arange(16000) / 20) * np.linspace(0, 1, 16000)
    clipping = Clipping(2)
    for x in np.array_split(level * np.transpose([tone, swelling.clip(-0.6, 0.6)]), blocks):
        clipping.add(x)
    assert clipping.counts == pytest.approx([0, np.sum(abs(swelling) >= 0.6)], rel=0.02)


def test_each_talker_of_a_split_call_reaches_a_file(data):
    x, rate = soundfile.read(data / "troubles/talkers/split_call.flac")
    with pytest.warns(nf.RecordingWarning, match="each channel holds its own talker"):
        found = nf.separate_signal(x, rate, nf.line_array(2, 0.058))
    for channel in x.T:
        assert nf.db(found.other @ channel / (channel @ channel)) > -3


def test_two_seats_for_one_talker_draw_a_warning(data):
    file, board = data / "troubles/talkers/one_word.flac", nf.load_array("respeaker4")
    with warnings.catch_warnings(record=True, action="always") as said:
        nf.locate(file, board, seats=[40, 41, 160, 280])
    assert ["40 and 41 hear the same place" in str(each.message) for each in said] == [True]
