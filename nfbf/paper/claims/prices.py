"""What a fixed beam costs, and whether it still does what the paper's design is for."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space

from nfbf_core.beam import Beam
from nfbf_core.common import FloatArray
from nfbf_core.metrics import directivity_index, white_noise_gain

from ...measures import sidelobe_level
from ..verdicts import Price

_ANGLES = np.arange(181.0)
_CUTS = 12  # half-planes around the focus, in which sidelobes are sought
_FREQUENCIES = 10

# A repair may be this many dB worse than the paper's design. 3 dB is a factor of two in power, and
# 1 dB of directivity is a main lobe about a tenth wider.
_DIRECTIVITY_LOSS = 1.0
_SIDELOBE_RISE = 3.0
_NOISE_RISE = 3.0


def _cuts(beam: Beam) -> FloatArray:
    """Points on half circles from the focus to its opposite, shape (cuts, angles, 3)."""
    focus = np.asarray(beam.focus)
    turns = 2 * np.pi * np.arange(_CUTS) / _CUTS
    sideways = np.column_stack([np.cos(turns), np.sin(turns)]) @ null_space(focus[None]).T
    angles = np.radians(_ANGLES)[:, None]
    return np.cos(angles) * focus + np.sin(angles) * beam.distance * sideways[:, None]


def price(beams: Sequence[Beam], band: tuple[float, float]) -> Price:
    """The worst of each measure, over the band and over `beams`."""
    f = np.linspace(*band, _FREQUENCIES)
    directivity = min(directivity_index(beam, f).min() for beam in beams)
    noise = min(white_noise_gain(beam, f).min() for beam in beams)
    responses = np.concatenate([beam.response(_cuts(beam), f) for beam in beams])
    sidelobe = max(sidelobe_level(_ANGLES, cut) for by_angle in responses for cut in by_angle.T)
    return Price(
        round(float(directivity), 1),
        round(float(noise), 1),
        round(sidelobe, 1) if np.isfinite(sidelobe) else None,
    )


def losses(ours: Price, papers: Price) -> list[str]:
    """In words, each way in which `ours` gives up what the paper's design is for."""
    found = []
    if (loss := papers.directivity_index_db - ours.directivity_index_db) > _DIRECTIVITY_LOSS:
        found.append(f"it loses {loss:.1f} dB of directivity")
    if ours.highest_sidelobe_db is not None:
        if papers.highest_sidelobe_db is None:
            found.append("it has sidelobes, where the paper's design has none")
        elif (rise := ours.highest_sidelobe_db - papers.highest_sidelobe_db) > _SIDELOBE_RISE:
            found.append(f"its sidelobes are {rise:.1f} dB higher")
    if (rise := papers.white_noise_gain_db - ours.white_noise_gain_db) > _NOISE_RISE:
        found.append(f"it lets in {rise:.1f} dB more sensor noise")
    return found
