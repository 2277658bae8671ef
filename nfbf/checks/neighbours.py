"""Microphones that are close together hear the same at low frequencies, whatever their gains."""

import numpy as np

from nfbf_core.arrays import AnyArray
from nfbf_core.common import FloatArray

from .lows import low_products, normalised

# Within this distance, any distant sound has a correlation above 0.7 between two.
_WITHIN = 0.1  # m
_ALIKE = 0.7
_UNLIKE = 0.2  # a channel that correlates less than this with agreeing neighbours is faulty
_LEAST_SECONDS = 0.2


class Neighbours:
    """The correlation between the channels of an array that has `neighbours`."""

    def __init__(self, array: AnyArray, rate: int) -> None:
        self._near, self._rate, self._frames = array.neighbours(_WITHIN), rate, 0
        self._covariance = np.zeros(self._near.shape)

    def add(self, x: FloatArray) -> None:
        """Take in a block of frames. Its first second is enough."""
        if self._near.any():
            self._covariance += low_products(x[: self._rate], self._rate)
            self._frames += min(len(x), self._rate)

    def odd_channels(self, known: list[int]) -> list[int]:
        """The channels, besides `known`, that are inverted or noisy among agreeing ones."""
        correlation, near, odd = normalised(self._covariance), self._near.copy(), []
        near[known], near[:, known] = False, False
        for channel in range(len(near) if self._frames > _LEAST_SECONDS * self._rate else 0):
            others = np.ix_(near[channel], near[channel])
            among = correlation[others][near[others]]
            agree = among.size and np.median(among) > _ALIKE
            if agree and np.median(correlation[channel, near[channel]]) < _UNLIKE:
                odd.append(channel)
        return odd
