"""Knock-out puts, in x = log(S / spot).

Each date of the backward recursion is a matrix that does not depend on the strike. Applying their
transposes to the spot gives the same sum, and then one recursion serves every strike.
"""

import math
from typing import Any

from numba import types

from ..jit import entry
from ..memory import data_of, shift
from ..simd.lanes import WIDTH
from ..simd.ops import load, splat, store, total
from .series import (
    EDGES,
    GRID,
    ROW_OF_DOUBLES,
    ROWS,
    SERIES,
    WINDOW,
    add_put,
    add_window,
    clear,
    propagate,
    restrict,
    to_grid,
)

_REAL = types.float64


@entry(
    types.void(ROWS, ROWS, *[_REAL] * 3, ROWS, _REAL, _REAL, types.boolean, *[ROW_OF_DOUBLES] * 2)
)
def knock_out_puts(
    exponent: Any,
    steps: Any,
    low: float,
    high: float,
    taper: float,
    work: Any,
    floor: float,
    ceiling: float,
    monitored_at_end: bool,
    log_strikes: Any,
    out: Any,
) -> None:
    """Undiscounted prices per unit of strike, for paths that stay between floor and ceiling."""
    terms, width = exponent.shape[1], high - low
    series, grid = shift(data_of(work), SERIES * terms), shift(data_of(work), GRID * terms)
    window, edges = shift(data_of(work), WINDOW * terms), shift(data_of(work), EDGES * terms)
    turn = math.pi / width
    floor, ceiling = min(max(floor, low), high), max(min(ceiling, high), low)
    clear(edges, 4 * terms)
    add_window(edges, terms, turn * (floor - low), turn * (ceiling - low))
    to_grid(edges, 2 * terms, window, 4 * terms)

    # The series holds E[e^(ikt)] over the surviving paths; its real part is their cosine density.
    clear(series, 2 * terms)
    for start in range(0, terms, WIDTH):
        store(series, start, 1.0)
    for index in range(steps.shape[1]):
        carry = steps[1, index]
        if index == 0:
            carry -= low
        else:
            to_grid(series, terms, grid, 4 * terms)
            restrict(grid, window, terms, series)
        propagate(series, data_of(exponent), terms, steps[0, index], turn * carry, taper)
        clear(shift(series, terms), terms)

    if not monitored_at_end:
        floor, ceiling = low, high
    for option in range(log_strikes.size):
        strike = log_strikes[option]
        clear(grid, terms)
        add_put(grid, terms, low - strike, width, floor - strike, min(ceiling - strike, 0.0), 1.0)
        products = splat(0.0)
        for start in range(0, terms, WIDTH):
            products += load(grid, start) * load(series, start)
        out[option] = 2.0 * total(products) - grid[0] * series[0]
