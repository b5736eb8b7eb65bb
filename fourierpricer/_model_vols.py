"""A model's implied volatilities, to a tolerance in volatility."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fourierpricer_kernels.methods.saddle import saddle
from fourierpricer_kernels.smile import SOLVER_COST

from . import _accuracy, _engine, _methods, _threads
from ._black import total_vols
from ._checks import Floats
from ._models.base import Model
from ._plan import plan_sorted
from ._sensitivities import jacobian_rows

if TYPE_CHECKING:
    from ._surface import Surface

VOL_TOL = 1e-7
_AUTO = _methods.resolve("auto")


@dataclass(frozen=True)
class _Saddle(_methods.Method):
    _name = "saddle"
    _kernel = saddle

    @property
    def _fixed(self) -> bool:
        return True  # The strikes that others would screen out are its whole job.


class VolSolver:
    """What a surface needs, as flat arrays, to turn prices into vols again and again."""

    def __init__(self, surface: Surface) -> None:
        if surface.payoff != "vanilla":
            raise ValueError(
                f"implied vols need payoff='vanilla'; this surface has {surface.payoff!r}"
            )
        self._plan, self._maturities = surface._plan, surface.maturities.ravel()
        moneyness = (surface.strikes / surface.forwards).ravel()
        self._exists = (moneyness > 0.0) & (self._maturities > 0.0)
        self._k = np.log(np.where(self._exists, moneyness, 1.0))
        self._root_time = np.sqrt(np.where(self._exists, self._maturities, np.nan))
        self._per_unit = 1.0 / (surface.forwards * surface.discounts).ravel()
        calls_less_puts = 1.0 - moneyness
        self._intrinsic = np.maximum(np.where(surface.is_put.ravel(), -1, 1) * calls_less_puts, 0.0)
        self._scale, self._ceiling = np.maximum(moneyness, 1.0), np.minimum(moneyness, 1.0)
        order = np.lexsort((self._k, self._maturities))
        self._order = order[self._exists[order]]

    def solve(
        self, model: Model, vol_tol: float, threads: int, rows: tuple[int, ...] = ()
    ) -> tuple[Floats, Floats, Floats]:
        """Vols, their derivatives [row, option], and bounds on the vols' errors. It never warns.

        Where no vol exists or can be resolved, all three are NaN.
        """
        # This resolves vols out to four or five standard deviations, and leaves only the wings.
        tol = max(vol_tol * (1e-3 if model._node_cost > SOLVER_COST else 1e-5), 1e-13)
        priced, reports, error = _engine.solve(self._plan, [model], _AUTO, tol, threads, rows)
        values = priced[0] * self._per_unit
        values[0] -= self._intrinsic
        errors = self._scale * (error if error <= tol else self._plan.by_option(reports[0]))
        totals, vegas = total_vols(values[0], self._k)
        vegas *= self._root_time

        wings = self._order[~(errors < 0.5 * vol_tol * vegas)[self._order]]
        if wings.size:
            found, found_errors = self._wing_values(model, wings, vol_tol, threads, rows)
            # The first pass may still be the better one, as when the strip leaves no room.
            better = (found[0] > 0.0) & (found_errors < errors[wings])
            wings = wings[better]
            values[:, wings], errors[wings] = found[:, better], found_errors[better]
            totals[wings], vegas[wings] = total_vols(values[0, wings], self._k[wings])
            vegas[wings] *= self._root_time[wings]

        room = np.minimum(values[0], self._ceiling - values[0])
        resolved = (errors < 0.5 * room) & (vegas > 0.0)
        per_vega = 1.0 / np.where(resolved, vegas, np.nan)
        vols = np.where(resolved, totals / self._root_time, np.nan)
        return vols, values[1:] * per_vega, errors * per_vega

    def _wing_values(
        self, model: Model, wings: Any, vol_tol: float, threads: int, rows: tuple[int, ...]
    ) -> tuple[Floats, Floats]:
        plan = plan_sorted(self._maturities[wings], self._k[wings], self._plan.payoff)
        # In the wings a relative error in the price moves the vol by far less.
        values, reports, _ = _engine.solve(plan, [model], _Saddle(), vol_tol, threads, rows)
        return values[0], values[0, 0] * plan.by_option(reports[0])


def _warn_of_misses(surface: Surface, errors: Floats) -> None:
    missed = ~(errors <= VOL_TOL)
    if not missed.any():
        return
    options = np.nonzero(missed)[1]
    lost = np.isnan(errors)
    parts = []
    if lost.any():
        parts.append(
            f"{np.count_nonzero(lost)} are NaN, since the maturity or strike is 0 or the price "
            "cannot be told from its no-arbitrage bound"
        )
    if (missed & ~lost).any():
        parts.append(f"{np.count_nonzero(missed & ~lost)} may be off by {np.nanmax(errors):.1e}")
    maturity, strike = surface.maturities.flat[options[0]], surface.strikes.flat[options[0]]
    _accuracy.warn(
        f"implied vols miss {VOL_TOL:g}, first at maturity {maturity:.6g} and strike {strike:.6g}: "
        f"{'; '.join(parts)}. Leave those options out, or use their prices"
    )


def _solve_all(
    surface: Surface, models: Sequence[Model], threads: int | None, rows: tuple[int, ...]
) -> tuple[Floats, Floats]:
    solver, workers = surface._vol_solver, _threads.count(threads)
    vols, errors = np.empty((2, len(models), surface._plan.options))
    slopes = np.empty((len(models), len(rows), surface._plan.options))
    for index, model in enumerate(models):
        vols[index], slopes[index], errors[index] = solver.solve(model, VOL_TOL, workers, rows)
    _warn_of_misses(surface, errors)
    return vols, slopes.transpose(0, 2, 1)


def model_vols(surface: Surface, models: Sequence[Model], threads: int | None) -> Floats:
    return _solve_all(surface, models, threads, ())[0]


def vols_and_jacobian(
    surface: Surface, models: Sequence[Model], threads: int | None
) -> tuple[Floats, Floats]:
    return _solve_all(surface, models, threads, jacobian_rows(models))
