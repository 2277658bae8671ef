"""How clean the adaptive beam makes a voice, beside the default beam and two other toolboxes."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import nfbf as nf
from nfbf.recordings import separate_signal

from .peers import Values, auxiva_outputs, nara_wpe_channels
from .scenes import FS, HARD_TALKERS, Scene, in_room, metu, pink_target, seeded_room
from .timing import Table

EM32 = nf.load_array("em32")


def _measured() -> Iterator[tuple[str, Scene]]:
    if folder := os.environ.get("NFBF_TEST_DATA"):
        yield "METU, three talkers", metu(Path(folder, "measured/metu_em32"))


def _ways(scene: Scene) -> Iterator[tuple[str, Values]]:
    """Each output is computed only when it is asked for, so that it can be timed."""
    yield "modal beam", (modal := scene.through("modal"))
    yield "nara_wpe, then the modal beam", scene.through("modal", nara_wpe_channels(scene.x))
    yield "AuxIVA, its best output", max(auxiva_outputs(scene.x, 3, modal), key=scene.score)
    yield "adaptive beam", scene.through("adaptive")


def rivals() -> Table:
    """An em32 at 16 kHz, 12 s. The times include each design."""
    for name, scene in [("The hard room", in_room(EM32)), *_measured()]:
        started = time.perf_counter()
        for way, y in _ways(scene):
            speed, (sdr, stoi, _) = len(y) / FS / (time.perf_counter() - started), scene.score(y)
            yield {
                "Scene": name,
                "Method": way,
                "SI-SDR (dB)": f"{sdr:z.1f}",
                "STOI": f"{stoi:.3f}",
                "× real time": f"{speed:.0f}" if speed > 10 else f"{speed:.2g}",
            }
            started = time.perf_counter()


def rooms() -> Table:
    """Ten seeded rooms: the gain over the modal beam. `separate` gets no focus."""
    gains: dict[str, list[Values]] = {"enhance": [], "separate": []}
    strays = 0
    for seed in range(10):
        scene = seeded_room(EM32, seed)
        outputs = [("enhance", 0, scene.through("adaptive"))]
        for source, y in separate_signal(scene.x, FS, EM32):
            cosines = EM32.cosines(scene.talkers, source.position)
            if cosines.max() > np.cos(np.radians(15)):
                outputs.append(("separate", int(cosines.argmax()), y))
            else:
                strays += 1
        for command, talker, y in outputs:
            sdr, stoi, _ = scene.score(scene.through("modal", talker=talker), talker)
            gains[command].append(np.subtract(scene.score(y, talker), (sdr, stoi, 0)))
    for command, each in gains.items():
        sdr_gains, stoi_gains, levels = np.transpose(each)
        yield {
            "Command": command,
            "Talkers": len(each),
            "Files with no talker": strays * (command == "separate"),
            "SI-SDR, median and least (dB)": f"{np.median(sdr_gains):+.1f}, {sdr_gains.min():+.1f}",
            "STOI, median and least": f"{np.median(stoi_gains):+.2f}, {stoi_gains.min():+.2f}",
            "Level (dB)": f"{levels.min():+.1f} to {levels.max():+.1f}",
        }


def scenes() -> Table:
    """The hard room with one thing changed: SI-SDR in dB and STOI, and the target's level."""
    hard = in_room(EM32)
    cases = {
        "em32": hard,
        **{
            name: in_room(nf.load_array(name))
            for name in ("paper", "zylia", "respeaker6", "ambix1")
        },
        "The target alone": hard.alone(),
        "The target alone, with no room": in_room(EM32, HARD_TALKERS[:1], echoes=False),
        "Pink noise as the target": in_room(EM32, sounds=pink_target()),
    }
    for name, scene in cases.items():
        default, adaptive = (scene.score(scene.through(beam)) for beam in ("default", "adaptive"))
        yield {
            "Case": name,
            "Default beam": "{:z.1f}, {:.3f}".format(*default),
            "Adaptive beam": "{:z.1f}, {:.3f}".format(*adaptive),
            "Its level (dB)": f"{adaptive[2]:+z.1f}",
        }
