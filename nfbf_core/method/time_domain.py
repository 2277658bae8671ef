"""The paper's time-domain method: its discrete formula, exactly as printed. The engine "fir"."""

import numpy as np
from numpy.typing import ArrayLike

from ..common import SPEED_OF_SOUND, ComplexArray, FloatArray, read_only, whole
from ..engines.base import POOR_DB
from ..engines.convolution import ConvolutionStream
from ..engines.filters import Filter, FilterBank, Rational
from ..engines.taps import MAX_TAPS, fit_taps
from .residues import residues, tail

# The paper keeps 5 ms at a focus of 0.4 m: this many time constants of its slowest pole.
_PAPER_SPAN = 0.005 * SPEED_OF_SOUND / 0.4
_CROSSOVER_SPAN = 0.02  # s; several crossovers in series ring for longer than any one
_TRUNCATION = 10 ** (-45 / 20)  # the error that cutting the filters may add: well below POOR_DB
# The formula is itself only good to about −20 dB, so "poor" starts later than for other engines.
_POOR_FORMULA_DB = -15.0


def discrete_filter(exact: Filter, taps: int, sample_rate: float) -> FloatArray:
    """The formula's convolutions and differences, gathered into one kernel of L + 2 taps.

    Each g is sampled and cut to L = `taps`. Each time derivative is a central difference.
    """
    step = 1 / sample_rate

    def sampled(part: Rational) -> FloatArray:
        kernel = tail(part, np.arange(taps) * step) * step  # the rectangle rule
        kernel[0] += part.gain  # the impulse
        return kernel

    difference = np.array([1, 0, -1]) / (2 * step)
    return np.pad(sampled(exact.plain), 1) + np.convolve(sampled(exact.derivative), difference)


def _paper_span(bank: FilterBank, sample_rate: float) -> int:
    """The paper's L, scaled with the filters' slowest decay."""
    slowest = -bank.poles.real.max(initial=-np.inf)
    return int(np.clip(round(_PAPER_SPAN * sample_rate / slowest), 1, MAX_TAPS))


def _enough_taps(bank: FilterBank, sample_rate: float, f: FloatArray, probes: ComplexArray) -> int:
    """The paper's span, or more while the tails that are cut off cost too much at `f`.

    Scaling the span with the range is not enough: the tail of order u grows as range^(u−1).
    """
    s, levels = 2j * np.pi * f[:, None], abs(probes @ bank.mixing.T).max(axis=0).T
    spectra = [  # of each pole's exponential, shape (frequencies, poles)
        level[:, None] * (residues(each.plain) + s * residues(each.derivative)) / (s - each.poles)
        for level, each in zip(levels, bank.filters, strict=True)
    ]

    def error(taps: int) -> float:
        left = (np.exp(each.poles * taps / sample_rate) for each in bank.filters)
        return np.max(
            sum(abs(spectrum @ part) for spectrum, part in zip(spectra, left, strict=True))
        )

    taps = _paper_span(bank, sample_rate)
    while taps < MAX_TAPS and error(taps) > _TRUNCATION:
        taps += 1 + taps // 20
    return min(taps, MAX_TAPS)


class FirStream(ConvolutionStream):
    """Runs `discrete_filter` on each order. `taps` is the paper's L.

    The central difference reads the next sample, so the latency is 1. The formula has no
    crossovers, so for a beam that has some, as many taps are fitted to the band.
    """

    latency = 1

    def __init__(
        self, bank: FilterBank, sample_rate: float, band: ArrayLike, taps: int | None = None
    ) -> None:
        super().__init__(bank.beam, bank.mixing, sample_rate, band)
        rate, f = self.sample_rate, np.geomspace(*self.band, 256)
        probes, has_crossovers = bank.beam.probes(f), bank.crossovers.frequencies.size > 0
        if taps is not None:
            self.taps = whole("taps", taps, 1, MAX_TAPS)
        elif has_crossovers:
            self.taps = min(max(_paper_span(bank, rate), round(_CROSSOVER_SPAN * rate)), MAX_TAPS)
        else:
            self.taps = _enough_taps(bank, rate, f, probes)

        if has_crossovers:
            self.kernels = read_only(fit_taps(bank, self.taps + 2, 1, rate, self.band))
        else:
            self.kernels = read_only([discrete_filter(h, self.taps, rate) for h in bank.filters])
        self._report(
            self._error_db(f, probes),
            f"{self.taps} taps may be too few for this beam, or the sample rate too low for "
            "the paper's formula.",
            POOR_DB if has_crossovers else _POOR_FORMULA_DB,
        )
        self.reset()
