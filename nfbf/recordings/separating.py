"""Locate the sources of a recording, and give each one's sound by itself."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nfbf_core.arrays import AnyArray
from nfbf_core.common import SPEED_OF_SOUND, FloatArray

from ..audio.naming import Inputs
from ..audio.take import Samples
from ..audio.wording import naming_arguments
from ..audio.writing import audio_writer, require_bits, write_audio
from ..beams.channels import require_solvable
from ..beams.kinds import BEAMS
from ..saving.files import FilePath, all_or_none, as_path, output_folder
from ..saving.outputs import Outputs
from ..sources.activity.turns import LONGEST_PAUSE
from ..sources.source import Source
from ..spatial.meter import Meter
from ..spatial.threads import one_blas_thread
from ..takes import ChannelOptions, Signals, cancelled, mended, opened
from ..takes.signals import Played, Progress
from .folder import OTHER, SourceFolder, require_apart_from_capsules
from .other import other_sound, tell_of, turns_in, unclaimed
from .reports import Reports
from .searching import MAX_SOURCES, Explain, Wanted, jobs_for, search
from .stages import Stages
from .voices import Stretches, voices

_LOCATING = 0.35  # about its share of the time


class Separated(list[tuple[Source, FloatArray]]):
    """Each source, with its samples."""

    other: FloatArray | None = None
    """The sound that none of those holds, as in other.wav. None if there is none."""


class Written(dict[Path, Source]):
    """Each source's file, with the source."""

    other: Path | None = None
    """other.wav, if it was written."""


def _require_beam(beam: object, recording: Signals) -> None:
    if not isinstance(beam, str) or beam not in BEAMS:
        raise ValueError(f"beam {beam!r} is unknown. Choose from {', '.join(BEAMS)}.")
    if beam != "modal":
        require_solvable(recording.array, recording.rate)


def _deliver(
    sounds: Stretches, takers: Sequence[Callable[[FloatArray], None]], rate: int
) -> list[Meter]:
    """Give each source's samples to its taker. The result is their power."""
    meters = [Meter(rate) for _ in takers]
    with one_blas_thread(), closing(sounds):
        for index, samples in sounds:
            takers[index](samples)
            meters[index].add(samples)
    return meters


@naming_arguments()
def separate_signal(
    x: ArrayLike,
    fs: float,
    array: AnyArray,
    *,
    beam: str = "adaptive",
    max_sources: int = MAX_SOURCES,
    sources: int | None = None,
    seats: Sequence[float] | None = None,
    longest_pause: float = LONGEST_PAUSE,
    speed_of_sound: float = SPEED_OF_SOUND,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    reference: Played = None,
    convention: str | None = None,
    keep_pauses: bool = False,
    jobs: int | None = None,
) -> Separated:
    """`separate` for samples in memory.

    Parameters
    ----------
    x
        The recording, shape (frames, channels), in any unit.
    fs
        Its sample rate in Hz.
    array, beam, max_sources, sources, seats, longest_pause, speed_of_sound, keep_pauses, jobs
        As in `separate`.
    channels, gains_db, exclude, reference, convention
        As in `enhance`.

    Returns
    -------
    A list of pairs: a `Source`, and its sound with shape (frames,). The list's attribute `other`
    holds any sound that is in none of them.

    Examples
    --------
    >>> import numpy as np, nfbf as nf
    >>> array, noise = nf.load_array("uma8"), np.random.default_rng(0).normal(size=48000)
    >>> bursts = noise * (np.arange(48000) % 4000 < 2000)
    >>> x = nf.simulate(array, nf.spherical(1, 70, 120), bursts, 16000, snr_db=30)
    >>> [(source, y)] = nf.separate_signal(x, 16000, array)
    >>> round(source.azimuth_deg), y.shape
    (120, (48000,))
    """
    wanted = Wanted(max_sources, sources, seats, longest_pause)
    options = ChannelOptions(channels, gains_db, exclude, reference, convention)
    signals = opened(Samples(x, fs), array, options, speed_of_sound)
    _require_beam(beam, signals)
    recording = mended(cancelled(signals, jobs))
    jobs = jobs_for(signals, jobs)
    found = search(recording, wanted, None, speed_of_sound, jobs)
    parts: list[list[FloatArray]] = [[] for _ in found.sources]
    sounds = voices(recording, found, beam, keep_pauses, speed_of_sound, jobs, None)
    meters = _deliver(sounds, [each.append for each in parts], recording.rate)
    result = Separated(zip(found.sources, map(np.concatenate, parts), strict=True))
    if lost := unclaimed(recording, found, meters):
        result.other = np.concatenate(list(other_sound(recording, lost)))
        tell_of(turns_in(lost), "the result's attribute other")
    return result


def separate(
    inputs: Inputs,
    folder: FilePath,
    array: AnyArray,
    *,
    beam: str = "adaptive",
    max_sources: int = MAX_SOURCES,
    sources: int | None = None,
    seats: Sequence[float] | None = None,
    longest_pause: float = LONGEST_PAUSE,
    speed_of_sound: float = SPEED_OF_SOUND,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    reference: Played = None,
    join: bool = False,
    convention: str | None = None,
    keep_pauses: bool = False,
    bits: int | None = None,
    rttm_file: FilePath | None = None,
    labels_file: FilePath | None = None,
    timeline_file: FilePath | None = None,
    recording_id: str | None = None,
    force: bool = False,
    jobs: int | None = None,
    progress: Progress = None,
    explain: Explain = None,
) -> Written:
    """Find the sources in a recording, and write a file for each.

    It writes source1.wav, source2.wav, … with the strongest first, and sources.json. Sound that
    rises clearly above the noise, but is in none of those files, goes to other.wav. It writes all
    of its files or none, and with no sound to write it changes nothing.

    Parameters
    ----------
    inputs, channels, gains_db, exclude, reference, join, convention, bits, progress
        As in `enhance`.
    folder
        Where to write. Only an earlier run's files are replaced or removed, if they are unchanged.
    array, max_sources, sources, seats, longest_pause, speed_of_sound, jobs, explain
        As in `locate`.
    beam
        A name that `nfbf enhance --beam` takes.
    keep_pauses
        Do not turn a talker's file down between their turns.
    rttm_file, labels_file, timeline_file, recording_id
        Further reports, as in `locate`.
    force
        Replace files even if they have been edited, or are of another kind. Never an input.

    Returns
    -------
    A dict from each file's path to its `Source`. Its attribute `other` is other.wav, or None.
    """
    place, wanted = (
        as_path("the folder", folder),
        Wanted(max_sources, sources, seats, longest_pause),
    )
    require_bits(bits)
    options = ChannelOptions(channels, gains_db, exclude, reference, convention, join)
    signals = opened(inputs, array, options, speed_of_sound)
    _require_beam(beam, signals)
    threads, stages, take = jobs_for(signals, jobs), Stages(progress), signals.take
    rate, shape, stamp = take.rate, (take.frames, 1), take.stamp
    if take.has_mono_files:
        require_apart_from_capsules(place, take.paths, force)

    with output_folder(place):
        outputs = Outputs(signals.inputs, force)
        target = SourceFolder(place, outputs)
        reports = Reports(outputs, rttm_file, timeline_file, labels_file, recording_id)

        recording, report = mended(cancelled(signals, jobs)), stages.next(_LOCATING)
        found = search(recording, wanted, None, speed_of_sound, threads, report, explain)
        written = Written((place / f"source{n}.wav", s) for n, s in enumerate(found.sources, 1))
        if not written and not unclaimed(recording, found, []):
            stages.next(1)(1)
            return written
        target.claim(written)

        sounds = voices(
            recording, found, beam, keep_pauses, speed_of_sound, threads, stages.next(1)
        )
        with all_or_none(target.earlier) as batch:
            with ExitStack() as files:
                writers = [
                    files.enter_context(audio_writer(path, rate, shape, bits, batch, stamp=stamp))
                    for path in written
                ]
                meters = _deliver(sounds, writers, rate)
            lost = unclaimed(recording, found, meters)
            if turns := turns_in(lost):
                target.claim([place / OTHER])
                sound = other_sound(recording, lost)
                write_audio(place / OTHER, sound, rate, shape, bits, batch, stamp=stamp)
            target.require_unchanged()  # a long run leaves time for an edit
            target.write_lists(written, turns, take.paths, batch)
            reports.write(found, recording, batch, turns)
    stages.next(1)(1)
    if turns:
        written.other = place / OTHER
        tell_of(turns, str(written.other))
    return written
