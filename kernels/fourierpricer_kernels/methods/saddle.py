"""Out-of-the-money vanillas to a relative tolerance, on contours near the saddle point.

On Re z = q the integrand is about as large as the bound c M(q) exp((1 - q) k). Where q minimises
that bound, it is about as large as the price, however small, and so no digits cancel.

Strikes must be sorted. The result is the out-of-the-money value over the forward, or 0 where it
could not be told from its error, and the error returned is relative to each value.
"""

import math

from ..jit import callback, inlined, kernel
from ..ladder import RUNGS, alias_depths, alias_error, alias_levels, period_for, real_heights
from ..memory import Doubles, shift, stack
from ..models.interface import BEND, HIGHEST_MOMENT, LOG_M, LOWEST_MOMENT
from ..series import march
from ..simd.functions import exp, log
from ..simd.lanes import WIDTH
from ..simd.ops import load, minimum, ramp, smallest, splat, store
from ..smile import METHOD_SIGNATURE, Smile, or_infinity, run_sum
from .sinh import bend_through

_STEPS = 4 * WIDTH
_Q, _BOUND, _CHANNEL_BOUND, _LADDER_SIZE = 0, _STEPS, 2 * _STEPS, 3 * _STEPS
_NEIGHBOURS = (1, 2, 3, 5, 7, 10, 14, 20)
# A strike shares a contour while its bound there is within exp(_SLACK) of its best.
_SLACK = 4.0
# Tolerances relative to the bound: the first allows for the slack and for a loose bound.
_FIRST_TRY, _TIGHTEST = 1e-4, 1e-13
_UNIFORM_NODES = 1024
_LEAST_VALUE = 1e-300


@kernel
def _build_ladder(smile: Smile, ladder: Doubles, side: float, typical: float) -> None:
    """Moments from a sixteenth of `typical` outward, crowding toward the end of the strip."""
    pole = max(side, 0.0)
    room = abs(smile.shape[HIGHEST_MOMENT if side > 0.0 else LOWEST_MOMENT] - pole)
    for first in range(0, _STEPS, WIDTH):
        gap = 1.0 / (16.0 / typical * exp(ramp(float(first)) * -0.125) + 1.0 / room)
        q, constant = pole + side * gap, log(1.0 + math.e * gap)
        store(ladder, _Q + first, q)
        store(ladder, _CHANNEL_BOUND + first, real_heights(smile, q) - constant)
        store(ladder, _BOUND + first, or_infinity(load(smile.block, LOG_M)) - constant)


@inlined
def _bound(ladder: Doubles, step: int, k: float) -> float:
    return ladder[_BOUND + step] + (1.0 - ladder[_Q + step]) * k


@kernel
def _best_bound(ladder: Doubles, k: float) -> float:
    best = splat(math.inf)
    for first in range(0, _STEPS, WIDTH):
        best = minimum(best, load(ladder, _BOUND + first) + (1.0 - load(ladder, _Q + first)) * k)
    return smallest(best)


@kernel
def _integrate(smile: Smile, ladder: Doubles, centre: int, side: float) -> float:
    """Price the smile's strikes through one rung. The error is relative to that rung's bound."""
    line = ladder[_Q + centre]
    smile.scale_level, smile.scale_slope = ladder[_BOUND + centre], 1.0 - line
    smile.scale_power = smile.scale_kink = 0.0
    for rung in range(WIDTH):
        outward = (1 if side > 0.0 else -1) * (1 if rung >= RUNGS else -1)
        step = min(max(centre + outward * _NEIGHBOURS[rung % RUNGS], 0), _STEPS - 1)
        smile.rungs[rung], smile.heights[rung] = ladder[_Q + step], ladder[_CHANNEL_BOUND + step]

    levels = alias_levels(smile, load(smile.heights, 0))
    period = period_for(smile, alias_depths(smile, levels), line)
    node_limit, can_bend = smile.node_limit, smile.shape[BEND] > 0.0
    # The uniform sum forms M(q) and exp((1 - q) k) apart, and each must be a double.
    if max(abs(smile.scale_level), abs(line * smile.k_min), abs(line * smile.k_max)) < 600.0:
        smile.line, smile.start, smile.step = line, 0.0, 2.0 * math.pi / period
        smile.accuracy = smile.tol / 16.0
        if can_bend:
            smile.node_limit, smile.gives_up = _UNIFORM_NODES, 1
        error = alias_error(smile, levels, line, period) + march(smile, 1.0, 1.0, 1.0, 0)
        smile.node_limit, smile.gives_up = node_limit, 0
        # Close to rounding, another contour would do no better.
        if error <= max(smile.tol, 100.0 * _TIGHTEST) or not can_bend:
            return error + run_sum(smile)
    return bend_through(smile, line, -math.log(smile.tol) / period)


@kernel
def _price_group(smile: Smile, ladder: Doubles, centre: int, side: float, tol: float) -> float:
    worst = 0.0
    for attempt in range(2):
        smile.tol = _TIGHTEST if attempt else max(tol * _FIRST_TRY, _TIGHTEST)
        error, worst, unresolved = _integrate(smile, ladder, centre, side), 0.0, False
        for strike in range(smile.count):
            relative = error * math.exp(_bound(ladder, centre, smile.k[strike])) / smile.out[strike]
            if 0.0 <= relative < 0.1 and _LEAST_VALUE < smile.out[strike] < math.inf:
                worst = max(worst, relative)
            else:
                smile.out[strike], unresolved = 0.0, True
        if worst <= tol and not unresolved:
            break
    return worst


@callback(METHOD_SIGNATURE)
def saddle(smile: Smile) -> float:
    k, out, count, tol = smile.k, smile.out, smile.count, smile.tol
    puts = 0
    for strike in range(count):
        puts += k[strike] < 0.0
        for channel in range(smile.channels):
            out[channel * smile.stride + strike] = 0.0
    ladder, worst = stack(_LADDER_SIZE), 0.0
    typical_gaps = -smile.rungs[RUNGS - 1], smile.rungs[WIDTH - 1] - 1.0
    for side in (-1.0, 1.0):
        # Work inward from the farthest strike.
        far, end, inward = (0, puts, 1) if side < 0.0 else (count - 1, puts - 1, -1)
        typical = typical_gaps[0 if side < 0.0 else 1]
        if far == end or not typical > 0.0:
            continue
        _build_ladder(smile, ladder, side, typical)
        while far != end:
            best = _best_bound(ladder, k[far])
            if not math.log(_LEAST_VALUE) < best < math.inf:
                far += inward
                continue
            centre = 1
            while centre < _STEPS - 2 and _bound(ladder, centre, k[far]) > best + _SLACK:
                centre += 1
            near = far + inward
            while near != end and (
                _bound(ladder, centre, k[near]) <= _best_bound(ladder, k[near]) + _SLACK
            ):
                near += inward
            first, smile.count = min(far, near - inward), abs(near - far)
            smile.k, smile.out = shift(k, first), shift(out, first)
            smile.k_min, smile.k_max = k[first], k[first + smile.count - 1]
            worst = max(worst, _price_group(smile, ladder, centre, side, tol))
            far = near
    smile.finished = 1
    return worst
