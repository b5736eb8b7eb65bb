"""The plain FFT: the series on a grid that fills its period, then Lagrange interpolation.

Padding the series with zeros refines the grid until the interpolation error is within budget.
"""

import math

from ..smile import Smile
from .periodic import period_of, sum_by_stencil
from .spectrum import ORDER, POINTS, fast_sum, moment
from .stencils import lagrange_constant, lagrange_stencil
from .transforms import fast_size


@fast_sum
def fft_sum(smile: Smile, channel: int, mass: float, budget: float) -> float:
    size, order = int(smile.settings[POINTS]), int(smile.settings[ORDER])
    roughness = lagrange_constant(order) * moment(smile, channel, order)
    if size == 0:
        size = fast_size(period_of(smile) * (roughness / budget) ** (1.0 / order))
    if not sum_by_stencil(smile, channel, size, lagrange_stencil(order)):
        return math.inf
    return roughness * (period_of(smile) / size) ** float(order)
