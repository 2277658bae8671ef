"""The adaptive beam for one focus, on one piece of sound."""

from nfbf_core.beam import Beam
from nfbf_core.common import FloatArray

from .physics import Sampled
from .several import Aim, Several


class Learner:
    """All that `beam` knows at this sample rate before it has heard anything."""

    def __init__(self, beam: Beam, rate: float) -> None:
        physics = Sampled(beam, rate)
        self.hop, self._beams = physics.hop, Several(physics, [Aim.at(beam.focus)])

    def output(self, x: FloatArray, peak: float = 1.0) -> tuple[FloatArray, FloatArray]:
        """The target in `x`, and the powers of `Several.output`. It finds the `peak` by itself."""
        (y,), powers = self._beams.output(x)
        return y, powers
