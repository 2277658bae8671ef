"""The beam of a whole recording, from files or from samples."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from nfbf_core.arrays import AnyArray
from nfbf_core.beam import Beam, require_beam
from nfbf_core.common import FloatArray

from ..audio.audio_file import STANDARD_INPUT, note, warn
from ..audio.naming import Inputs, is_standard_input
from ..audio.pipes import PipedWav, require_piped_output, write_piped
from ..audio.replacing import BEAMS_SOFTWARE, not_a_beam
from ..audio.take import Samples
from ..audio.wording import naming_arguments
from ..audio.writing import write_audio
from ..beams.running import beam_output, side_by_side
from ..saving.files import FilePath
from ..saving.outputs import Outputs, is_standard_stream
from ..soundfield import BeamBank
from ..soundfield.checking import one_warning
from ..sources.tracking.walking_away import SHORTEST_WALK, WalkAwayCheck
from ..takes import ChannelOptions, advise, cancelled, checked_blocks, diagnosed, mended, opened
from ..takes.conventions import is_ambisonic
from ..takes.diagnosing import warn_of_convention
from ..takes.piping import piped
from ..takes.signals import Played, Progress

Runnable = Beam  # a released name


@dataclass(frozen=True)
class _Job:
    """A beam, or a bank of them, and how each is to run."""

    given: Beam | BeamBank
    engine: str
    band: ArrayLike | None
    align: bool
    options: dict[str, int]

    @property
    def beam(self) -> Beam:
        """The one beam, or the bank's design."""
        return self.given.beam if isinstance(self.given, BeamBank) else require_beam(self.given)

    @property
    def foci(self) -> FloatArray | None:
        """A bank's. With None, the output has no axis for them."""
        return np.asarray(self.given.foci) if isinstance(self.given, BeamBank) else None

    def output(
        self,
        array_at: Callable[[float], AnyArray],
        blocks: Iterable[FloatArray],
        frames: int,
        rate: float,
    ) -> Iterator[FloatArray]:
        """The output, piece by piece. `array_at` gives the array as heard from a range."""

        def run(beam: Beam, blocks: Iterable[FloatArray]) -> Iterator[FloatArray]:
            return beam_output(
                beam, blocks, frames, rate, self.engine, self.band, self.align, **self.options
            )

        if self.foci is None:
            return run(self.beam.on(array_at(self.beam.distance)), blocks)
        on_array = cache(lambda distance: self.beam.on(array_at(distance)))
        with one_warning():
            ranges = np.linalg.norm(self.foci, axis=1).round(9).tolist()
            beams = [replace(on_array(r), focus=f) for r, f in zip(ranges, self.foci, strict=True)]
            return side_by_side([partial(run, each) for each in beams], blocks)


@naming_arguments()
def enhance_signal(
    x: ArrayLike,
    fs: float,
    beam: Beam | BeamBank,
    *,
    engine: str = "recursive",
    band: ArrayLike | None = None,
    align: bool = False,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    reference: Played = None,
    convention: str | None = None,
    **options: int,
) -> FloatArray:
    """`enhance` for samples in memory.

    A fixed beam takes any signal, such as a pulse on one channel. So of the checks on the channels,
    it warns only of uneven levels and of a wrong preset.

    Parameters
    ----------
    x
        The recording, shape (frames, channels), in any unit.
    fs
        Its sample rate in Hz.
    beam, engine, band, align, channels, gains_db, exclude, reference, convention, options
        As in `enhance`.

    Returns
    -------
    The sound from the focus, as loud as a microphone at the centre would record it and with no
    latency. Its shape is (frames,), or (frames, foci) for a `BeamBank`.

    Examples
    --------
    >>> import numpy as np, nfbf as nf
    >>> array, focus = nf.load_array("em32"), nf.spherical(0.5, 90, 30)
    >>> tone = np.sin(2 * np.pi * np.arange(24000) / 24)
    >>> x = nf.simulate(array, focus, tone, 48000)
    >>> y = nf.enhance_signal(x, 48000, nf.Beamformer(array, focus))
    >>> round(y.std() / nf.simulate_centre(focus, tone, 48000).std(), 1).item()
    1.0
    """
    job, samples = _Job(beam, engine, band, align, options), np.asarray(x)
    array = job.beam.array
    if samples.shape == (0, array.channels) and not is_ambisonic(array):
        return np.empty(0 if job.foci is None else (0, len(job.foci)))
    picking = ChannelOptions(channels, gains_db, exclude, reference, convention)
    signals = cancelled(opened(Samples(x, fs), array, picking, job.beam.speed_of_sound))
    if job.beam.recording_filter and np.ptp(samples, axis=0).any():
        signals = mended(signals)
    elif not array.matched and ((health := diagnosed(signals)).uneven or health.better):
        advise(signals, health)
    else:
        warn_of_convention(signals)
    pieces = job.output(signals.heard_array, [signals.in_memory(samples)], len(samples), fs)
    return np.concatenate(list(pieces))


def enhance(
    inputs: Inputs,
    output: FilePath,
    beam: Beam | BeamBank,
    *,
    engine: str = "recursive",
    band: ArrayLike | None = None,
    align: bool = False,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    reference: Played = None,
    join: bool = False,
    convention: str | None = None,
    bits: int | None = None,
    force: bool = False,
    progress: Progress = None,
    **options: int,
) -> None:
    """Write the beam of a recording: as long as the input, at unit gain, with no latency.

    Parameters
    ----------
    inputs
        One multichannel file, a list of mono files in any order, or a folder of them. "-" is
        the standard input.
    output
        Its extension sets the format. It appears only when it is complete. "-" is a WAV on the
        standard output. From "-" to "-", a fixed beam writes as it reads.
    beam
        Any beam. A `BeamBank` gives a channel for each focus, in one pass over the recording. Each
        is exactly what the beam at that focus gives alone.
    engine, band, options
        As in the beam's `stream`. By default a `Beamformer` looks ahead, and is accurate from
        50 Hz to 20 kHz.
    align
        Also take out the delay of the floor's crossovers, so that the focus comes out with the
        waveform and timing that a microphone at the centre would record. An `AdaptiveBeam`
        always does.
    channels, gains_db
        The channels to use, in the array's order and counted from 1, and a gain for each.
    exclude
        Channels to leave out, counted as in the file and in the warnings. The beam is designed
        anew for the sensors that remain.
    reference
        What the device itself plays: the channels that hold it, or a file of any length and rate.
        It is aligned to the microphones, and its echo is removed first.
    join
        The inputs are consecutive parts of one take.
    convention
        Of Ambisonics: "ambix", "fuma" or "n3d". By default the header's, or else AmbiX.
    bits
        16, 24, or 32 for float, which is the default except in FLAC.
    force
        Replace `output` even if it is neither a mono audio file nor a bank's output. An input is
        never replaced.
    progress
        Called with the share that is done, from 0 to 1.
    """
    job = _Job(beam, engine, band, align, options)
    design, count = job.beam, 1 if job.foci is None else len(job.foci)
    picking = ChannelOptions(channels, gains_db, exclude, reference, convention, join)
    already_read = b""
    if is_piped := is_standard_stream(output):
        require_piped_output()
    if is_piped and is_standard_input(inputs):
        Outputs([STANDARD_INPUT]).claim_standard_output()
        if design.recording_filter or reference:
            cause = "--reference" if reference else "this beam"
            note(f"{cause} needs the whole recording, so nothing is written until the input ends.")
        elif (source := PipedWav()).layout:
            array, blocks = piped(source, design.array, picking, design.speed_of_sound)
            pieces = job.output(lambda _: array, blocks, 0, source.layout.rate)
            write_piped(pieces, source.layout.rate, count, bits, frames=None)
            return
        else:
            already_read = source.already_read

    signals = opened(inputs, design.array, picking, design.speed_of_sound, already_read)
    objection = partial(not_a_beam, signals.take.paths)
    Outputs(signals.inputs, force).claim_file_or_stream(output, objection)
    signals = cancelled(signals)
    if design.recording_filter:  # a fixed beam changes only if the user asks
        signals = mended(signals)
        blocks = signals.blocks(progress)
    else:
        blocks = checked_blocks(signals, progress)
    frames, rate, stamp = signals.frames, signals.rate, signals.take.stamp
    array_at, walk_check = cache(signals.heard_array), None
    if job.foci is None and frames >= SHORTEST_WALK * rate and signals.array.sensors > 1:
        walk_check = WalkAwayCheck(array_at(design.distance), rate, design.speed_of_sound)
        blocks = walk_check.passing(blocks)
    pieces = job.output(array_at, blocks, frames, rate)
    if is_piped:
        write_piped(pieces, rate, count, bits, frames)
    else:
        shape, software = (frames, count), BEAMS_SOFTWARE if count > 1 else ""
        write_audio(output, pieces, rate, shape, bits, software=software, stamp=stamp)
    if walk_check and (walk := walk_check.farthest(np.asarray(design.focus))):
        warn(
            "the talker at the focus seems to walk away, and is {1:.0f}° from it at {0:.0f} s. The "
            "beam stays where it is aimed: nfbf separate follows a talker.".format(*walk)
        )
