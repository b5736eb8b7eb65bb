"""Series in the angle t = pi (x - low) / (high - low), and their products by FFT.

A *series* is a row of real parts and a row of imaginary parts. It stands for the real function
sum c_k e^(ikt) over |k| < terms, with c_-k the conjugate of c_k. A *grid* holds such a function at
4 x terms angles around the circle: enough to multiply it by a window without aliasing.
"""

import math

import numpy as np
from numba import carray, types
from rocket_fft import r2r_fftpack

from ..jit import kernel
from ..memory import Doubles
from ..simd.bridge import formula
from ..simd.functions import cis, exp
from ..simd.lanes import WIDTH, Number
from ..simd.ops import imag_part, load, make_complex, ramp, real_part, splat, store, total, where

ROW_OF_DOUBLES, ROWS = types.float64[::1], types.float64[:, ::1]

WORK_ROWS = 14
"""The scratch space of a recursion, in rows of `terms` doubles."""
SERIES, GRID, WINDOW, EDGES = 0, 2, 6, 10

FULL_TAPER = 36.0
"""The damping of the last term, as an exponent, that takes it down to rounding error."""


@formula
def _harmonics(angle: Number) -> Number:
    """e^(ik angle) for the first WIDTH k, and the factor that leads to the next WIDTH."""
    return cis(ramp(angle.constant(0.0)) * angle), cis(WIDTH * angle)


@kernel
def propagate(
    series: Doubles, exponent: Doubles, terms: int, step: float, turn: float, taper: float
) -> None:
    """Multiply by the transform of a step of `step` years, whose carry is the angle `turn`.

    A `taper` damps the series by exp(-taper (k / terms)^8), which keeps the ringing of a
    transform that has not decayed close to the kinks and jumps that cause it.
    """
    for start in range(0, terms, WIDTH):
        k = ramp(float(start))
        square = (k * k) * (1.0 / terms**2)
        fourth = square * square
        real = step * load(exponent, start) - taper * fourth * fourth
        factor = exp(make_complex(real, step * load(exponent, terms + start) + turn * k))
        product = factor * make_complex(load(series, start), load(series, terms + start))
        store(series, start, real_part(product))
        store(series, terms + start, imag_part(product))


@kernel
def clear(values: Doubles, count: int) -> None:
    for start in range(0, count, WIDTH):
        store(values, start, 0.0)


@kernel
def sum_at(series: Doubles, terms: int, angle: float) -> tuple[float, float, float]:
    """The value of a series and its first two derivatives."""
    wave, advance = _harmonics(angle)
    value = slope = curvature = splat(0.0)
    for start in range(0, terms, WIDTH):
        k = ramp(float(start))
        term = wave * make_complex(load(series, start), load(series, terms + start))
        value += real_part(term)
        slope -= k * imag_part(term)
        curvature -= k * k * real_part(term)
        wave *= advance
    return 2.0 * total(value) - series[0], 2.0 * total(slope), 2.0 * total(curvature)


@kernel
def add_put(
    cosines: Doubles, terms: int, low: float, width: float, left: float, right: float, weight: float
) -> None:
    """Add the cosine series of weight (1 - e^x) on [left, right], in a range from `low`."""
    if not left < right:
        return
    mean = cosines[0] + weight / width * (right - left + math.exp(right) * math.expm1(left - right))
    for end in range(2):
        x, factor = (right, weight / width) if end else (left, -weight / width)
        wave, advance = _harmonics(math.pi * (x - low) / width)
        level, payoff = math.exp(x), -math.expm1(x)
        for start in range(0, terms, WIDTH):
            w = ramp(float(start)) * (math.pi / width)
            integral = imag_part(wave) * (1.0 + payoff * w * w) - level * w * real_part(wave)
            store(cosines, start, load(cosines, start) + factor * integral / (w + w * w * w))
            wave *= advance
    cosines[0] = mean


@kernel
def add_window(edges: Doubles, terms: int, left: float, right: float) -> None:
    """Add the indicator of the angles [left, right] to a series of 2 x terms."""
    (first, first_advance), (last, last_advance) = _harmonics(-left), _harmonics(-right)
    count = 2 * terms
    for start in range(0, count, WIDTH):
        k = ramp(float(start))
        change = (last - first) * where(k > 0.0, (0.5 / math.pi) / k, 0.0)
        store(edges, start, load(edges, start) - imag_part(change))
        store(edges, count + start, load(edges, count + start) + real_part(change))
        first *= first_advance
        last *= last_advance
    edges[0] += (right - left) / (2.0 * math.pi)


@kernel
def _transform(grid: Doubles, size: int, forward: bool, factor: float) -> None:
    """A real FFT in place. The spectrum is laid out as re 0, re 1, im 1, re 2, im 2, ..."""
    values = carray(grid, size)
    r2r_fftpack(values, values, np.zeros(1, np.int64), forward, forward, factor, 1)


@kernel
def to_grid(series: Doubles, count: int, grid: Doubles, size: int) -> None:
    grid[0] = series[0]
    for k in range(1, count):
        grid[2 * k - 1], grid[2 * k] = series[k], series[count + k]
    for index in range(2 * count - 1, size):
        grid[index] = 0.0
    _transform(grid, size, False, 1.0)


@kernel
def restrict(grid: Doubles, window: Doubles, terms: int, series: Doubles) -> None:
    """The integrals of f(t) e^(ikt) / pi over a window, exactly. The grid of f is overwritten.

    This is the Hankel-plus-Toeplitz product of Fang and Oosterlee as one real convolution.
    """
    size = 4 * terms
    for start in range(0, size, WIDTH):
        store(grid, start, load(grid, start) * load(window, start))
    _transform(grid, size, True, 2.0 / size)
    series[0], series[terms] = grid[0], 0.0
    for k in range(1, terms):
        series[k], series[terms + k] = grid[2 * k - 1], -grid[2 * k]
