"""Which foci of a modal beam can share their filters.

The radial filters depend on the range alone. The floor's crossovers also depend on the direction,
as far as the sensors lie unevenly: hardly at all on an em32, and much on a Zylia.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from nfbf_core.beam import Beam, ModalForm
from nfbf_core.common import FloatArray
from nfbf_core.engines.crossovers import Crossovers
from nfbf_core.engines.filters import FilterBank
from nfbf_core.floor import floor_frequencies, place_crossovers
from nfbf_core.harmonics import harmonic_orders, real_harmonics

Indices = NDArray[np.integer]

# Ranges this close count as one. An order u then errs by u times this, which is far below −50 dB.
_SAME_RANGE = 1e-5
_SAME_NOISE_DB = 0.9  # by which shared crossovers may change a focus's white-noise gain
_JUDGED_HZ = np.geomspace(50, 8000, 96)
_CANDIDATES = 4  # foci whose crossovers are tried for each group
_FOCI_AT_ONCE = 64


def order_of(form: ModalForm) -> int:
    """The highest order that the encoder has rows for."""
    return isqrt(len(form.encoder)) - 1


def harmonics_in_use(form: ModalForm) -> list[Indices]:
    """For each row of the bank's steering, the harmonics of its order."""
    orders = harmonic_orders(order_of(form))
    used = np.unique(orders[form.encoder.any(axis=1)])
    return [np.flatnonzero(orders == each) for each in used]


def steerings(form: ModalForm, foci: FloatArray) -> FloatArray:
    """The bank's steering matrix for each direction, shape (foci, rows, sensors)."""
    y = real_harmonics(order_of(form), foci)
    return np.stack([y[:, each] @ form.encoder[each] for each in harmonics_in_use(form)], axis=1)


def by_range(foci: FloatArray) -> list[Indices]:
    """The foci at each range, nearest first."""
    logs = np.log(np.linalg.norm(foci, axis=1))
    steps = np.round((logs - logs.min()) / _SAME_RANGE)
    nearest_first = np.argsort(steps, kind="stable")
    return np.split(nearest_first, np.flatnonzero(np.diff(steps[nearest_first])) + 1)


def banks_at(beam: Beam, form: ModalForm, foci: FloatArray) -> Iterator[FilterBank]:
    """The bank that `beam` would have at each of `foci`, which lie at its own range."""
    no_crossovers = Crossovers(np.empty(0), np.ones((1, len(form.bank.filters))))
    plain = replace(form.bank, crossovers=no_crossovers)
    banks = (replace(plain, steering=each) for each in steerings(form, foci))
    if form.floor_db is None:
        yield from banks
        return
    highest_in_use = isqrt(harmonics_in_use(form)[-1][0])  # order u starts at the index u²
    f, top = floor_frequencies(beam, highest_in_use)
    filters = plain.response(f)
    for start in range(0, len(foci), _FOCI_AT_ONCE):
        fields = beam.transfer(foci[start : start + _FOCI_AT_ONCE], f) * (4 * np.pi * beam.distance)
        for field, bank in zip(fields, banks, strict=False):
            crossovers, _ = place_crossovers(
                bank, form.patterns, f, field, top, form.floor_db, filters
            )
            yield replace(bank, crossovers=crossovers)


def by_crossovers(beam: Beam, form: ModalForm, foci: FloatArray) -> Iterator[Indices]:
    """Groups of `foci`, which lie at `beam`'s range. The first's crossovers serve its group."""
    banks = list(banks_at(beam, form, foci))
    alike = defaultdict(list)
    for index, bank in enumerate(banks):
        alike[bank.crossovers.gains.tobytes()].append(index)

    radial = np.transpose([abs(each.response(_JUDGED_HZ)) for each in form.bank.filters])
    noise = np.array([radial * each.noise for each in banks]) ** 2
    gains = np.array([abs(each.crossovers.response(_JUDGED_HZ)) for each in banks]) ** 2
    own_noise = np.sum(noise * gains, axis=2)

    def served_by(leader: int, others: Indices) -> Indices:
        shared_noise = np.einsum("pfs,fs->pf", noise[others], gains[leader])
        change_db = abs(10 * np.log10(shared_noise / own_noise[others])).max(axis=1)
        return np.append(leader, others[(change_db < _SAME_NOISE_DB) & (others != leader)])

    for waiting in map(np.array, alike.values()):
        while waiting.size:
            # The most typical crossovers are the likeliest to serve all.
            edges = np.log([banks[each].crossovers.frequencies for each in waiting])
            typical = waiting[np.argsort(abs(edges - edges.mean(axis=0)).sum(axis=1))]
            group = max((served_by(each, waiting) for each in typical[:_CANDIDATES]), key=len)
            yield group
            waiting = np.setdiff1d(waiting, group)
