"""The sound of each source that was found."""

from collections.abc import Generator
from contextlib import closing
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._common import FloatArray
from ..adaptive import AdaptiveBeam
from ..adaptive.several import Aim, Several
from ..sources.course import gate, openness, points_at
from ..sources.finding import Findings
from ..sources.source import Source
from .audio_file import warn
from .enhancing import BEAMS, beam_output
from .reading import Progress, Recording

Stretches = Generator[tuple[int, FloatArray], None, None]
"""A source's index, and the next samples of its sound."""


def _sounds(source: Source, steady: bool, times: FloatArray) -> NDArray[np.bool_]:
    return (openness(source, times) > 0) | steady


def _adaptive(recording: Recording, found: Findings, speed_of_sound: float, jobs: int) -> Stretches:
    """All the sources together, in one pass."""
    strongest = found.sources[0]
    array = recording.heard_array(strongest.focus[0])
    beam = AdaptiveBeam(array, strongest.position, speed_of_sound=speed_of_sound)
    aims = [
        Aim(partial(points_at, source), partial(_sounds, source, steady), steady)
        for source, steady in zip(found.sources, found.steady, strict=True)
    ]
    several = Several(beam.sampled(recording.rate), aims)
    for piece in several.filter(recording.blocks(), recording.frames, jobs):
        yield from enumerate(piece)


def _fixed(recording: Recording, found: Findings, speed_of_sound: float, beam: str) -> Stretches:
    """One source after the other."""
    for index, source in enumerate(found.sources):
        if source.path is not None:
            warn(f"source {index + 1} moves, and only --beam adaptive follows it.")
        array = recording.heard_array(source.focus[0])
        design = BEAMS[beam](array, source.position, speed_of_sound=speed_of_sound)
        blocks, frames, rate = recording.blocks(), recording.frames, recording.rate
        for samples in beam_output(design, blocks, frames, rate, align=True):
            yield index, samples


def voices(
    recording: Recording,
    found: Findings,
    beam: str,
    keep_pauses: bool,
    speed_of_sound: float,
    jobs: int,
    progress: Progress,
) -> Stretches:
    """Each source's sound, which is computed as it is read. Faulty channels are left out."""
    sound, done = recording.without_faults(), [0] * len(found.sources)
    if beam == "adaptive":
        stretches = _adaptive(sound, found, speed_of_sound, jobs)
    else:
        stretches = _fixed(sound, found, speed_of_sound, beam)
    with closing(stretches):  # which ends their threads
        for index, samples in stretches:
            if not keep_pauses and not found.steady[index]:
                times = (done[index] + np.arange(len(samples))) / sound.rate
                samples = samples * gate(found.sources[index], times)
            yield index, samples
            done[index] += len(samples)
            if progress:
                progress(sum(done) / len(done) / sound.frames)
