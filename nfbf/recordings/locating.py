"""The sources in a recording: where they are, and when they sound."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from nfbf_core.arrays import AnyArray
from nfbf_core.common import SPEED_OF_SOUND

from ..audio.naming import Inputs
from ..audio.take import Samples
from ..audio.wording import naming_arguments
from ..saving.files import FilePath, all_or_none, replacing
from ..saving.outputs import Outputs
from ..sources.activity.turns import LONGEST_PAUSE
from ..sources.doa.pursuit import GRID
from ..sources.doa.srp import Estimates
from ..sources.doa.survey import Survey
from ..sources.findings import Findings, as_findings, pursued
from ..sources.source import Source
from ..takes import ChannelOptions, cancelled, mended, opened
from ..takes.signals import Played, Progress
from .reading import Recording
from .reports import Reports, claim_picture
from .searching import MAX_SOURCES, Explain, Wanted, jobs_for, search, source_limit, surveyed
from .stages import Stages

__all__ = [
    "GRID",
    "Source",
    "find_in",
    "find_sources",
    "jobs_for",
    "locate",
    "locate_signal",
    "source_limit",
    "survey_recording",
]


def find_sources(survey: Survey, most: int = 4) -> list[Source]:
    """Up to `most` sources of a survey, strongest first. It has no time, so they have no turns."""
    candidates, more = pursued(survey, most, 0)
    found = as_findings(survey.field, candidates, Estimates.none(), more)
    return [replace(each, turns=()) for each in found.sources]


def survey_recording(
    recording: Recording,
    band: ArrayLike | None = None,
    speed_of_sound: float = SPEED_OF_SOUND,
    progress: Progress = None,
) -> Survey:
    """Read the whole recording, once it is mended. The default band ends at the array's limit."""
    return surveyed(recording.sound, band, speed_of_sound, progress)


def find_in(
    recording: Recording,
    max_sources: int = MAX_SOURCES,
    band: ArrayLike | None = None,
    speed_of_sound: float = SPEED_OF_SOUND,
    jobs: int | None = None,
    progress: Progress = None,
    explain: Explain = None,
) -> Findings:
    """What `locate` finds, with the direction estimates that it rests on."""
    wanted = Wanted(max_sources)
    return search(recording.sound, wanted, band, speed_of_sound, jobs, progress, explain)


@naming_arguments()
def locate_signal(
    x: ArrayLike,
    fs: float,
    array: AnyArray,
    *,
    max_sources: int = MAX_SOURCES,
    sources: int | None = None,
    seats: Sequence[float] | None = None,
    longest_pause: float = LONGEST_PAUSE,
    band: ArrayLike | None = None,
    speed_of_sound: float = SPEED_OF_SOUND,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    reference: Played = None,
    convention: str | None = None,
    jobs: int | None = None,
) -> list[Source]:
    """`locate` for samples in memory.

    Parameters
    ----------
    x
        The recording, shape (frames, channels), in any unit.
    fs
        Its sample rate in Hz.
    array, max_sources, sources, seats, longest_pause, band, speed_of_sound, jobs
        As in `locate`.
    channels, gains_db, exclude, reference, convention
        As in `enhance`.

    Returns
    -------
    A list of `Source`, strongest first.

    Examples
    --------
    >>> import numpy as np, nfbf as nf
    >>> array, noise = nf.load_array("uma8"), np.random.default_rng(0).normal(size=48000)
    >>> bursts = noise * (np.arange(48000) % 4000 < 2000)
    >>> x = nf.simulate(array, nf.spherical(1, 70, 120), bursts, 16000, snr_db=30)
    >>> [round(source.azimuth_deg) for source in nf.locate_signal(x, 16000, array)]
    [120]
    """
    wanted = Wanted(max_sources, sources, seats, longest_pause)
    options = ChannelOptions(channels, gains_db, exclude, reference, convention)
    signals = opened(Samples(x, fs), array, options, speed_of_sound)
    return search(mended(cancelled(signals, jobs)), wanted, band, speed_of_sound, jobs).sources


def locate(
    inputs: Inputs,
    array: AnyArray,
    *,
    max_sources: int = MAX_SOURCES,
    sources: int | None = None,
    seats: Sequence[float] | None = None,
    longest_pause: float = LONGEST_PAUSE,
    band: ArrayLike | None = None,
    speed_of_sound: float = SPEED_OF_SOUND,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    reference: Played = None,
    join: bool = False,
    convention: str | None = None,
    map_file: FilePath | None = None,
    rttm_file: FilePath | None = None,
    labels_file: FilePath | None = None,
    timeline_file: FilePath | None = None,
    recording_id: str | None = None,
    force: bool = False,
    jobs: int | None = None,
    progress: Progress = None,
    explain: Explain = None,
) -> list[Source]:
    """The sources in a recording, strongest first. Silence and diffuse noise give none.

    Parameters
    ----------
    inputs, channels, gains_db, exclude, reference, join, convention, progress
        As in `enhance`.
    array
        The one that made the recording, from `load_array`.
    max_sources
        If more are heard, the weakest are left out, with a warning.
    sources
        Exactly this many, with a warning if the recording shows another number.
    seats
        Azimuths in degrees. Each gets a source, in this order, with a warning if it stays silent.
    longest_pause
        The longest pause in seconds that stays within a turn.
    band
        The range in Hz to listen to.
    speed_of_sound
        In m/s.
    map_file, timeline_file
        Pictures to write, which need matplotlib: all directions, and direction against time.
    rttm_file, labels_file
        Where to write the turns as RTTM, and as Audacity's labels. "-" is the standard output.
    recording_id
        The recording's name in the RTTM. By default it comes from the files' names.
    force
        Let each of these replace a file of another kind than its own. An input is never replaced.
    jobs
        How many threads to work on. The result is the same for any number.
    explain
        If no source is found, and no warning says why, this is called with the likely cause.

    Returns
    -------
    A list of `Source`.
    """
    wanted = Wanted(max_sources, sources, seats, longest_pause)
    options = ChannelOptions(channels, gains_db, exclude, reference, convention, join)
    signals = opened(inputs, array, options, speed_of_sound)
    outputs = Outputs(signals.inputs, force)
    map_path = claim_picture("the map", map_file, outputs)
    reports = Reports(outputs, rttm_file, timeline_file, labels_file, recording_id)

    sound, stages = mended(cancelled(signals, jobs)), Stages(progress)
    report = stages.next(0.8 if map_path else 1)
    found = search(sound, wanted, band, speed_of_sound, jobs, report, explain)
    with all_or_none() as batch:
        reports.write(found, sound, batch)
        if map_path:
            from .. import plots

            survey = surveyed(sound, band, speed_of_sound, stages.next(1))
            marks = [each.focus[1:] for each in found.sources]
            with replacing(map_path, batch) as partial:
                plots.save(plots.direction_map(survey.score_map, marks), partial)
    return found.sources
