"""Many cascades of biquads in one compiled loop. It needs Numba, and compiles as it loads.

A biquad waits for its own last output, so one cascade leaves the processor idle. Side by side, the
cascades fill its vector registers. Numba's own loop would keep the coefficients in memory and take
twice as long, so one section is written out in LLVM's vector instructions.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import uintp  # an index that cannot be negative needs no check
from numba.core import cgutils, types
from numba.extending import intrinsic

from nfbf_core.common import FloatArray
from nfbf_core.engines.kernel import cached_jit

LANES = 32  # cascades in one step; LLVM splits a power of two into whole registers
_CHUNK = 64  # frames that stay in the fastest cache


def _generate(context: Any, build: Any, signature: Any, arguments: Any) -> None:
    """One section in transposed direct form II, for all frames."""
    vector = ir.VectorType(ir.DoubleType(), LANES)
    signals, section = (
        context.make_array(kind)(context, build, each)
        for kind, each in zip(signature.args, arguments, strict=True)
    )

    def row(array: Any, index: Any) -> Any:
        start = build.gep(array.data, [build.mul(index, cgutils.intp_t(LANES))])
        return build.bitcast(start, vector.as_pointer())

    def plus(total: Any, gain: Any, value: Any) -> Any:
        return build.fadd(total, build.fmul(gain, value, flags=["contract"]), flags=["contract"])

    rows = [row(section, cgutils.intp_t(index)) for index in range(6)]
    b1, b2, minus_a1, minus_a2, *states = (build.load(each, align=8) for each in rows)
    first, second = (cgutils.alloca_once_value(build, each) for each in states)
    with cgutils.for_range(build, build.extract_value(signals.shape, 0)) as loop:
        frame = row(signals, loop.index)
        x = build.load(frame, align=8)
        y = build.fadd(build.load(first), x)
        build.store(plus(plus(build.load(second), b1, x), minus_a1, y), first)
        build.store(plus(build.fmul(b2, x), minus_a2, y), second)
        build.store(y, frame, align=8)
    build.store(build.load(first), rows[4], align=8)
    build.store(build.load(second), rows[5], align=8)


_section: Any = intrinsic(lambda _, signals, section: (types.void(signals, section), _generate))


def _signature(sample: Any) -> Any:
    return sample[:, ::1], types.intp, types.float64[::1], types.float64[:, :, ::1]


@cached_jit([_signature(types.float32), _signature(types.float64)])
def run(signals: FloatArray, first: int, gains: FloatArray, table: FloatArray) -> None:
    """Filter up to `LANES` columns of `signals` in place, from the column `first` on.

    `table` has shape (sections, 6, LANES): b1, b2, −a1, −a2, and the two states. Each b0 is 1, and
    `gains` makes up for that.
    """
    count, lanes = min(LANES, signals.shape[1] - first), np.zeros((_CHUNK, LANES))
    for start in range(0, len(signals), _CHUNK):
        frames = min(_CHUNK, len(signals) - start)
        for frame in range(frames):
            for lane in range(count):
                column = uintp(first + lane)
                lanes[frame, lane] = signals[uintp(start + frame), column] * gains[column]
        for section in range(len(table)):
            _section(lanes[:frames], table[section])
        for frame in range(frames):
            for lane in range(count):
                signals[uintp(start + frame), uintp(first + lane)] = lanes[frame, lane]
