"""What is wrong with a recording's channels, gathered as its blocks pass."""

from collections.abc import Sequence

import numpy as np

from nfbf_core.arrays import AnyArray
from nfbf_core.common import DENSITY, SPEED_OF_SOUND, FloatArray

from ..audio.audio_file import warn
from .consistency import Consistency
from .neighbours import Neighbours

_DEAD_DB = 30  # below the typical channel
_FULL_SCALE = 0.999, 1.001


class Diagnosis:
    """`names` are the channels as the user counts them, each perhaps followed by its file."""

    def __init__(self, array: AnyArray, rate: int, frames: int, names: Sequence[str]) -> None:
        self._array, self._rate, self._frames, self._names = array, rate, frames, names
        self._energy, self._at_full_scale, self._beyond = np.zeros((3, array.channels))
        self._consistency = Consistency(array, rate, frames)
        self._neighbours = Neighbours(array, rate)
        self.fits = True

    def add(self, x: FloatArray, start: int, title: str) -> None:
        """Take in the frames from `start` on, and refuse them if they are not finite."""
        peak = max(x.max(), -x.min())
        if not np.isfinite(peak):
            frame, index = np.argwhere(~np.isfinite(x))[0]
            raise ValueError(
                f"{title} holds NaN or infinity, first in channel {self._names[index]} at "
                f"{(start + frame) / self._rate:.3f} s."
            )
        if peak >= _FULL_SCALE[0]:
            self._at_full_scale += np.count_nonzero(abs(x) >= _FULL_SCALE[0], axis=0)
            self._beyond += np.count_nonzero(abs(x) > _FULL_SCALE[1], axis=0)
        varying = x.astype(float if peak > 1e12 else np.float32, copy=False) - x[0]
        self._energy += np.einsum("fc,fc->c", varying, varying) - varying.sum(axis=0) ** 2 / len(x)
        self._consistency.add(varying)
        self._neighbours.add(varying)

    @property
    def levels(self) -> FloatArray:
        """Each channel's RMS about its mean."""
        return np.sqrt(np.maximum(self._energy, 0) / self._frames)

    def report(self, gains: FloatArray) -> list[int]:
        """Warn of each fault, and return the channels that are better left out."""
        array = self._array
        levels = self.levels * array.pascals(DENSITY * SPEED_OF_SOUND)
        if not levels.any():
            warn("the recording is silent.")
            return []
        typical = np.median(levels[levels > 0]) * array.least_levels
        dead = np.flatnonzero(levels < typical * 10 ** (-_DEAD_DB / 20)).tolist()
        # A float file may pass full scale unharmed; one that stops exactly there was clipped.
        clipped = np.flatnonzero((self._at_full_scale >= 3) & (self._beyond == 0)).tolist()
        self._name(clipped, "clipped, which will blur the beam.")

        odd = self._consistency.odd_channels(gains, sorted({*dead, *clipped}))
        if odd is None:
            self.fits = False
            warn(
                f"the recording does not fit {array.name}, so beams and directions will be wrong. "
                "The channels may be rotated or in another order, or be Ambisonics; the capsules "
                "may be cardioids; or --array may name another microphone."
            )
            return []
        odd += self._neighbours.odd_channels(dead)
        advice = f"--exclude {','.join(self._names[c].split()[0] for c in sorted(dead + odd))}"
        self._name(dead, f"dead, which will blur the beam. Try {advice}.")
        self._name(
            odd,
            "at odds with the rest: inverted, noisy, far too loud or quiet, or swapped. "
            f"That will spoil the beam. Try {advice}.",
        )
        return sorted(dead + odd)

    def _name(self, channels: list[int], fault: str) -> None:
        if names := ", ".join(self._names[each] for each in channels):
            warn(
                f"channel {names} is {fault}"
                if len(channels) == 1
                else f"channels {names} are {fault}"
            )
