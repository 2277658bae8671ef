"""The sources in a recording: where they are, and when they sound."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from nfbf_core.arrays import AnyArray
from nfbf_core.common import SPEED_OF_SOUND, frequency_band, positive, whole

from .._files import FilePath, all_or_none, replacing
from .._outputs import Outputs
from .._pieces import PIECE, job_count
from ..audio.audio_file import warn
from ..audio.naming import Inputs
from ..sources.finding import Finder, Findings, findings, surveyed
from ..sources.frames import Framing, default_band
from ..sources.placing import place_together
from ..sources.search import GRID
from ..sources.source import Source
from ..sources.survey import Survey
from . import explaining
from .reading import Progress, Recording, Stages
from .reports import Reports, claim_picture

__all__ = ["GRID", "Source", "find_in", "find_sources", "locate", "survey_recording"]

Explain = Callable[[str], None] | None

MAX_SOURCES = 8
_MOST_ALLOWED = 32
_SHORTEST_VOTE = 1.5  # s; a shorter clip has no turns, and one covariance holds all of it


def source_limit(max_sources: object) -> int:
    """`max_sources`, checked. Ask before a long recording is read."""
    return whole("max_sources", max_sources, 1, _MOST_ALLOWED)


def jobs_for(recording: Recording, jobs: int | None) -> int:
    """`jobs`, or as many as there are cores and memory for.

    A piece is held as samples, as spectra up to 8 kHz, and as each source's output. The bytes for
    each are rounded up from measurements.
    """
    channels, rate = recording.array.channels, recording.rate
    each_second = 12 * channels * rate + 64 * channels * min(rate, 16000) + 500 * rate
    return job_count(jobs, 1.5 * PIECE * each_second)


def find_sources(survey: Survey, most: int = 4) -> list[Source]:
    """Up to `most` sources of a survey, strongest first. It has no time, so they have no turns."""
    return [replace(each, turns=()) for each in surveyed(survey, most, 0).sources]


def survey_recording(
    recording: Recording,
    band: ArrayLike | None = None,
    speed_of_sound: float = SPEED_OF_SOUND,
    progress: Progress = None,
) -> Survey:
    """Read the whole recording. The default band ends where the array starts to alias.

    A faulty channel would look like a source, so if there is one, it reads again without it.
    """
    array, c = recording.heard_array(), positive("speed_of_sound", speed_of_sound)
    if band is None:
        high = min(array.locating_frequency(c), 6000, 0.45 * recording.rate)
        band = min(300, high / 4), high
    edges = frequency_band(band, recording.rate)
    survey = Survey(recording.blocks(progress), recording.rate, array, edges, c)
    sound = recording.without_faults()
    if sound is not recording:
        survey = Survey(sound.blocks(progress), sound.rate, sound.heard_array(), edges, c)
    return survey


def _voted(
    recording: Recording, band: ArrayLike | None, c: float, jobs: int, stages: Stages
) -> Findings:
    """Both passes. If the first shows a faulty channel, it is repeated without that."""
    rate = recording.rate
    edges = default_band(recording.array, rate, c) if band is None else frequency_band(band, rate)

    def finder_for(sound: Recording) -> Finder:
        return Finder(Framing(sound.heard_array(), rate, edges, c), sound.frames, jobs)

    finder = finder_for(recording)
    poll = finder.poll(recording.blocks(), stages.next(0.45))
    if (sound := recording.without_faults()) is not recording:
        finder = finder_for(sound)
        poll = finder.poll(sound.blocks(), stages.next(0.45))
    candidates, more = finder.candidates(poll)
    if candidates:
        finder.follow(sound.blocks(), candidates, stages.next(0.95))
        place_together([each for each in candidates if each.turns], poll.everything)
    return findings(finder.field, candidates, poll.votes, more)


def _warn_of_more(found: Findings, most: int) -> None:
    if (count := len(found.sources)) > most:
        warn(
            f"{count} sources were heard, but only the strongest {most} can be kept. "
            f"Try --max-sources {min(count, _MOST_ALLOWED)}."
        )
    elif found.more:
        warn(
            f"more sources seem to sound all the time than the {sum(found.steady)} that this array "
            "can tell apart. Each file may hold some of them."
        )


def find_in(
    recording: Recording,
    max_sources: int = MAX_SOURCES,
    band: ArrayLike | None = None,
    speed_of_sound: float = SPEED_OF_SOUND,
    jobs: int | None = None,
    progress: Progress = None,
    explain: Explain = None,
) -> Findings:
    """What `locate` finds, with the votes that it rests on."""
    most, c = source_limit(max_sources), positive("speed_of_sound", speed_of_sound)
    jobs, stages = jobs_for(recording, jobs), Stages(progress)
    seconds = recording.frames / recording.rate
    with threadpool_limits(1):  # the result then depends on no count of threads
        found = _voted(recording, band, c, jobs, stages) if seconds >= _SHORTEST_VOTE else None
        if found is None or not found.sources:
            survey = survey_recording(recording, band, c, stages.next(0.95))
            whole_sound = surveyed(survey, max(most, MAX_SOURCES), seconds)
            found = whole_sound if found is None else replace(whole_sound, votes=found.votes)
        sound = recording.without_faults()
        excerpts = explaining.loud_excerpts(sound)
        fault = explaining.fault(sound, excerpts, c)
    stages.next(1)(1)
    if fault:
        warn(fault)
    elif explain and not found.sources:
        explain(explaining.why_nothing(recording, excerpts))
    if recording.fits and not fault:  # or else the count means nothing
        _warn_of_more(found, most)
    return replace(found, sources=found.sources[:most], steady=found.steady[:most])


def locate(
    inputs: Inputs,
    array: AnyArray,
    *,
    max_sources: int = MAX_SOURCES,
    band: ArrayLike | None = None,
    speed_of_sound: float = SPEED_OF_SOUND,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    join: bool = False,
    convention: str | None = None,
    map_file: FilePath | None = None,
    rttm_file: FilePath | None = None,
    timeline_file: FilePath | None = None,
    force: bool = False,
    jobs: int | None = None,
    progress: Progress = None,
    explain: Explain = None,
) -> list[Source]:
    """The sources in a recording, strongest first. Silence and diffuse noise give none.

    The arguments that are not listed here are as in `enhance`.

    Parameters
    ----------
    max_sources
        If more are heard, the weakest are left out, with a warning.
    band
        The range in Hz to listen to.
    map_file, timeline_file
        Pictures to write, which need matplotlib: all directions, and direction against time.
    rttm_file
        Where to write the turns as RTTM. "-" is the standard output.
    force
        Let each of these replace a file of another kind than its own. An input is never replaced.
    jobs
        How many threads to work on. The result is the same for any number.
    explain
        If no source is found, and no warning says why, this is called with the likely cause.
    """
    source_limit(max_sources)
    recording = Recording(
        inputs, array, channels, gains_db, exclude=exclude, join=join, convention=convention
    )
    outputs = Outputs(recording.paths, force)
    map_path = claim_picture("the map", map_file, outputs)
    reports = Reports(outputs, rttm_file, timeline_file)

    stages = Stages(progress)
    report = stages.next(0.8 if map_path else 1)
    found = find_in(recording, max_sources, band, speed_of_sound, jobs, report, explain)
    with all_or_none() as batch:
        reports.write(found, recording, batch)
        if map_path:
            from .. import plots

            survey = survey_recording(
                recording.without_faults(), band, speed_of_sound, stages.next(1)
            )
            marks = [each.focus[1:] for each in found.sources]
            with replacing(map_path, batch) as partial:
                plots.save(plots.direction_map(survey.score_map, marks), partial)
    return found.sources
