"""A map of a beam's power, which needs the channels' spectra and no beam's output.

In a narrow band the beam is one vector w, and its power is ‖X·w‖², where X holds the band's
spectra as rows. The triangle R of X's QR decomposition gives the same norm with no more rows than
channels. It is the square root of the covariance, and so keeps twice as many digits.
"""

from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from nfbf_core.beam import Beam, require_beam
from nfbf_core.common import ComplexArray, FloatArray, frequency_band, positive

from .checking import checked_blocks, checked_points, one_warning
from .scanning import scan_weights

_FADE = 0.01  # s over which one segment gives way to the next
_SHORTEST_FFT = 0.08  # s, whose bins are as narrow as the sub-bands at 400 Hz
_LONGEST_SEGMENT = 0.25  # s
# Within a sub-band the weights count as constant. Its width is limited as a share of its frequency,
# for the slopes of the radial filters, and in radians of k·r, for the delays across the array.
_WIDTH_SHARE = 0.03
_WIDTH_RADIANS = 0.08
_ROWS_PER_CHANNEL = 16  # that a sub-band gathers before a QR decomposition shrinks them


def _segments(
    blocks: Iterable[FloatArray], edges: Iterator[int], overlap: int
) -> Iterator[tuple[FloatArray, float]]:
    """From each edge to the next with fades about both, and how many frames that is worth.

    The squares of two fades that overlap sum to 1, so every frame counts once.
    """
    rise = np.sin(np.pi / 2 * np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap) ** 2)
    waiting, half = iter(blocks), overlap // 2
    first = next(waiting, None)
    if first is None:
        raise ValueError("the input holds no samples.")
    held, start = np.pad(first, ((half, 0), (0, 0))), 0
    for stop in edges:
        size = stop - start
        while len(held) < size + overlap and (block := next(waiting, None)) is not None:
            held = np.concatenate([held, block])
        segment, is_last = held[: size + overlap], len(held) <= size + half
        taper = np.ones(len(segment), segment.dtype)
        if start:
            taper[:overlap] = rise[: len(taper)]
        else:
            taper[:half] = 0  # before the input starts
        if not is_last:
            taper[size:] *= rise[::-1][: len(taper) - size]
        yield segment * taper[:, None], float(taper @ taper)
        if is_last:
            return
        held, start = held[size:], stop


def _sub_bands(beam: Beam, band: tuple[float, float], spacing: float) -> list[slice]:
    """The bins of each sub-band, where bins lie `spacing` Hz apart."""
    radius = max(beam.array.outer_radius, 1e-9)
    widest = _WIDTH_RADIANS * beam.speed_of_sound / (2 * np.pi * radius) / spacing
    start, stop = int(np.ceil(band[0] / spacing)), int(band[1] / spacing) + 1
    if start >= stop:
        raise ValueError(f"band must be at least {spacing:.3g} Hz wide, to hold one frequency.")
    bands = []
    while start < stop:
        width = max(round(min(_WIDTH_SHARE * start, widest)), 1)
        bands.append(slice(start, min(start + width, stop)))
        start += width
    return bands


def _shrunk(rows: list[ComplexArray]) -> ComplexArray:
    """A matrix no taller than wide, which gives each vector the same norm as these rows do."""
    stacked = np.concatenate(rows)
    is_tall = len(stacked) > stacked.shape[1]
    return np.asarray(np.linalg.qr(stacked, mode="r")) if is_tall else stacked


def _energy(weights: ComplexArray, gathered: list[list[ComplexArray]]) -> FloatArray:
    """Σ ‖X·w‖² over the sub-bands, for each point."""
    energy = np.zeros(weights.shape[1])
    for band_weights, rows in zip(weights, gathered, strict=True):
        outputs = (band_weights @ _shrunk(rows).astype(np.complex64).T).view(np.float32)
        energy += np.einsum("pr,pr->p", outputs, outputs)
    return energy


def power_map(
    x: ArrayLike | Iterator[ArrayLike],
    fs: float,
    beam: Beam,
    points: ArrayLike,
    band: ArrayLike = (400, 4000),
    window: float | None = None,
) -> FloatArray:
    """The power of `beam`'s output if it were aimed at each point, in each window of time.

    Parameters
    ----------
    x
        The samples, shape (frames, channels). For a long recording, pass an iterator of such
        blocks, as `soundfile.blocks` gives. The memory then does not grow with the recording.
    fs
        The sample rate in Hz.
    beam
        Any beam. Its settings count, and its own focus does not.
    points
        x, y, z in metres from the array's centre, shape (..., 3): a sphere, a plane or a volume.
    band
        The lowest and the highest frequency that count, in Hz.
    window
        In seconds, at least 0.01. The last one may be shorter. By default it is all of `x`.

    Returns
    -------
    The mean square of the output, shape (windows, points), in the square of the unit of `x`. A
    source at a point gives the power that a microphone at the array's centre would record.

    Examples
    --------
    >>> import numpy as np, nfbf as nf
    >>> array, ring = nf.load_array("em32"), nf.spherical(0.5, 90, np.arange(360))
    >>> x = nf.simulate(array, ring[70], np.random.default_rng(0).normal(size=24000), 48000)
    >>> nf.power_map(x, 48000, nf.Beamformer(array, ring[0]), ring, window=0.25).argmax(axis=1)
    array([70, 70])
    """
    array, rate = require_beam(beam).array, positive("fs", fs)
    places, edges_hz = checked_points("points", points, array), frequency_band(band, rate)
    if window is not None and positive("window", window) < _FADE:
        raise ValueError(f"window must be at least {_FADE:g} s, not {window:g}.")
    seconds = window or _LONGEST_SEGMENT
    per_window = int(np.ceil(seconds / _LONGEST_SEGMENT))
    hop, overlap = seconds * rate / per_window, 2 * max(int(_FADE * rate / 2), 1)
    size = fft.next_fast_len(int(max(hop + 3 * overlap, _SHORTEST_FFT * rate)), real=True)

    bands = _sub_bands(beam, edges_hz, rate / size)
    centres = np.array([each.start + each.stop - 1 for each in bands]) / 2 * rate / size
    with one_warning():
        weights = scan_weights(beam, places, centres)

    blocks = checked_blocks(x, array.channels)
    edges = (round(index * hop) for index in count(1))
    powers, gathered, frames = [], [list[ComplexArray]() for _ in bands], 0.0
    for number, (segment, length) in enumerate(_segments(blocks, edges, overlap), 1):
        spectra, frames = fft.rfft(segment, size, axis=0), frames + length
        for bins, rows in zip(bands, gathered, strict=True):
            rows.append(spectra[bins].copy())
            if len(rows) * len(rows[-1]) > _ROWS_PER_CHANNEL * array.channels:
                rows[:] = [_shrunk(rows)]
        if window and number % per_window == 0:
            powers.append(_energy(weights, gathered) / frames)
            gathered, frames = [[] for _ in bands], 0.0
    if frames:
        powers.append(_energy(weights, gathered) / frames)
    return np.array(powers) * (2 / size)  # Parseval's theorem, with the negative frequencies
