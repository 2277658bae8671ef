"""The paper's settings, experiments and claims. The notebooks call these."""

from .costs import fft_cost, fir_cost, measure_latency, recursive_cost, table_one, whole_cost
from .mismatch import mismatched
from .orientations import turned_cuts
from .response_map import ResponseMap, measure_response_map, pulse_response
from .scene import (
    INTERFERERS,
    array_for,
    band_noise,
    predicted_coherence,
    record_scene,
    scene_positions,
)

__all__ = [
    "INTERFERERS",
    "ResponseMap",
    "array_for",
    "band_noise",
    "fft_cost",
    "fir_cost",
    "measure_latency",
    "measure_response_map",
    "mismatched",
    "predicted_coherence",
    "pulse_response",
    "record_scene",
    "recursive_cost",
    "scene_positions",
    "table_one",
    "turned_cuts",
    "whole_cost",
]
