"""The paper does not say how its sensors are turned, so we try them turned every way."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from nfbf_core.common import FloatArray, whole
from nfbf_core.coordinates import great_circle
from nfbf_core.method.beamformer import Beamformer

ORIENTATIONS = 300


@lru_cache(maxsize=2)
def turned_beams(beam: Beamformer, orientations: int, seed: int) -> tuple[Beamformer, ...]:
    """The same design on copies of its array that are turned uniformly at random."""
    count, rng = whole("orientations", orientations, 1), np.random.default_rng(seed)
    turns = Rotation.from_quat(rng.standard_normal((count, 4))).as_matrix()
    return tuple(
        beam.on(replace(beam.array, directions=beam.array.directions @ turn)) for turn in turns
    )


def turned_cuts(
    beam: Beamformer,
    angles_deg: FloatArray,
    frequencies: FloatArray,
    orientations: int = ORIENTATIONS,
    seed: int = 0,
) -> FloatArray:
    """The analytic response's magnitude along one cut, shape (orientations, frequencies, angles).

    Turning the sensors under a fixed cut tries every cut of every orientation alike.
    """
    points, beams = great_circle(beam.focus, angles_deg), turned_beams(beam, orientations, seed)
    return np.array([abs(each.response(points, frequencies)).T for each in beams])
