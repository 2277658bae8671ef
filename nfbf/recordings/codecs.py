"""Undo what a codec for surround sound did to the order of an array's channels."""

from collections.abc import Sequence

import numpy as np

from nfbf_core.common import SPEED_OF_SOUND

from ..audio.audio_file import note
from ..audio.take import Take
from ..sources import causes
from .channels import ChannelMap

_EXCERPTS = 8
_SHORTEST = 0.4  # s


def _explained(take: Take, channel_map: ChannelMap, picked: Sequence[int]) -> float:
    """How much of the sound one place explains, if these channels are the array's."""
    size = min(round(causes.EXCERPT * take.rate), take.frames)
    starts = np.unique(np.linspace(0, take.frames - size, _EXCERPTS).astype(int))
    excerpts = [take.read(at, size, list(picked)).astype(float) for at in starts.tolist()]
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
