"""A trial model's values for the quotes in use, and their Jacobian."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fourierpricer_kernels.smile import SOLVER_COST

from .. import _accuracy, _engine, _methods, _threads
from .._checks import Floats
from .._models.base import Model
from .._surface import Surface
from .targets import Targets

_AUTO = _methods.resolve("auto")


class Valuation(NamedTuple):
    values: Floats
    jacobian: Floats
    errors: Floats


class Pricer:
    def __init__(self, targets: Targets, model: Model, tol: float | None) -> None:
        whole, self.in_vols = targets.surface, targets.quantity == "vol"
        default = 1e-7 if model._node_cost > SOLVER_COST else 1e-10
        self.tol = default if tol is None else _accuracy.tolerance(tol)
        self.limit = max(1e3 * self.tol, 1e-8) if self.in_vols else self.tol
        kinds = np.where(targets.pick(whole.is_put), "put", "call")
        strikes, maturities = targets.pick(whole.strikes), targets.pick(whole.maturities)
        self.surface = Surface(whole.market, strikes, maturities, kinds, whole.payoff)
        self.rows = _engine.parameter_rows(range(len(model._specs)))

    def value(self, model: Model) -> Valuation:
        if self.in_vols:
            solver = self.surface._vol_solver
            vols, slopes, errors = solver.solve(model, self.limit, _threads.AVAILABLE, self.rows)
            return Valuation(np.nan_to_num(vols), np.nan_to_num(slopes.T), errors)
        plan = self.surface._plan
        values, reports, _ = _engine.solve(plan, [model], _AUTO, self.tol, 1, self.rows)
        return Valuation(values[0, 0], values[0, 1:].T, plan.by_option(reports[0]))

    def warn_if_missed(self, valuation: Valuation) -> bool:
        missed = np.count_nonzero(~(valuation.errors <= self.limit))
        if missed:
            _accuracy.warn(f"{missed} fitted values may miss {self.limit:g}; raise tol")
        return bool(missed)
