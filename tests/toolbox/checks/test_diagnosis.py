"""Does a recording fit its array?"""

import re

import numpy as np
import pytest
import soundfile
from helpers import degrees_off

import nfbf as nf
from nfbf import recordings
from nfbf.checks.consistency import Consistency
from nfbf.recordings.simulating import SPEECH, read_sounds
from nfbf_core.coordinates import spiral
from nfbf_core.harmonics import real_harmonics

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
RATE, POINT, EM32 = 16000, nf.spherical(1, 70, 40), nf.load_array("em32")
VOICE = read_sounds([SPEECH["near"]], RATE)[:RATE, 0]


def record(array, rng, point=POINT, gain_db=0.5):
    gains = 10 ** (gain_db * rng.standard_normal(array.channels) / 20)
    return nf.simulate(array, point, VOICE, RATE, 30, rng) * gains


def locate(x, array=EM32, **options):
    soundfile.write("take.wav", 0.5 * x / abs(x).max(), RATE, "FLOAT")
    return recordings.locate("take.wav", array, **options)


def scaled(x, gain):
    return x * np.where(np.arange(x.shape[1]) == 6, gain, 1)


def swapped(x, first, second):
    x[:, [first - 1, second - 1]] = x[:, [second - 1, first - 1]]
    return x


FAULTS = {
    "inverted": (lambda x, noise: scaled(x, -1), "7"),
    "dead": (lambda x, noise: scaled(x, 0), "7"),
    "static": (lambda x, noise: scaled(x, 0) + noise, "7"),
    "noisy": (lambda x, noise: x + noise, "7"),
    "swapped neighbours": (lambda x, noise: swapped(x, 1, 2), "1, 2"),
    "swapped": (lambda x, noise: swapped(x, 7, 19), "7, 19"),
}


@pytest.mark.parametrize("name", ["em32", "zylia"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_capsule_is_named_and_makes_no_false_source(name, fault, rng):
    array, (spoil, named) = nf.load_array(name), FAULTS[fault]
    x = record(array, rng)
    noise = x.std() * rng.standard_normal(x.shape)
    with pytest.warns(recordings.RecordingWarning, match=rf" {named} (is|are).*left out") as caught:
        [found] = locate(spoil(x, noise - scaled(noise, 0)), array)
    assert len(caught) == 1
    assert degrees_off(found, POINT) < 3


@pytest.mark.parametrize(("name", "off_db"), [("em32", -40), ("em32", 10), ("zylia", 10)])
def test_a_capsule_that_only_has_the_wrong_level_is_evened_out(name, off_db, rng, caplog):
    array = nf.load_array(name)
    with caplog.at_level("INFO"):
        [found] = locate(scaled(record(array, rng), 10 ** (off_db / 20)), array)
    gains_db = re.search(r"channel 7 is far too.*--gains-db (\S+)\.", caplog.text)[1].split(",")
    assert float(gains_db[6]) == pytest.approx(-off_db, abs=3)
    assert degrees_off(found, POINT) < 3


@pytest.mark.parametrize(
    ("count", "warning"), [(5, "1, 7, 13, 19, 25 are.*left out"), (6, "does not fit em32")]
)
def test_up_to_five_faulty_capsules_are_named(count, warning, rng):
    x = record(EM32, rng)
    x[:, : 6 * count : 6] = x.std() * rng.standard_normal((len(x), count))
    with pytest.warns(recordings.RecordingWarning, match=warning):
        locate(x)


def test_exclude_counts_channels_as_the_warning_does(rng):
    x = np.column_stack([VOICE / 99, VOICE / 99, scaled(record(EM32, rng), -1)])
    soundfile.write("take.wav", 0.5 * x / abs(x).max(), RATE, "FLOAT")
    with pytest.warns(recordings.RecordingWarning, match="channel 9 is at odds") as caught:
        nf.enhance("take.wav", "out.wav", nf.Beamformer(EM32, POINT), channels=range(3, 35))
    named = int(re.search(r"--exclude (\d+)", str(caught[0].message))[1])
    [found] = locate(x, channels=range(3, 35), exclude=[named])
    assert degrees_off(found, POINT) < 2


def test_excluding_a_channel_of_a_vector_sensor_drops_the_sensor(array):
    rest = array.without([40])
    assert (rest.sensors, rest.channels) == (35, 70)
    np.testing.assert_allclose(
        rest.transfer(POINT, 900), np.delete(array.transfer(POINT, 900), [4, 40], axis=-1)
    )


def cardioids(rng):
    pressure, velocity = np.split(record(nf.load_array("em32", kind="vector"), rng), 2, axis=1)
    return pressure - 343 * 1.225 * velocity


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: np.roll(record(EM32, rng), 1, axis=1),
        lambda rng: np.roll(record(EM32, rng), 8, axis=1),
        lambda rng: np.outer(VOICE, real_harmonics(5, POINT)[:32]),
        cardioids,
    ],
    ids=["rotated by 1", "rotated by 8", "Ambisonics", "cardioids"],
)
def test_a_recording_of_another_kind_does_not_fit(make, rng):
    with pytest.warns(recordings.RecordingWarning, match="not fit.*rotated.*Ambisonics.*cardioids"):
        locate(make(rng), max_sources=1)


@pytest.mark.parametrize("radii", [1.3, 25])
@pytest.mark.parametrize("name", nf.PRESETS)
def test_gain_errors_of_1_db_get_no_warning_even_from_a_very_near_source(name, radii, rng):
    array = nf.load_array(name)
    point = POINT * radii * array.radius
    found = locate(record(array, rng, point, gain_db=1), array, max_sources=1)
    assert degrees_off(found[0], point) < 3


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("channel_2_inverted", "channel 2 is at odds"),
        ("channel_7_static", "channel 7 is at odds"),
        ("channels_rotated", "does not fit em32"),
    ],
)
def test_troubled_files_get_their_warnings_from_both_commands(data, name, warning):
    path, focus = data / f"troubles/audio/{name}.wav", nf.spherical(1, 90, 30)
    with pytest.warns(recordings.RecordingWarning, match=warning):
        recordings.enhance(path, "voice.wav", nf.Beamformer(EM32, focus))
    with pytest.warns(recordings.RecordingWarning, match=warning):
        found = recordings.locate(path, EM32)
    assert "rotated" in name or [degrees_off(each, focus) < 1 for each in found] == [True]


def test_the_field_that_an_array_is_checked_against_is_that_of_sources_a_metre_away():
    heard = EM32.transfer(spiral(2000), np.linspace(125, 125 * 2**0.5, 3)).reshape(-1, 32)
    expected = np.linalg.eigvalsh(heard.T @ heard.conj())[::-1]
    powers = Consistency(EM32, RATE, RATE)._bands[0].powers
    assert powers[:3] / powers[0] == pytest.approx(expected[:3] / expected[0], rel=0.01)
