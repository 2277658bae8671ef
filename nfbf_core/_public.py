"""The names that `import nfbf_core` offers."""

from .arrays import (
    ALL_KINDS,
    ALL_PRESETS,
    AMBISONIC_PRESETS,
    KINDS,
    OPEN_PRESETS,
    PRESETS,
    AnyArray,
    Array,
    array_from_positions,
    load_array,
    uniform_array,
)
from .beam import Beam, DelayAndSum
from .common import DesignWarning
from .coordinates import great_circle, spherical, to_spherical
from .engines import Stream
from .engines.steerable import SteerableStream
from .method.beamformer import ENGINES, Beamformer
from .method.patterns import PATTERNS, pattern_weights
from .metrics import (
    beamwidth,
    coherence,
    db,
    diffuse_rejection,
    directivity_index,
    own_share,
    sidelobe_level,
    white_noise_gain,
    whole_delay,
)
from .simulation import simulate, simulate_blocks, simulate_centre

__all__ = [
    "ALL_KINDS",
    "ALL_PRESETS",
    "AMBISONIC_PRESETS",
    "ENGINES",
    "KINDS",
    "OPEN_PRESETS",
    "PATTERNS",
    "PRESETS",
    "AnyArray",
    "Array",
    "Beam",
    "Beamformer",
    "DelayAndSum",
    "DesignWarning",
    "SteerableStream",
    "Stream",
    "array_from_positions",
    "beamwidth",
    "coherence",
    "db",
    "diffuse_rejection",
    "directivity_index",
    "great_circle",
    "load_array",
    "own_share",
    "pattern_weights",
    "sidelobe_level",
    "simulate",
    "simulate_blocks",
    "simulate_centre",
    "spherical",
    "to_spherical",
    "uniform_array",
    "white_noise_gain",
    "whole_delay",
]
