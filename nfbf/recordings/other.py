"""The sound that is in no source's file: what could not be placed, and the sources left out."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from nfbf_core.common import FloatArray

from ..audio.audio_file import note
from ..sources.activity.coverage import Meter, lost_stretches
from ..sources.activity.spans import bridged
from ..sources.course import gain_around
from ..sources.findings import Findings
from ..sources.source import Turn
from .reading import Recording

_MOST_LISTED = 8  # stretches in one line


def _microphone(recording: Recording) -> Iterator[FloatArray]:
    """The first channel that is sound. For Ambisonics that is W."""
    return (block[:, 0] for block in recording.mended().blocks())


def unclaimed(recording: Recording, found: Findings, files: Sequence[Meter]) -> list[Turn]:
    """When the recording holds sound that the sources' `files` lack."""
    microphone = Meter(recording.rate)
    for samples in _microphone(recording):
        microphone.add(samples)
    lost = lost_stretches(microphone, files, partial(recording.is_residue, surely=False))
    stretches = bridged([*lost, *chain(*(each.turns for each in found.left_out))], 0)
    seconds = recording.frames / recording.rate
    return [(round(float(a), 3), round(min(float(b), seconds), 3)) for a, b in stretches]


def other_sound(recording: Recording, turns: Sequence[Turn]) -> Iterator[FloatArray]:
    """One microphone, turned down between `turns`."""
    done = 0
    for samples in _microphone(recording):
        yield samples * gain_around(turns, (done + np.arange(len(samples))) / recording.rate)
        done += len(samples)


def tell_of(turns: Sequence[Turn], where: str) -> None:
    """One line with the times."""
    times = ", ".join(f"{start:.1f} to {end:.1f} s" for start, end in turns[:_MOST_LISTED])
    if len(turns) > _MOST_LISTED:
        times += f" and {len(turns) - _MOST_LISTED} more times"
    note(f"sound that no source's file holds is in {where}: {times}.", is_important=True)
