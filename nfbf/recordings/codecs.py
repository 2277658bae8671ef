"""Undo what a codec for surround sound did to an array's channels, or name it."""

from collections.abc import Sequence

import numpy as np

from nfbf_core.common import SPEED_OF_SOUND, FloatArray

from ..audio.audio_file import note
from ..audio.take import Take
from ..sources import causes
from .channels import ChannelMap

_EXCERPTS = 8
_LEAST_TREBLE = 0.1  # of the median channel's
_SHORTEST = 0.4  # s


def _excerpts(take: Take, picked: Sequence[int]) -> list[FloatArray]:
    size = min(round(causes.EXCERPT * take.rate), take.frames)
    starts = np.unique(np.linspace(0, take.frames - size, _EXCERPTS).astype(int))
    return [take.read(at, size, list(picked)).astype(float) for at in starts.tolist()]


def bass_only(take: Take, picked: list[int]) -> int | None:
    """Which of the `picked` channels a codec has cut down to a subwoofer's band, if any."""
    if take.subwoofer is None or take.subwoofer not in picked:
        return None
    index = picked.index(take.subwoofer)
    treble = np.sum([np.sum(np.diff(x, axis=0) ** 2, axis=0) for x in _excerpts(take, picked)], 0)
    return index if treble[index] < _LEAST_TREBLE * np.median(treble) else None


def _explained(take: Take, channel_map: ChannelMap, picked: Sequence[int]) -> float:
    """How much of the sound one place explains, if these channels are the array's."""
    excerpts = _excerpts(take, picked)
    scores = causes.clarity_and_agreement(excerpts, take.rate, channel_map.array, SPEED_OF_SOUND)
    return float(scores.prod(axis=1).mean())


def settle_order(take: Take, channel_map: ChannelMap) -> None:
    """Where an Ogg file does not show its order, take the one that fits the array, and say so."""
    if len(take.orders) < 2:
        return
    best, reason = take.orders[0], "nothing shows which is right"
    if channel_map.array.outer_radius and take.frames > _SHORTEST * take.rate:
        as_read = take.orders[0].index

        def fit(order: list[int]) -> float:
            return _explained(take, channel_map, [as_read(order[c]) for c in channel_map.picked])

        best, reason = max(take.orders, key=fit), f"that fits {channel_map.array.name} better"
    take.set_order(best)
    taken = "as they are" if best == sorted(best) else "as sorted, and put them back"
    note(
        f"some encoders sort channels into the order of surround sound. nfbf took those of "
        f"{take.title} {taken}, since {reason}."
    )
