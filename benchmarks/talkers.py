"""Whether `separate` gives the right files: first on real recordings, then on simulated ones."""

from itertools import combinations

import numpy as np
from pystoi import stoi

import nfbf as nf

from . import recorded
from .meetings import at_table, human_voices, meeting, taking_turns, walker, with_answers
from .recorded import LINE_SOURCES, WALK, azimuths_apart, data_folder
from .scenes import FS
from .timing import Table
from .turn_scores import cut_ends, error_rate, file_scores, matches, path_errors, separated

_ARRAYS = "respeaker4", "respeaker6", "uma8", "uma16", "ambix1", "em32"
_MEETINGS_EACH = 3


def boards() -> Table:
    """Real talkers on real arrays."""
    for take in recorded.SEATED:
        result = separated(*take.load(data_folder()))
        found = np.array([each.azimuth_deg for each in result.sources])
        off = [azimuths_apart(found, each).min() for each in take.azimuths_deg]
        yield {
            "Recording": take.file,
            "Talkers": len(off),
            "Files": result.count,
            "Azimuth error (°)": ", ".join(f"{each:.0f}" for each in off),
        }
    x, array, rate = WALK.load(data_folder())
    result, end = separated(x, array, rate), slice(*np.multiply(recorded.AFTER_THE_WALK, rate))
    errors = recorded.walk_errors(result.sources[0])
    level = nf.db(result.files[0][end].std() / x[end, 0].std())
    yield {
        "Recording": WALK.file,
        "Talkers": 1,
        "Files": result.count,
        "Azimuth error (°)": f"median {np.median(errors):.0f}, most {errors.max():.0f}; "
        f"the file ends {-level:.1f} dB below a microphone",
    }


def line() -> Table:
    """Two human voices at once, through the measured responses of a line of 32 microphones."""
    for seed, numbers in enumerate(combinations(LINE_SOURCES, 2)):
        x, array, voices = recorded.on_the_line(data_folder(), numbers, seed)
        result, ranges, leads = separated(x, array), [], []
        for own, number in enumerate(numbers):
            distance, angle = LINE_SOURCES[number]
            off = [
                np.linalg.norm(s.position - nf.spherical(distance, 90, angle))
                for s in result.sources
            ]
            index = int(np.argmin(off))
            ranges.append(f"{result.sources[index].range_m} for {distance}")
            leads.append(
                f"{recorded.lead_db(result.files[index], voices[own], voices[1 - own]):.0f}"
            )
        yield {
            "Sources": "{} and {}".format(*numbers),
            "Files": result.count,
            "Ranges (m)": ", ".join(ranges),
            "Each above the other (dB)": ", ".join(leads),
        }


def meetings() -> Table:
    """Simulated meetings of a minute, with human voices."""
    for number, name in enumerate(_ARRAYS):
        talkers, files, errors, rates, scores, cuts = 0, 0, [], [], [], []
        for seed in range(number * _MEETINGS_EACH, (number + 1) * _MEETINGS_EACH):
            scene = meeting(nf.load_array(name), data_folder(), seed)
            result = separated(scene.x, scene.array)
            talkers, files = talkers + len(scene.seats), files + result.count
            rates.append(error_rate(scene, result.turns))
            for talker, index, degrees in matches(scene, result.sources):
                errors.append(degrees)
                scores.append(file_scores(scene, talker, result.files[index]))
                cuts += cut_ends(scene, talker, result.files[index])
        leak, intelligibility, level = np.median(scores, axis=0)
        yield {
            "Array": name,
            "Talkers found": f"{len(errors)} of {talkers}",
            "Extra files": files - len(errors),
            "Error, median and most (°)": f"{np.median(errors):.0f}, {max(errors):.0f}",
            "DER (%)": ", ".join(f"{each:.0f}" for each in rates),
            "Leak (dB)": f"{leak:.0f}",
            "STOI": f"{intelligibility:.2f}",
            "Level (dB)": f"{level:+z.1f}",
            "Ends cut": f"{sum(cuts)} of {len(cuts)}",
        }


def words() -> Table:
    """One-word answers of people who say nothing else, in five simulated rooms for each board."""
    for number, name in enumerate(_ARRAYS[:3]):
        levels, own, extra = [], 0, 0
        for seed in range(5 * number, 5 * number + 5):
            scene = with_answers(nf.load_array(name), data_folder(), seed)
            result = separated(scene.x, scene.array)
            matched = {talker: index for talker, index, _ in matches(scene, result.sources)}
            extra += len(result.files) - len(matched)
            files = result.files if result.other is None else [*result.files, result.other]
            for talker in (2, 3):
                word = slice(*(round(FS * each) for each in scene.turns[talker][0]))
                heard = [nf.db(y[word].std() / scene.x[word, 0].std()) for y in files]
                levels.append(max(heard))
                own += bool(talker in matched and heard[matched[talker]] > -10)
        yield {
            "Array": name,
            "In a file of their own talker": f"{own} of {len(levels)}",
            "The weakest, in its best file (dB)": f"{min(levels):.1f}",
            "False talkers": extra,
        }


def walkers() -> Table:
    """A simulated walker at 12° a second on a uma8, while two seated talkers speak."""
    for seed in range(6):
        scene, path = walker(nf.load_array("uma8"), data_folder(), seed)
        result = separated(scene.x, scene.array)
        errors = [np.median(path_errors(scene.array, each, path)) for each in result.sources]
        y, clean = result.files[int(np.argmin(errors))], scene.clean[0]
        gain = stoi(clean, y, FS) - stoi(clean, scene.x[:, 0], FS)
        yield {
            "Seed": seed,
            "Files": result.count,
            "Median error of the path (°)": f"{min(errors):.1f}",
            "STOI above a microphone's": f"{gain:+.2f}",
        }


def pairs() -> Table:
    """Two talkers who take turns, 60° apart, in five simulated rooms."""
    lines = {"Two microphones 6 cm apart": [-3, 3], "Four in a line, 2 cm apart": [-3, -1, 1, 3]}
    for name, centimetres in lines.items():
        array, right = nf.array_from_positions(np.outer(centimetres, [0.01, 0, 0]), "open"), 0
        for seed in range(5):
            rng = np.random.default_rng(seed)
            seats = at_table(rng.uniform(0.9, 1.7, 2), rng.uniform(20, 100) + np.array([0, 60]))
            scene = taking_turns(array, seats, human_voices(data_folder(), seed), 20, rng)
            result = separated(scene.x, array)
            right += result.count == len(matches(scene, result.sources)) == 2
        yield {"Array": name, "Rooms with just their two files": f"{right} of 5"}
