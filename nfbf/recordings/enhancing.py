"""The beam of a whole recording, from files or from samples."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nfbf_core.beam import Beam, require_beam
from nfbf_core.common import FloatArray, positive

from .._files import FilePath
from .._outputs import Outputs, is_standard_stream
from ..audio.audio_file import STANDARD_INPUT, warn
from ..audio.naming import Inputs, is_standard_input
from ..audio.pipes import PipedWav, require_piped_output, write_piped
from ..audio.replacing import not_a_beam
from ..audio.writing import write_audio
from ..beams.running import beam_output
from ..checks.spectra import band_spectra
from ..sources.lookout import SHORTEST_WALK, Lookout
from .conventions import check_convention, is_ambisonic, to_ambix
from .piping import Piped
from .reading import Progress, Recording

Runnable = Beam  # a released name


def enhance_signal(
    x: ArrayLike,
    fs: float,
    beam: Beam,
    *,
    engine: str = "recursive",
    band: ArrayLike | None = None,
    align: bool = False,
    convention: str | None = None,
    **options: int,
) -> FloatArray:
    """`enhance` for samples in memory: shape (frames, channels) in, (frames,) out."""
    samples, array = np.atleast_1d(x), require_beam(beam).array
    order, factors = to_ambix(convention, array)
    if is_ambisonic(array) and (samples.shape[1:] != (array.channels,) or not len(samples)):
        raise ValueError(f"x has shape {samples.shape}, not (frames, {array.channels}).")
    if convention not in (None, "ambix"):
        samples = samples[:, order] * factors

    def read(start: int, frames: int) -> FloatArray:
        return samples[start : start + frames]

    spectra = partial(band_spectra, read, len(samples), positive("fs", fs))
    beam = beam.on(array.as_recorded(spectra, beam.distance))
    if convention is None:
        check_convention("x", read, len(samples), fs, array)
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
    if is_piped and is_standard_input(inputs) and beam.recording_filter is None:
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
            join=join,
            convention=convention,
        )
    outputs = Outputs(recording.paths, force)
    if is_piped:
        outputs.claim_standard_output()
    else:
        outputs.claim(output, partial(not_a_beam, recording.paths))
    beam = beam.on(recording.heard_array(beam.distance))
    blocks, frames, rate = recording.blocks(progress), recording.frames, recording.rate
    lookout = None
    if frames >= SHORTEST_WALK * rate and beam.array.sensors > 1:
        lookout = Lookout(beam.array, rate, beam.speed_of_sound)
        blocks = lookout.passing(blocks)
    pieces = beam_output(beam, blocks, frames, rate, engine, band, align, **options)
    if is_piped:
        write_piped(pieces, rate, 1, bits, frames)
    else:
        write_audio(output, pieces, rate, (frames, 1), bits)
    if lookout and (walk := lookout.farthest(np.asarray(beam.focus))):
        warn(
            "the talker at the focus seems to walk away, and is {1:.0f}° from it at {0:.0f} s. The "
            "beam stays where it is aimed: nfbf separate follows a talker.".format(*walk)
        )
