"""The beam of a whole recording, from files or from samples."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nfbf_core.beam import Beam, require_beam
from nfbf_core.common import FloatArray

from .._files import FilePath
from .._outputs import Outputs, is_standard_stream
from ..audio.audio_file import STANDARD_INPUT, warn
from ..audio.naming import Inputs, is_standard_input
from ..audio.pipes import PipedWav, require_piped_output, write_piped
from ..audio.replacing import not_a_beam
from ..audio.take import Samples
from ..audio.wording import naming_arguments
from ..audio.writing import write_audio
from ..beams.running import beam_output
from ..sources.tracking.walking_away import SHORTEST_WALK, WalkAwayCheck
from .conventions import is_ambisonic
from .piping import Piped
from .reading import Progress, Recording

Runnable = Beam  # a released name


def _prepared(recording: Recording, beam: Beam) -> tuple[Recording, Beam]:
    """A beam that learns gets the mended recording. A fixed one changes only if the user asks."""
    sound = recording.mended() if beam.recording_filter else recording
    return sound, beam.on(sound.heard_array(beam.distance))


@naming_arguments()
def enhance_signal(
    x: ArrayLike,
    fs: float,
    beam: Beam,
    *,
    engine: str = "recursive",
    band: ArrayLike | None = None,
    align: bool = False,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    reference: Sequence[int] | None = None,
    convention: str | None = None,
    **options: int,
) -> FloatArray:
    """`enhance` for samples in memory: shape (frames, channels) in, (frames,) out.

    A fixed beam takes any signal, such as a pulse on one channel. So of the checks on the channels,
    it warns only of uneven levels.
    """
    array, samples = require_beam(beam).array, np.asarray(x)
    if samples.shape == (0, array.channels) and not is_ambisonic(array):
        return np.empty(0)
    recording = Recording(
        Samples(x, fs),
        array,
        channels,
        gains_db,
        exclude=exclude,
        reference=reference,
        convention=convention,
    )
    if beam.recording_filter is None or not np.ptp(samples, axis=0).any():
        if not array.matched and (health := recording.examined()).uneven:
            recording.advise(health)
        recording.check_convention()
        sound, beam = recording, beam.on(recording.heard_array(beam.distance))
    else:
        sound, beam = _prepared(recording, beam)
    if reference:
        samples = sound.read(0, sound.frames) * sound.channel_map.gains
    elif not sound.channel_map.changes_nothing:  # this keeps double precision
        samples = sound.channel_map.apply(samples)
    pieces = beam_output(beam, [samples], len(samples), fs, engine, band, align, **options)
    return np.concatenate(list(pieces))


def enhance(
    inputs: Inputs,
    output: FilePath,
    beam: Beam,
    *,
    engine: str = "recursive",
    band: ArrayLike | None = None,
    align: bool = False,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    reference: Sequence[int] | None = None,
    join: bool = False,
    convention: str | None = None,
    bits: int | None = None,
    force: bool = False,
    progress: Progress = None,
    **options: int,
) -> None:
    """Write the beam of a recording: mono, as long as the input, at unit gain, with no latency.

    Parameters
    ----------
    inputs
        One multichannel file, a list of mono files in any order, or a folder of them. "-" is
        the standard input.
    output
        Its extension sets the format. It appears only when it is complete. "-" is a WAV on the
        standard output. From "-" to "-", a fixed beam writes as it reads.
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
        Channels that hold what the device itself plays. Their echo is removed first.
    join
        The inputs are consecutive parts of one take.
    convention
        Of Ambisonics: "ambix", "fuma" or "n3d". By default the header's, or else AmbiX.
    bits
        16, 24, or 32 for float, which is the default except in FLAC.
    force
        Replace `output` even if it is not a mono audio file. An input is never replaced.
    progress
        Called with the share that is done, from 0 to 1.
    """
    require_beam(beam)
    whole_input: AbstractContextManager[None] = nullcontext()
    if is_piped := is_standard_stream(output):
        require_piped_output()
    if is_piped and is_standard_input(inputs) and beam.recording_filter is None and not reference:
        Outputs([STANDARD_INPUT]).claim_standard_output()
        source = PipedWav()
        if source.layout:
            piped = Piped(source, beam, channels, gains_db, exclude, convention)
            beam, rate = beam.on(piped.array), piped.rate
            pieces = beam_output(beam, piped.blocks(), 0, rate, engine, band, align, **options)
            write_piped(pieces, rate, 1, bits, frames=None)
            return
        whole_input = source.whole_input()

    with whole_input:
        recording = Recording(
            inputs,
            beam.array,
            channels,
            gains_db,
            exclude=exclude,
            reference=reference,
            join=join,
            convention=convention,
        )
    outputs = Outputs(recording.paths, force)
    if is_piped:
        outputs.claim_standard_output()
    else:
        outputs.claim(output, partial(not_a_beam, recording.paths))
    recording, beam = _prepared(recording, beam)
    blocks, frames, rate = recording.blocks(progress), recording.frames, recording.rate
    walk_check = None
    if frames >= SHORTEST_WALK * rate and beam.array.sensors > 1:
        walk_check = WalkAwayCheck(beam.array, rate, beam.speed_of_sound)
        blocks = walk_check.passing(blocks)
    pieces = beam_output(beam, blocks, frames, rate, engine, band, align, **options)
    if is_piped:
        write_piped(pieces, rate, 1, bits, frames)
    else:
        write_audio(output, pieces, rate, (frames, 1), bits, stamp=recording.stamp)
    if walk_check and (walk := walk_check.farthest(np.asarray(beam.focus))):
        warn(
            "the talker at the focus seems to walk away, and is {1:.0f}° from it at {0:.0f} s. The "
            "beam stays where it is aimed: nfbf separate follows a talker.".format(*walk)
        )
