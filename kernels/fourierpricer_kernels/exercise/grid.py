"""What the recursion asks of a model: its range, its term count and its exponent."""

import math
from typing import Any

from numba import types

from ..jit import entry, kernel
from ..memory import Doubles, data_of, shift, stack
from ..models.interface import (
    ENVELOPE,
    HIGHEST_MOMENT,
    LOG_M,
    LOWEST_MOMENT,
    NODE,
    NOISE,
    ROW,
    SHAPE_SIZE,
    VALUE_BLOCK,
    describe,
    evaluate,
)
from ..models.queries import PROGRAM
from ..simd.functions import exp
from ..simd.lanes import WIDTH
from ..simd.ops import load, maximum, minimum, ramp, smallest, splat, store, total, where
from .series import ROWS

RUNGS = ROW // 2
"""A ladder holds RUNGS moments q for the lower tail and RUNGS for the upper, then their growth."""
LOWER, UPPER = 0, 1

_ACCURACY = 1e-15
_NEAREST_MOMENT, _FARTHEST_MOMENT = 0.03, 1e8
_FEWEST_TERMS = 2 * WIDTH
_TERM_RATIO = 2.0 ** (1 / 8)
_REAL, _FLAG, _INTEGER = types.float64, types.boolean, types.int64


@kernel
def _evaluate_on_axis(model: Doubles, maturity: float, dual: bool, n: int, block: Doubles) -> None:
    """Evaluate at the frequencies in the block. For the dual this gives the conjugate."""
    for node in range(0, n, WIDTH):
        store(block, NODE + node, 1.0 if dual else 0.0)
    evaluate(model, maturity, _ACCURACY, n, block)


@entry(types.void(PROGRAM, _REAL, _FLAG, _REAL, ROWS))
def fill_ladder(program: bytes, maturity: float, dual: bool, carry: float, ladder: Any) -> None:
    """Write moments q > 0 and bounds on log E[e^(-+qx)], which hold up to the maturity."""
    model, block, shape = data_of(program), stack(VALUE_BLOCK), stack(SHAPE_SIZE)
    moments, growths = data_of(ladder), shift(data_of(ladder), ROW)
    describe(model, maturity, 1e-4, shape)
    below, above = -shape[LOWEST_MOMENT], shape[HIGHEST_MOMENT]
    if dual:
        below, above = above - 1.0, below + 1.0
    for node in range(0, ROW, WIDTH):
        sign, edge = (-1.0, below) if node < RUNGS else (1.0, above)
        edge = max(0.9999 * edge, 1e-300)
        nearest = _NEAREST_MOMENT * min(edge, 1.0)
        spacing = math.log(_FARTHEST_MOMENT * min(edge, 1.0) / nearest) / (RUNGS - 1)
        # Geometric at first, then crowding towards the edge of the strip.
        q = 1.0 / (exp(-spacing * ramp(float(node % RUNGS))) / nearest + 1.0 / edge)
        store(moments, node, q)
        store(block, NODE + node, 1.0 - sign * q if dual else sign * q)
        store(block, NODE + ROW + node, 0.0)
    evaluate(model, maturity, _ACCURACY, ROW, block)
    for node in range(0, ROW, WIDTH):
        drift = (-carry if node < RUNGS else carry) * load(moments, node)
        growth = load(block, LOG_M + node) + load(block, NOISE + node) + drift
        store(growths, node, where(abs(growth) < 1e300, maximum(growth, 0.0), 1e300))


@entry(_REAL(ROWS, _INTEGER, _REAL, _REAL, _REAL, _REAL, _REAL))
def reach(
    ladder: Any, side: int, rarity: float, share: float, slack: float, gap: float, decay: float
) -> float:
    """How far from the start to put one end of the range, for an error of e^-rarity a date.

    A cosine series reflects the paths that leave. Suppose that the value varies by at most
    e^(-p d) E[e^(-p x)] at a distance d beyond the point `gap`, for each p <= `decay`. Then
    Chernoff's bound at q >= p on leaving, times that at p on coming back, bounds the error.
    The paths run for `share` of the maturity, and their carry is within `slack` of linear.
    """
    moments, growths = data_of(ladder), shift(data_of(ladder), ROW)
    outward, inward = side * RUNGS, (1 - side) * RUNGS
    best = splat(math.inf)
    for rung in range(-1, RUNGS):
        p, back = (0.0, 0.0) if rung < 0 else (moments[inward + rung], growths[inward + rung])
        if p > decay:
            break
        for node in range(outward, outward + RUNGS, WIDTH):
            q = load(moments, node)
            growth = share * maximum(load(growths, node), back)
            distance = (rarity + growth + (q + 2.0 * p) * slack + p * gap) / (q + p)
            best = where(q >= p, minimum(best, distance), best)
    return smallest(best)


@entry(_REAL(PROGRAM, _REAL, _FLAG, _REAL, _REAL, _FLAG, _REAL))
def terms_needed(
    program: bytes,
    maturity: float,
    dual: bool,
    width: float,
    share: float,
    continuous: bool,
    allowed: float,
) -> float:
    """The fewest terms whose tail is within `allowed`, over a step of `share` of the maturity.

    The tail is the integral of |M(iw)| / w, or of |M(iw)| / w^2 where the value is continuous, and
    is bounded by an upper sum. The answer is infinite where two million terms would not do.
    """
    block = stack(VALUE_BLOCK)
    lowest = _FEWEST_TERMS * math.pi / width
    for node in range(0, ROW, WIDTH):
        store(block, NODE + ROW + node, lowest * exp(math.log(_TERM_RATIO) * ramp(float(node))))
    _evaluate_on_axis(data_of(program), maturity, dual, ROW, block)
    for node in range(0, ROW, WIDTH):
        store(block, ENVELOPE + node, exp(share * load(block, ENVELOPE + node)))
    terms, tail, modulus = math.inf, 0.0, 0.0
    for node in range(ROW - 1, -1, -1):
        frequency = block[NODE + ROW + node]
        if not block[ENVELOPE + node] <= modulus:
            modulus = block[ENVELOPE + node]
        # The last node stands for all that lies beyond it.
        span = 10.0 if node == ROW - 1 else _TERM_RATIO - 1.0
        tail += modulus * span / (frequency if continuous else 1.0)
        if not tail <= allowed:
            break
        terms = frequency * width / math.pi
    return terms


@entry(_REAL(PROGRAM, _REAL, _FLAG, _REAL, ROWS))
def fill_exponent(program: bytes, maturity: float, dual: bool, width: float, out: Any) -> float:
    """Write log M(i k pi / width) a year as two rows. Return the model's own error in a price."""
    terms, block = out.shape[1], stack(VALUE_BLOCK)
    noise = splat(0.0)
    for start in range(0, terms, ROW):
        count, rows = min(ROW, terms - start), shift(data_of(out), start)
        for node in range(0, count, WIDTH):
            store(block, NODE + ROW + node, ramp(float(start + node)) * (math.pi / width))
        _evaluate_on_axis(data_of(program), maturity, dual, count, block)
        for node in range(0, count, WIDTH):
            real, imag = load(block, LOG_M + node), load(block, LOG_M + ROW + node)
            store(rows, node, real / maturity)
            store(rows, terms + node, imag / (-maturity if dual else maturity))
            noise += exp(real) * load(block, NOISE + node) / ramp(start + node + 1.0)
    return total(noise)
