"""The second step: align the reference, remove its echo, and say what happened."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import fft

from nfbf_core.common import FloatArray

from ..audio.audio_file import note, warn
from ..checks.clipping import Clipping
from ..spatial.alignment import Alignment, align, resampled
from ..spatial.echo import HOP, PAST, echo_in
from ..spatial.meter import Meter
from ..spatial.pieces import PIECE, Overlaps, in_order, job_count
from ..spatial.threads import one_blas_thread
from .echo import Echo, Residue, Stored
from .excerpts import loud_excerpts
from .reference import Reference, padded
from .signals import Signals

_REACH = 2.1  # s by which an echo may lag or lead its reference, or its own last delay
_COPY = 1e-4  # the share of a copy's power that is its own; rounding to 16 bits leaves less
_RUN_IN = 64  # samples, for the resampler
_BYTES_FOR_A_SAMPLE = 130  # of a piece in work, rounded up from measurements
_JUDGED = 32  # frames of the meter: half a second

Span = tuple[int, int]


def _copied_microphone(signals: Signals, reference: Reference) -> int | None:
    """The microphone, from 0 in the take, of which a channel of the reference is a copy."""
    picked = signals.whole_map.picked

    def read(start: int, frames: int) -> FloatArray:
        end = start + frames
        return np.hstack([padded(signals.take, start, end, picked), reference.read(start, end)])

    excerpts = loud_excerpts(read, signals.frames, signals.rate)
    products = sum(
        (x.T @ x for x in excerpts), np.zeros((len(picked) + len(reference.channels),) * 2)
    )
    powers = np.outer(products.diagonal(), products.diagonal())
    is_copy = (products**2 > (1 - _COPY) * powers)[: len(picked), len(picked) :].any(axis=1)
    return picked[is_copy.argmax()] if is_copy.any() else None


def _alignments(
    signals: Signals, reference: Reference, spans: Sequence[Span]
) -> Iterator[Alignment | None]:
    """For each span, in the take's own time. Drift and jumps can carry the delay ever further."""
    rate, expected = signals.rate, 0
    reach = round(_REACH * rate)
    for start, end in spans:
        x = padded(signals.take, start, end, signals.channel_map.picked)
        played = reference.read(start - expected - reach, end - expected + reach)
        if (found := align(x[:, x.std(axis=0).argmax()], played, rate)) is not None:
            delays = found.delays + (expected - found.drift * start) / rate
            found = Alignment(delays, found.drift, found.jumps + start / rate)
            expected = round(float(found.at(end / rate)) * rate)
        yield found


def _in_step(reference: Reference, alignment: Alignment, start: int, end: int) -> FloatArray:
    """The reference as the loudspeaker played it. What it lacks at a jump is silence."""
    frames, rate = np.arange(start, end), reference.rate
    positions = frames - alignment.at(frames / rate) * rate
    if not alignment.drift and not alignment.jumps.size:
        return reference.read(round(positions[0]), round(positions[0]) + end - start)
    first = int(positions.min()) - _RUN_IN
    played = resampled(reference.read(first, int(positions.max()) + _RUN_IN), positions - first)
    return played * (positions >= np.maximum.accumulate(positions))[:, None]


def _echoes(
    signals: Signals, aligned: Iterable[tuple[Span, Alignment]], hop: int, jobs: int | None
) -> Iterator[FloatArray]:
    """The echo in each span, shape (microphones, frames). Only this thread reads the files."""
    assert signals.reference
    take, picked = signals.take, signals.channel_map.picked
    pieces = (
        (padded(take, a, b, picked), _in_step(signals.reference, alignment, a - PAST * hop, b))
        for (a, b), alignment in aligned
    )
    samples = 1.5 * PIECE * signals.rate * (len(picked) + len(signals.reference.channels))
    jobs = job_count(jobs, _BYTES_FOR_A_SAMPLE * samples)
    return in_order(lambda piece: echo_in(piece[0], piece[1], hop).T, pieces, jobs)


def _removed(
    signals: Signals, echoes: Iterable[FloatArray], jumps: Sequence[float]
) -> tuple[Echo, FloatArray]:
    """The result, and the first microphone's power before and after: shape (2, frames)."""
    take, picked = signals.take, signals.channel_map.picked
    stored, clipping, start = Stored(len(picked)), Clipping(len(picked)), 0
    heard, removed, left = (Meter(take.rate) for _ in range(3))
    loudest: FloatArray = np.zeros((1, len(picked)))
    for echo in echoes:
        x = take.read(start, echo.shape[1], picked)
        stored.append(x - echo.T)
        clipping.add(x)
        for meter, samples in ((heard, x[:, 0]), (removed, echo[0]), (left, x[:, 0] - echo[0])):
            meter.add(samples)
        start += len(x)
        loudest = max(loudest, echo.T, key=lambda each: float(np.linalg.norm(each)))
    if clipping.counts.any():
        warn("the microphones clip, and no clipped echo can be removed. Turn the volume down.")
    residue = Residue.of(removed, left, jumps)
    return Echo(picked, stored, residue, loudest), np.array([heard.total, left.total])


def _jumps(alignments: Sequence[Alignment]) -> list[float]:
    """Their times. Spans overlap, so two may have found the same one."""
    times = np.sort(np.concatenate([[-np.inf], *(each.jumps for each in alignments)]))
    return [later for earlier, later in pairwise(times) if later - earlier > 0.1]


def _summary(alignments: Sequence[Alignment], powers: FloatArray) -> str:
    delay, drift = alignments[0].at(0.0), np.median([each.drift for each in alignments])
    said = (
        f"the echo {'lags' if delay >= 0 else 'leads'} the reference by {abs(delay) * 1e3:.0f} ms"
    )
    said += f", with a drift of {drift * 1e6:z.0f} ppm"
    if count := len(_jumps(alignments)):
        said += f" and {count} jump{'s' * (count > 1)}"
    before, after = np.add.reduceat(powers, range(0, powers.shape[1], _JUDGED), axis=1) + 1e-300
    in_all, at_best = 10 * np.log10([before.sum() / after.sum(), np.max(before / after)])
    return (
        f"{said}. Removing it lowered the level by {in_all:z.1f} dB in all, and by {at_best:z.0f} "
        "dB where it did most."
    )


def _is_silent(reference: Reference, spans: Sequence[Span]) -> bool:
    return not any(np.ptp(reference.read(*span), axis=0).any() for span in spans)


def cancelled(signals: Signals, jobs: int | None = None) -> Signals:
    """`signals` without the echo of their reference, if they have one that is of use."""
    if (reference := signals.reference) is None:
        return signals
    if (copied := _copied_microphone(signals, reference)) is not None:
        warn(
            f"the reference is the signal of the microphone on channel {copied + 1}, and not what "
            "the device plays. It would cancel the talkers, so it is not used. Check --reference."
        )
        return signals
    hop = fft.next_fast_len(max(round(HOP * signals.rate), 1), real=True)
    overlaps = Overlaps(signals.frames, signals.rate, hop)
    with one_blas_thread():
        found = list(_alignments(signals, reference, overlaps.spans))
    if (last := next(filter(None, found), None)) is None:
        cause = f"is never heard by the microphones, within {_REACH:.0f} s of its own time"
        cause = "is silent" if _is_silent(reference, overlaps.spans) else cause
        warn(f"the reference {cause}, so no echo is removed. Check --reference.")
        return signals
    alignments = []
    for each in found:  # an echo that is too faint to align keeps its last delay
        alignments.append(last := each or last)
    echoes = _echoes(signals, zip(overlaps.spans, alignments, strict=True), hop, jobs)
    with one_blas_thread():  # the result then depends on no count of threads
        echo, powers = _removed(signals, overlaps.joined(echoes), _jumps(alignments))
    note(_summary(alignments, powers))
    return replace(signals, echo=echo)
