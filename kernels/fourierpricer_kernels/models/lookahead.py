"""An envelope for models that cannot state one, from samples further up the vertical line.

A revival of |M| is a narrow spike, but in log M it is a slow wave, which a geometric ladder sees.
"""

import math

from ..jit import callback, kernel
from ..memory import Doubles, shift, stack
from ..simd.functions import exp
from ..simd.lanes import WIDTH
from ..simd.ops import ramp, store
from . import interface
from .interface import (
    BLOCK_SIGNATURE,
    ENVELOPE,
    HEADER,
    LOG_M,
    NODE,
    NOISE,
    ROW,
    SHAPE_SIGNATURE,
    VALUE_BLOCK,
    ModelKernels,
)

_PER_OCTAVE = 8
_STEP = math.log(2.0) / _PER_OCTAVE
_BEHIND, _AHEAD = 2.0, 512.0  # How far the ladder reaches, as ratios to the nodes' frequencies.
_MOST_RUNGS = 512
_WIDEST_SPAN = 2.0**50  # Of the nodes' frequencies, so that the ladder fits in _MOST_RUNGS.
_NEGLIGIBLE = 40.0  # In log M, below its value on the real axis.


@kernel
def _sample(
    model: Doubles,
    maturity: float,
    accuracy: float,
    p: float,
    start: float,
    heights: Doubles,
    rungs: int,
) -> None:
    """Fill `heights` from the ladder, whose first rung is moved down to the real axis."""
    scan = stack(VALUE_BLOCK)
    for first in range(0, rungs, ROW):
        count = min(ROW, rungs - first)
        for column in range(0, count, WIDTH):
            store(scan, NODE + column, p)
            store(scan, NODE + ROW + column, exp(ramp(float(first + column)) * _STEP) * start)
        if first == 0:
            scan[NODE + ROW] = 0.0
        interface.evaluate(model, maturity, accuracy, count, scan)
        for column in range(count):
            heights[first + column] = scan[ENVELOPE + column]


@kernel
def _falls(heights: Doubles, count: int) -> bool:
    """Whether the heights are finite and never rise by more than rounding could."""
    falls = math.isfinite(heights[0])
    for j in range(1, count):
        falls &= -math.inf < heights[j] <= heights[j - 1] + 1e-9 * (1.0 + abs(heights[j - 1]))
    return falls


@kernel
def _ceilings(heights: Doubles, rungs: int, ceilings: Doubles) -> None:
    """For each rung, a bound on all that lies at or beyond it."""
    ceiling = -math.inf
    for j in range(rungs - 1, 0, -1):
        if math.isfinite(heights[j]):
            # A crest between two rungs tops them by less than the steepest rise nearby.
            rise = 0.0
            for k in range(max(j - _PER_OCTAVE, 2), min(j + _PER_OCTAVE, rungs)):
                if rise < heights[k] - heights[k - 1] < math.inf:
                    rise = heights[k] - heights[k - 1]
            ceiling = max(ceiling, heights[j] + rise)
        ceilings[j] = min(ceiling, heights[0])


@kernel
def _cover_line(
    model: Doubles, maturity: float, accuracy: float, count: int, line: Doubles
) -> None:
    low, high = math.inf, 0.0
    for j in range(count):
        if line[NODE + ROW + j] > 0.0:
            low, high = min(low, line[NODE + ROW + j]), max(high, line[NODE + ROW + j])
    if not 0.0 < high < math.inf:
        return  # On the real axis M is its own bound.
    start = max(low, high / _WIDEST_SPAN) / _BEHIND
    rungs = WIDTH * math.ceil(math.log(_AHEAD * high / start) / (_STEP * WIDTH))
    rungs = min(max(rungs, WIDTH), _MOST_RUNGS)
    heights, ceilings = stack(_MOST_RUNGS), stack(_MOST_RUNGS)
    _sample(model, maturity, accuracy, line[NODE], start, heights, rungs)
    if _falls(heights, rungs) and _falls(shift(line, ENVELOPE), count):
        return

    _ceilings(heights, rungs, ceilings)
    last_known = 0
    for j in range(rungs):
        last_known = j if math.isfinite(heights[j]) else last_known
    for j in range(count):
        frequency = line[NODE + ROW + j]
        if not frequency > 0.0:
            continue
        rung = min(int(math.log(max(frequency / start, 1.0)) / _STEP), rungs - 1)
        known = min(rung, last_known)
        ceiling = ceilings[known] if known > 0 else heights[0]
        if math.isfinite(line[LOG_M + j] + line[LOG_M + ROW + j]):
            line[ENVELOPE + j] = max(line[ENVELOPE + j], ceiling)
        elif rung >= last_known and ceiling < heights[0] - _NEGLIGIBLE:
            # The formula has overflowed, but only after M died away.
            line[LOG_M + j], line[LOG_M + ROW + j] = ceiling - _NEGLIGIBLE, 0.0
            line[ENVELOPE + j], line[NOISE + j] = ceiling, 0.0
        else:
            line[LOG_M + j], line[ENVELOPE + j] = math.nan, ceiling


@kernel
def look_ahead(
    model: Doubles, maturity: float, accuracy: float, count: int, block: Doubles
) -> None:
    """Turn the ENVELOPE row, which `model` filled node by node, into a bound on what follows."""
    first = 0
    for end in range(1, count + 1):
        if end == count or block[NODE + end] != block[NODE + first]:
            _cover_line(model, maturity, accuracy, end - first, shift(block, first))
            first = end


# A model whose program is a header followed by the program of the model to look ahead for.


@callback(BLOCK_SIGNATURE)
def evaluate(model: Doubles, maturity: float, accuracy: float, count: int, block: Doubles) -> int:
    interface.evaluate(shift(model, HEADER), maturity, accuracy, count, block)
    look_ahead(shift(model, HEADER), maturity, accuracy, count, block)
    return 0


@callback(BLOCK_SIGNATURE)
def differentiate(
    model: Doubles, maturity: float, accuracy: float, count: int, block: Doubles
) -> int:
    interface.differentiate(shift(model, HEADER), maturity, accuracy, count, block)
    look_ahead(shift(model, HEADER), maturity, accuracy, count, block)
    return 0


@callback(SHAPE_SIGNATURE)
def describe(model: Doubles, maturity: float, precision: float, out: Doubles) -> int:
    interface.describe(shift(model, HEADER), maturity, precision, out)
    return 0


KERNELS = ModelKernels(evaluate, describe, differentiate)
