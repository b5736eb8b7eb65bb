"""A model seen on a set of dates, in the measure where the option is a put."""

import math

import numpy as np

from fourierpricer_kernels.exercise import grid
from fourierpricer_kernels.exercise.grid import LOWER, RUNGS

from .. import _checks
from .._checks import Floats
from .._market import Market, _accrued
from .._models.base import Model

_LIGHTEST_MOMENT = 1e-9


def put_rates(market: Market, times: Floats, is_put: bool) -> tuple[Floats, Floats]:
    """Accrued interest and dividends. Put-call symmetry swaps them for a call."""
    interest, dividends = _accrued(market.rate, times), _accrued(market.dividend, times)
    return (interest, dividends) if is_put else (dividends, interest)


class Walk:
    """The change in log S for a put, or in -log S under the share measure for a call."""

    def __init__(self, model: Model, times: Floats, carries: Floats, is_put: bool) -> None:
        self.model, self.times, self.carries = model, times, carries
        self.maturity = float(times[-1])
        self.steps = np.array([times, carries])
        self.steps[:, 1:] -= self.steps[:, :-1].copy()
        self._process = model._program(), self.maturity, not is_put
        self._slack = float(np.abs(carries - times / self.maturity * carries[-1]).max())
        self._ladder = np.empty((2, 2 * RUNGS))
        grid.fill_ladder(*self._process, carries[-1], self._ladder)
        if self._ladder[0, (LOWER + 1) * RUNGS - 1] < _LIGHTEST_MOMENT:
            kind, needed = ("puts", "q < 0") if is_put else ("calls", "q > 1")
            raise ValueError(
                f"model must have E[S^q] finite for some {needed} to bound the range for {kind}; "
                f"got {_checks.shown(model)} with the moment strip "
                f"{model.moment_strip(self.maturity)}. Temper that tail"
            )

    def _rarity(self, error: float) -> float:
        return math.log(self.times.size / error)

    def reach(self, side: int, error: float, gap: float = 0.0, decay: float = 0.0) -> float:
        """The distance to one end of the range; see `grid.reach`."""
        return grid.reach(self._ladder, side, self._rarity(error), 1.0, self._slack, gap, decay)

    def reach_of_one_step(self, side: int, error: float) -> float:
        share = self.steps[0].max() / self.maturity
        return grid.reach(self._ladder, side, self._rarity(error), share, 2 * self._slack, 0.0, 0.0)

    def terms_needed(self, width: float, continuous: bool, error: float) -> float:
        """A term count that is sure to meet `error`, for values between 0 and 1.

        No date magnifies an error, so the dropped terms add up over the dates. A coefficient is at
        most 2 / width times V / w, where the value's variation V is at most 2; or, for a continuous
        value, times V / w^2, where the variation of its slope, ends included, is at most 4.
        """
        allowed = error / (self.times.size * (4.0 if continuous else 2.0) * 2.0 / math.pi)
        share = self.steps[0].min() / self.maturity
        return grid.terms_needed(*self._process, width, share, continuous, allowed)

    def exponent(self, width: float, terms: int) -> tuple[Floats, float]:
        """log M a year at the cosine frequencies, and the model's own error in a price."""
        values = np.empty((2, terms))
        return values, grid.fill_exponent(*self._process, width, values)
