"""A sphere's raw capsules as AmbiX, from files or from samples."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nfbf_core.arrays import AnyArray
from nfbf_core.common import SPEED_OF_SOUND, FloatArray

from ..audio.naming import Inputs
from ..audio.pipes import require_piped_output, write_piped
from ..audio.replacing import not_made_by
from ..audio.take import Samples
from ..audio.wording import naming_arguments
from ..audio.writing import write_audio
from ..saving.files import FilePath
from ..saving.outputs import Outputs, is_standard_stream
from ..soundfield import checking
from ..soundfield.encoder import MAX_GAIN_DB, Band, Encoder, require_capsules
from ..takes import ChannelOptions, cancelled, checked_blocks, opened
from ..takes.signals import Played, Progress

_SOFTWARE = "nfbf encode"


@naming_arguments()
def encode_signal(
    x: ArrayLike,
    fs: float,
    array: AnyArray,
    *,
    order: int | None = None,
    max_gain_db: float = MAX_GAIN_DB,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    reference: Played = None,
    speed_of_sound: float = SPEED_OF_SOUND,
) -> FloatArray:
    """`encode` for samples in memory. It takes any signal, and makes no checks on the channels.

    Parameters
    ----------
    x
        The capsules' samples, shape (frames, channels).
    fs
        The sample rate in Hz.
    array, order, max_gain_db, channels, gains_db, exclude, reference, speed_of_sound
        As in `encode`.

    Returns
    -------
    AmbiX, shape (frames, (order + 1)²). float32 gives float32; other real types give float64.

    Examples
    --------
    >>> import numpy as np, nfbf as nf
    >>> array, tone = nf.load_array("em32"), np.sin(2 * np.pi * np.arange(24000) / 48)
    >>> x = nf.simulate(array, nf.spherical(3, 90, 60), tone, 48000)
    >>> w, y, z, x = nf.encode_signal(x, 48000, array, order=1).T
    >>> round(np.degrees(np.arctan2(w @ y, w @ x)))
    60
    """
    require_capsules(array)
    options = ChannelOptions(channels, gains_db, exclude, reference)
    signals = opened(Samples(x, fs), array, options, speed_of_sound)
    encoder = Encoder(signals.array, fs, order, max_gain_db, speed_of_sound)
    samples = cancelled(signals).in_memory(np.asarray(x))
    blocks = checking.checked_blocks(samples, signals.array.channels)
    return np.concatenate(list(encoder.encoded(blocks)))


def encode(
    inputs: Inputs,
    output: FilePath,
    array: AnyArray,
    *,
    order: int | None = None,
    max_gain_db: float = MAX_GAIN_DB,
    channels: Sequence[int] | None = None,
    gains_db: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    reference: Played = None,
    join: bool = False,
    speed_of_sound: float = SPEED_OF_SOUND,
    bits: int | None = None,
    force: bool = False,
    progress: Progress = None,
) -> list[Band | None]:
    """Write a recording as AmbiX, which is as long as the input and in time with it.

    The channels are in ACN order and SN3D scale. W is the pressure at the array's centre.

    Parameters
    ----------
    inputs, output, channels, gains_db, exclude, reference, join, bits, progress
        As in `enhance`.
    array
        A sphere, a measured array, or any other whose microphones do not lie in one plane.
    order
        By default the highest that the array can give.
    max_gain_db
        The most that a radial filter may amplify, from 0 to 60 dB. More widens each order's band
        towards the bass, and raises the noise there.
    speed_of_sound
        In m/s.
    force
        Replace `output` even if `encode` did not write it. An input is never replaced.

    Returns
    -------
    For each order from 0, the lowest and highest frequency in Hz at which it is usable, or None.
    """
    require_capsules(array)
    if is_piped := is_standard_stream(output):
        require_piped_output()
    options = ChannelOptions(channels, gains_db, exclude, reference, join=join)
    signals = opened(inputs, array, options, speed_of_sound)
    objection = partial(not_made_by, _SOFTWARE, None)
    Outputs(signals.inputs, force).claim_file_or_stream(output, objection)
    rate, frames = signals.rate, signals.frames
    encoder = Encoder(signals.array, rate, order, max_gain_db, speed_of_sound)
    pieces, count = encoder.encoded(checked_blocks(cancelled(signals), progress)), len(encoder.taps)
    if is_piped:
        write_piped(pieces, rate, count, bits, frames)
    else:
        shape = frames, count
        write_audio(output, pieces, rate, shape, bits, software=_SOFTWARE, stamp=signals.take.stamp)
    return encoder.bands
