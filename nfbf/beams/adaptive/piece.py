"""The adaptive beam on one piece of sound."""

import numpy as np

from nfbf_core.beam import Beam
from nfbf_core.common import FloatArray

from .physics import Sampled
from .speech import speech_beam
from .target import can_learn, target
from .transform import analyse, frame_count, synthesise


class Learner:
    """All that `beam` knows at this sample rate before it has heard anything."""

    def __init__(self, beam: Beam, rate: float) -> None:
        physics = Sampled(beam, rate)
        self.hop, self._low, self._drifting = physics.hop, physics.low, beam.array.is_velocity
        steering = physics.steering(np.array([beam.focus]))
        weights = physics.fixed(steering)
        self._sharp, self._robust = physics.models(steering[..., 0], weights[..., 0])
        self._mixing = physics.mixing[physics.low].astype(np.complex64)
        self._fixed = physics.on_channels(weights)

    def output(self, x: FloatArray, peak: float) -> tuple[FloatArray, FloatArray]:
        """The target in `x`, and the powers that `target` gives. Those are 0 if it is too short."""
        always = np.zeros((1, frame_count(len(x), self.hop)), int)
        signals, (y,) = analyse(
            x, peak or 1, self.hop, self._drifting, self._mixing, self._fixed, always
        )
        powers: FloatArray = np.zeros(2)
        if can_learn(signals):
            heard = self._robust.whitened_powers(signals)
            y[self._low], powers = target(
                self._robust, signals, *heard, lambda: speech_beam(self._sharp, signals)
            )
        return peak * synthesise(y, self.hop), peak**2 * powers
