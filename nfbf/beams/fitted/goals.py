"""What a fitted beam is asked for, and the best weights for that at each frequency by itself.

Every goal is a list of sources, each with a wanted gain t and an importance a. With h their
channels and d those of the focus, the weights w minimise

    Σ a·|h·w − t|² + λ·‖w‖²    under    d·w = 1,

and the loading λ is the least that keeps the white-noise gain 1/‖w‖² above its floor.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nfbf_core.beam import Beam
from nfbf_core.common import ComplexArray, FloatArray

GOALS = ("directivity", "pattern", "point")

LEAST_LOADING = 1e-10  # keeps the equations solvable; it allows a WNG of about −80 dB
_MOST_LOADING = 1e4  # far above the diffuse power, so the weights are the quietest


@dataclass(frozen=True, eq=False)
class Sources:
    """Points, and for each the wanted gain and its importance."""

    points: FloatArray
    wanted: FloatArray
    importance: FloatArray

    from_hz: float = 0.0
    """Below this the importance fades as f⁴, where insisting would only ripple the focus's gain."""


@dataclass(frozen=True, eq=False)
class Cost:
    """wᴴ·quadratic·w − 2·Re(linearᴴ·w) + constant. The first axis of each is frequency."""

    focus: ComplexArray
    quadratic: ComplexArray
    linear: ComplexArray
    constant: FloatArray

    enough: float
    """A cost so low that nobody would hear a lower one."""

    def of(self, weights: ComplexArray) -> FloatArray:
        """The cost of these weights at each frequency."""
        pulled = (self.quadratic @ weights[..., None])[..., 0] - 2 * self.linear
        return np.sum(weights.conj() * pulled, axis=1).real + self.constant

    def mixed(self, mixing: FloatArray) -> "Cost":
        """The cost of weights on the signals that `mixing` makes of the channels."""
        quadratic = mixing @ self.quadratic @ mixing.T
        return Cost(
            self.focus @ mixing.T, quadratic, self.linear @ mixing.T, self.constant, self.enough
        )

    def at(self, which: NDArray[np.integer]) -> "Cost":
        """The cost at some of its frequencies."""
        parts = self.focus, self.quadratic, self.linear
        focus, quadratic, linear = (each[which] for each in parts)
        return Cost(focus, quadratic, linear, self.constant[which], self.enough)


class BeamWithCost(Beam):
    """A beam whose weights lower a `Cost`. That is all that its causal filters need to know."""

    goal: str
    min_wng_db: float | None

    @abstractmethod
    def cost(self, frequencies: ArrayLike) -> Cost:
        """The cost of weights on the channels, after their `channel_gains`."""


def least_loading(
    noise: Callable[[FloatArray], FloatArray],
    quietest: FloatArray,
    floor_db: float | None,
    steps: int = 24,
) -> FloatArray:
    """The least λ whose `noise` power keeps the floor, by bisection.

    Where no λ reaches the floor, the noise comes within 0.2 dB of the `quietest` possible.
    """
    low, high = np.full(quietest.shape, LEAST_LOADING), np.full(quietest.shape, _MOST_LOADING)
    if floor_db is None:
        return low
    most_noise = np.maximum(10 ** (-np.clip(floor_db, -300, 300) / 10), 10**0.02 * quietest)
    for _ in range(steps):
        middle = np.sqrt(low * high)
        noisy = noise(middle) > most_noise
        low, high = np.where(noisy, middle, low), np.where(noisy, high, middle)
    return high


def best_weights(cost: Cost, floor_db: float | None) -> tuple[ComplexArray, FloatArray]:
    """The weights, shape (frequencies, channels), and the loading λ that keeps the floor."""
    powers, axes = np.linalg.eigh(cost.quadratic)
    focus = np.einsum("fc,fcn->fn", cost.focus, axes)
    linear = np.einsum("fc,fcn->fn", cost.linear, axes.conj())

    def solve(loading: FloatArray) -> ComplexArray:
        inverse = 1 / (np.maximum(powers, 0) + loading[:, None])
        free, along = inverse * linear, inverse * focus.conj()
        missing = (1 - np.sum(focus * free, axis=1)) / np.sum(focus * along, axis=1)
        return free + missing[:, None] * along

    def noise(loading: FloatArray) -> FloatArray:
        return np.sum(abs(solve(loading)) ** 2, axis=1)

    loading = least_loading(noise, 1 / np.sum(abs(focus) ** 2, axis=1), floor_db)
    return np.einsum("fcn,fn->fc", axes, solve(loading)), loading
