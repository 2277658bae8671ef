"""The beam of a whole recording. A file has no latency budget, so this looks ahead."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal
from scipy.ndimage import gaussian_filter1d

from .._common import ComplexArray, FloatArray, positive
from .._files import FilePath, require_writable
from ..adaptive import AdaptiveBeam
from ..arrays import AnyArray, ModalArray
from ..beamformer import Beamformer
from ..coordinates import spiral
from ..engines import Stream
from ..fitted import GOALS, FittedBeam
from ..sources.lookout import SHORTEST_WALK, Lookout
from .audio_file import warn
from .naming import Inputs
from .reading import Progress, Recording
from .spectra import band_spectra
from .writing import write_audio

# For each engine: the band in Hz over which it can be accurate, the share of the sample rate that
# this band may reach, and its options.
_DEFAULTS: dict[str, tuple[float, float, float, dict[str, int]]] = {
    "recursive": (50, 20000, 0.44, {"lookahead": 16}),
    "fft": (100, 8000, 0.2, {"block": 8192}),
    "fir": (200, 4000, 0.2, {}),
}
Runnable = Beamformer | FittedBeam | AdaptiveBeam

BEAMS: dict[str, Callable[..., Runnable]] = {
    "modal": Beamformer,
    **{goal: partial(FittedBeam, goal=goal) for goal in GOALS},
    "adaptive": AdaptiveBeam,
}
"""What makes each beam from an array and a focus, by its name on the command line."""

_FLATTENING, _MOST_BOOST = 0.01, 30.0  # s of delay to allow for, and a factor
_TOLERATED = 10 ** (1 / 20)  # the gain above the aliasing frequency that is left alone


def default_beam(array: AnyArray) -> str:
    """The name of the paper's beam wherever that runs, and of the most directive one elsewhere."""
    return "modal" if isinstance(array, ModalArray) else "directivity"


def _runnable(beam: object) -> Runnable:
    if not isinstance(beam, Runnable):
        raise ValueError(
            f"beam must be a Beamformer, FittedBeam or AdaptiveBeam, not {type(beam).__name__}."
        )
    return beam


def _stream(
    beam: Beamformer | FittedBeam,
    rate: float,
    engine: str,
    band: ArrayLike | None,
    options: dict[str, int],
) -> Stream:
    if isinstance(beam, FittedBeam):
        others = [name for name in options if name != "lookahead"] + ["band"] * (band is not None)
        if others:
            raise ValueError(f"a fitted beam has no option {others[0]}; it takes lookahead.")
        return beam.stream(rate, engine, **options)
    low, high, share, defaults = _DEFAULTS.get(engine, _DEFAULTS["fir"])
    if band is None:
        band = low, min(high, rate * share)
    return beam.stream(rate, engine, band, **{**defaults, **options})


def aliasing_trim(stream: Stream, f: FloatArray) -> FloatArray:
    """The gain at each frequency that turns down what aliasing makes too loud."""
    beam, top = stream.beam, stream.sample_rate / 2
    aliasing = beam.array.aliasing_frequency(beam.speed_of_sound)
    if aliasing >= top:
        return np.ones(f.size)
    coarse = np.geomspace(aliasing, top, 2 + round(24 * np.log2(top / aliasing)))
    points = np.vstack([beam.focus, beam.distance * spiral(60)])
    powers = abs(4 * np.pi * beam.distance * stream.response(points, coarse)) ** 2
    loudest = gaussian_filter1d(np.maximum(powers[0], powers[1:].mean(axis=0)), 1)
    return np.interp(f, coarse, np.minimum(1, _TOLERATED / np.sqrt(loudest)), left=1)


def _equaliser(stream: Stream, align: bool) -> FloatArray:
    """Taps, centred on the middle one, for `aliasing_trim`.

    They restore what an encoder's roll-off takes from the focus. With `align` they also undo the
    crossovers' phase, and the sensors' lead on the centre.
    """
    beam, rate = stream.beam, stream.sample_rate
    longest = beam.group_delay(np.geomspace(1, 4000, 100)).max() if align else 0
    longest = longest if beam.array.is_nominal else max(longest, _FLATTENING)
    size = 2 * fft.next_fast_len(round(rate * (0.02 + 6 * longest)))
    f = fft.rfftfreq(size, 1 / rate)
    gain = aliasing_trim(stream, f).astype(complex)
    if not beam.array.is_nominal:
        at_focus = (
            abs(stream.response(beam.focus, np.maximum(f, 20))[0]) * 4 * np.pi * beam.distance
        )
        gain /= np.maximum(at_focus, 1 / _MOST_BOOST)
    if align:
        gain *= np.exp(-2j * np.pi * f * beam.lead) / beam.all_pass(f)
    taps = np.roll(fft.irfft(gain), size // 2)[1:]
    return taps * signal.windows.tukey(taps.size, 0.5)


def _enhanced(blocks: Iterable[FloatArray], stream: Stream, align: bool) -> Iterator[FloatArray]:
    """As many samples as went in: the delay is dropped at the start and flushed at the end."""
    taps = _equaliser(stream, align)
    to_drop, overlap = stream.latency + taps.size // 2, np.zeros(taps.size - 1)
    for x in chain(blocks, [np.zeros((to_drop, stream.channels), np.float32)]):
        if len(x):
            y = signal.oaconvolve(stream.process(x).astype(float), taps)
            y[: overlap.size] += overlap
            yield y[to_drop : len(x)]
            to_drop, overlap = max(to_drop - len(x), 0), y[len(x) :]


def beam_output(
    beam: Runnable,
    blocks: Iterable[FloatArray],
    frames: int,
    rate: float,
    engine: str = "recursive",
    band: ArrayLike | None = None,
    align: bool = False,
    **options: int,
) -> Iterator[FloatArray]:
    """The output of any kind of beam for `frames` in `blocks`, piece by piece."""
    if not isinstance(beam, AdaptiveBeam):
        return _enhanced(blocks, _stream(beam, rate, engine, band, options), align)
    if others := [*options] + ["band"] * (band is not None) + ["engine"] * (engine != "recursive"):
        raise ValueError(f"the adaptive beam runs on no engine, so it has no option {others[0]}.")
    return beam.filter(blocks, frames, rate)


def enhance_signal(
    x: ArrayLike,
    fs: float,
    beam: Runnable,
    *,
    engine: str = "recursive",
    band: ArrayLike | None = None,
    align: bool = False,
    **options: int,
) -> FloatArray:
    """`enhance` for samples in memory: shape (frames, channels) in, (frames,) out."""
    samples = np.atleast_1d(x)

    def spectra() -> tuple[FloatArray, FloatArray, ComplexArray]:
        if samples.ndim != 2 or samples.shape[1] != beam.array.channels or not len(samples):
            raise ValueError(f"x has shape {samples.shape}, not (frames, {beam.array.channels}).")
        return band_spectra(lambda at, n: samples[at : at + n], len(samples), positive("fs", fs))

    beam = _runnable(beam).on(beam.array.as_recorded(spectra, beam.distance))
    pieces = beam_output(beam, [samples], len(samples), fs, engine, band, align, **options)
    return np.concatenate(list(pieces))


def enhance(
    inputs: Inputs,
    output: FilePath,
    beam: Runnable,
    *,
    engine: str = "recursive",
    band: ArrayLike | None = None,
    align: bool = False,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    join: bool = False,
    bits: int | None = None,
    progress: Progress = None,
    **options: int,
) -> None:
    """Write the beam of a recording: mono, as long as the input, at unit gain, with no latency.

    Parameters
    ----------
    inputs
        One multichannel file, a list of mono files in any order, or a folder of them.
    output
        Its extension sets the format. It appears only when it is complete.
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
    bits
        16, 24, or 32 for float, which is the default except in FLAC.
    progress
        Called with the share that is done, from 0 to 1.
    """
    recording = Recording(
        inputs, _runnable(beam).array, channels, gains_db, exclude=exclude, join=join
    )
    require_writable(output, recording.paths)
    beam = beam.on(recording.heard_array(beam.distance))
    blocks, frames, rate = recording.blocks(progress), recording.frames, recording.rate
    lookout = None
    if frames >= SHORTEST_WALK * rate and beam.array.sensors > 1:
        lookout = Lookout(beam.array, rate, beam.speed_of_sound)
        blocks = lookout.passing(blocks)
    pieces = beam_output(beam, blocks, frames, rate, engine, band, align, **options)
    write_audio(output, pieces, rate, (frames, 1), bits)
    if lookout and (walk := lookout.farthest(np.asarray(beam.focus))):
        warn(
            "the talker at the focus seems to walk away, and is {1:.0f}° from it at {0:.0f} s. The "
            "beam stays where it is aimed: nfbf separate follows a talker.".format(*walk)
        )
