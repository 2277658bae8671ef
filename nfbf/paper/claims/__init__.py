"""The paper's quantitative claims, each checked against a measurement.

Where the paper gives a number, the tolerance is its rounding. Where it gives a word, the
tolerance is our reading of the word: "≈ 0", "about" and "agrees" are 1 %, "significantly" is
6 dB, and "close to unity" is 0.9.
"""

from .beam import pattern_claims, response_claims
from .performance import coherence_claims, cost_claims
from .ranges import range_claims
from .repairs import with_repairs
from .structures import structure_beams, structure_claims
from .theory import filter_claims, physics_claims

__all__ = [
    "coherence_claims",
    "cost_claims",
    "filter_claims",
    "pattern_claims",
    "physics_claims",
    "range_claims",
    "response_claims",
    "structure_beams",
    "structure_claims",
    "with_repairs",
]
