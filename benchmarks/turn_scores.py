"""How the files of `separate` are scored on a meeting. The tests use these too."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from numpy.typing import NDArray
from pyannote.core import Annotation, Segment, Timeline
from pyannote.database.util import load_rttm
from pyannote.metrics.diarization import DiarizationErrorRate
from pystoi import stoi
from scipy.optimize import linear_sum_assignment

import nfbf as nf
from nfbf.recordings import Source, separate
from nfbf.sources.course import points_at
from nfbf_core.common import FloatArray

from .meetings import Meeting, Turn
from .scenes import FS

_FORGIVEN = 0.25  # s on each side of a turn's ends
_LEAK_MARGIN = 0.5  # s from a turn
_SAME_TALKER_DEG = 20
_SYLLABLE = 0.2  # s
_CUT_DB = -15


@dataclass(frozen=True)
class Separated:
    """What `separate` wrote, read back."""

    sources: list[Source]
    files: list[FloatArray]
    turns: Annotation
    other: FloatArray | None

    @property
    def count(self) -> int:
        """Of the files, with other.wav."""
        return len(self.files) + (self.other is not None)


def separated(x: FloatArray, array: nf.AnyArray, rate: int = FS) -> Separated:
    """With no options."""
    with TemporaryDirectory() as folder:
        take, rttm = Path(folder, "a take.wav"), Path(folder, "turns.rttm")
        soundfile.write(take, x, rate, "FLOAT")
        written = separate(take, Path(folder, "voices"), array, rttm_file=rttm)
        turns = load_rttm(rttm)["a_take"] if written else Annotation()
        other = None if written.other is None else soundfile.read(written.other)[0]
        files = [soundfile.read(path)[0] for path in written]
        return Separated([*written.values()], files, turns, other)


def degrees_between(array: nf.AnyArray, points: FloatArray, others: FloatArray) -> FloatArray:
    """In the angles that the array can tell."""
    return np.degrees(np.arccos(array.cosines(points, others)))


def matches(scene: Meeting, sources: list[Source]) -> list[tuple[int, int, float]]:
    """Each talker who was found, with their source and the degrees between the two."""
    if not sources:
        return []
    off = degrees_between(scene.array, scene.seats, np.array([each.position for each in sources]))
    pairs = zip(*linear_sum_assignment(off), strict=True)
    return [(a, b, off[a, b]) for a, b in pairs if off[a, b] < _SAME_TALKER_DEG]


def error_rate(scene: Meeting, turns: Annotation) -> float:
    """The diarisation error rate in per cent, with overlaps counted."""
    truth = Annotation()
    for talker, own in enumerate(scene.turns):
        for turn in own:
            truth[Segment(*turn), talker] = f"talker{talker}"
    whole = Timeline([Segment(0, len(scene.x) / FS)])
    return 100 * DiarizationErrorRate(collar=2 * _FORGIVEN)(truth, turns, uem=whole)


def _within(turns: list[Turn], frames: int, margin: float = 0) -> NDArray[np.bool_]:
    inside = np.zeros(frames, bool)
    for start, end in turns:
        inside[max(round((start - margin) * FS), 0) : round((end + margin) * FS)] = True
    return inside


def _level_db(y: FloatArray, clean: FloatArray) -> float:
    return float(nf.db(y @ clean / (clean @ clean)))


def file_scores(scene: Meeting, talker: int, y: FloatArray) -> tuple[float, float, float]:
    """The leak in dB; and within the talker's turns, the STOI and the level in dB."""
    turns = scene.turns[talker]
    inside, away = _within(turns, len(y)), ~_within(turns, len(y), _LEAK_MARGIN)
    clean, heard = scene.clean[talker][inside], y[inside]
    leak = nf.db(y[away].std() / heard.std()) if away.any() else np.nan
    return float(leak), float(stoi(clean, heard, FS)), _level_db(heard, clean)


def cut_ends(scene: Meeting, talker: int, y: FloatArray) -> list[bool]:
    """For the first and the last syllable of each turn, whether it has lost over 15 dB.

    Speech starts and ends where the talker's direct sound passes its own RMS.
    """
    clean, size, cut = scene.clean[talker], round(_SYLLABLE * FS), list[bool]()
    is_loud = abs(clean) > clean[_within(scene.turns[talker], len(y))].std()
    for turn in scene.turns[talker]:
        if (loud := np.flatnonzero(is_loud & _within([turn], len(y)))).size:
            ends = slice(loud[0], loud[0] + size), slice(max(loud[-1] - size, 0), loud[-1])
            cut += [float(nf.db(y[end].std() / clean[end].std())) < _CUT_DB for end in ends]
    return cut


def path_errors(array: nf.AnyArray, source: Source, path: FloatArray) -> FloatArray:
    """In degrees, at each row of the true `path`: a time, and x, y, z."""
    return degrees_between(array, path[:, 1:], points_at(source, path[:, 0])).diagonal()
