"""`separate` on simulated meetings, walkers and machines. The voices are human."""

import numpy as np
import pytest
from pystoi import stoi
from scipy import signal

import nfbf as nf
from benchmarks import meetings
from benchmarks.recorded import azimuths_apart
from benchmarks.scenes import FS
from benchmarks.turn_scores import (
    cut_ends,
    degrees_between,
    error_rate,
    file_scores,
    matches,
    path_errors,
    separated,
)
from nfbf.recordings import separate_signal


@pytest.mark.parametrize(("name", "seed"), [("respeaker4", 0), ("ambix1", 12)])
def test_each_talker_of_a_meeting_gets_a_clean_file(name, seed, data):
    scene = meetings.meeting(nf.load_array(name), data, seed)
    result = separated(scene.x, scene.array)
    found = matches(scene, result.sources)
    assert len(found) == len(result.sources) == len(scene.seats)
    assert max(degrees for *_, degrees in found) < 10
    assert all(each.path is None for each in result.sources)
    assert error_rate(scene, result.turns) < 12
    scores = [file_scores(scene, talker, result.files[index]) for talker, index, _ in found]
    leak, intelligibility, level = np.median(scores, axis=0)
    assert leak < -35 and intelligibility > 0.8 and abs(level) < 2
    assert sum(sum(cut_ends(scene, who, result.files[index])) for who, index, _ in found) <= 1


def test_a_walker_among_two_who_sit_keeps_one_file(data):
    scene, path = meetings.walker(nf.load_array("uma8"), data, 1, seconds=8, step=0.5)
    result = separated(scene.x, scene.array)
    [index] = [index for index, each in enumerate(result.sources) if each.path]
    assert len(result.sources) == 3
    assert (
        np.median(path_errors(scene.array, result.sources[index], path)) < 7.5
    )  # mostly of elevation
    times, _, azimuths = np.transpose(result.sources[index].path)
    true = np.interp(times, path[:, 0], np.unwrap(nf.to_spherical(path[:, 1:])[2], period=360))
    assert np.median(azimuths_apart(azimuths, true)) < 3
    clean = scene.clean[0]
    assert stoi(clean, result.files[index], FS) > stoi(clean, scene.x[:, 0], FS) + 0.18


@pytest.mark.parametrize("centimetres", [[-3, 3], [-3, -1, 1, 3]])
def test_a_short_line_parts_two_who_take_turns(centimetres, data, rng):
    array = nf.array_from_positions(np.outer(centimetres, [0.01, 0, 0]), "open")
    seats = meetings.at_table(np.array([1.1, 1.4]), np.array([50, 110]))
    scene = meetings.taking_turns(array, seats, meetings.human_voices(data, 0), 16, rng)
    sources = separated(scene.x, array).sources
    assert len(sources) == len(matches(scene, sources)) == 2


TIMES = np.arange(10 * FS) / FS
SEATS = meetings.at_table(np.array([1.2, 1.5]), np.array([70, 200]))


def fan(rng):
    return signal.lfilter([1], [1, -0.8], rng.standard_normal(TIMES.size))


def motor(rng):
    hum = sum(np.sin(2 * np.pi * 131 * k * TIMES + k * k) / k for k in range(1, 25))
    return hum + 0.3 * fan(rng)


def organ(rng):
    pitches = np.repeat(220 * 2 ** (rng.integers(0, 13, 10) / 12), FS)
    phases = 2 * np.pi * np.cumsum(pitches) / FS
    return sum(np.sin(k * chord * phases) / k for k in range(1, 9) for chord in (1, 1.26, 1.5))


def in_a_room(array, sounds, rng):
    place = meetings.Room(np.array([6.0, 5, 3]), 0.35, np.array([2.8, 2.3, 0.8]))
    parts = [
        place.hear(array, *each)[: TIMES.size, :-1] for each in zip(SEATS, sounds, strict=True)
    ]
    x = sum(part / part.std() for part in parts)
    return 0.02 * (x + 0.03 * rng.standard_normal(x.shape))


def in_order_of_seats(array, found):
    assert len(found) == 2
    off = degrees_between(array, SEATS, np.array([source.position for source, _ in found]))
    assert off.min(axis=1).max() < 20  # a ceiling's echo lifts a steady source on a flat array
    return [found[index][1] for index in off.argmin(axis=1)]


@pytest.mark.parametrize(
    ("name", "steady"), [("respeaker4", fan), ("uma8", organ), ("zylia", motor)]
)
def test_a_voice_is_gated_and_a_steady_source_beside_it_is_not(name, steady, data, rng):
    array, voice = nf.load_array(name), np.resize(meetings.human_voices(data, 0)[0], TIMES.size)
    x = in_a_room(array, [voice * ((TIMES < 4) | (TIMES > 7)), steady(rng)], rng)
    spoken, held = in_order_of_seats(array, separate_signal(x, FS, array))
    assert nf.db(spoken[5 * FS : 6 * FS].std() / spoken.std()) < -40
    levels = nf.db(held.reshape(20, -1).std(axis=1) / held.std())
    assert levels.min() > -10


@pytest.mark.parametrize("name", ["uma8", "zylia"])
def test_two_machines_get_two_files_and_their_echoes_none(name, rng):
    array = nf.load_array(name)
    found = separate_signal(in_a_room(array, [fan(rng), motor(rng)], rng), FS, array)
    spectra = signal.welch(np.array(in_order_of_seats(array, found)), FS, nperseg=FS)[1]
    assert all(source.seconds > 9.5 for source, _ in found)
    harmonics = 131 * np.arange(8, 25)
    in_fan, in_motor = np.median(spectra[:, harmonics] / spectra[:, harmonics + 60], axis=1)
    assert in_motor > 5 * in_fan
