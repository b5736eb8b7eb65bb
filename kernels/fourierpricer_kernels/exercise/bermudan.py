"""Bermudan puts. In x = log(spot / strike), one recursion serves every strike."""

import math
from typing import Any

from numba import types

from ..jit import entry
from ..memory import data_of, shift
from .boundary import Date, exercise_region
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
    sum_at,
    to_grid,
)

_RINGING_CELLS = 48


@entry(types.void(ROWS, ROWS, *[types.float64] * 3, ROWS, *[ROW_OF_DOUBLES] * 3))
def bermudan_puts(
    exponent: Any,
    steps: Any,
    low: float,
    high: float,
    taper: float,
    work: Any,
    discounts: Any,
    starts: Any,
    out: Any,
) -> None:
    """Price for a unit strike from each start. `steps` has a row of years and a row of carries.

    All values are discounted to time zero, so a step back needs no discounting of its own.
    """
    terms, width, last = exponent.shape[1], high - low, discounts.size - 1
    series, grid = shift(data_of(work), SERIES * terms), shift(data_of(work), GRID * terms)
    window, edges = shift(data_of(work), WINDOW * terms), shift(data_of(work), EDGES * terms)
    cell, turn = 0.5 * width / terms, 0.5 * math.pi / terms
    patience = _RINGING_CELLS if taper > 0.0 else 1

    clear(series, terms)
    add_put(series, terms, low, width, low, min(high, 0.0), discounts[last])
    best_later = 0.0
    for index in range(last, -1, -1):
        clear(shift(series, terms), terms)
        carry = math.pi * steps[1, index] / width
        propagate(series, data_of(exponent), terms, steps[0, index], carry, taper)
        if index == 0:
            break
        weight, best_later = discounts[index - 1], max(best_later, discounts[index])
        to_grid(series, terms, grid, 4 * terms)
        date = Date(series, terms, low, cell, weight)
        left, right = exercise_region(date, grid, edges, weight >= best_later, patience)
        clear(edges, 4 * terms)
        add_window(edges, terms, turn * right, math.pi)
        if left > 0.0:
            add_window(edges, terms, 0.0, turn * left)
        to_grid(edges, 2 * terms, window, 4 * terms)
        restrict(grid, window, terms, series)
        add_put(series, terms, low, width, low + cell * left, low + cell * right, weight)
    for option in range(starts.size):
        out[option] = sum_at(series, terms, math.pi * (starts[option] - low) / width)[0]
