"""Fit the dispatcher's cost model to this machine: python -m perf.fit_costs

It prints the constants for fourierpricer/_costs.py, and how well each formula fits its timings.
"""

import math
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

import fourierpricer as fp
from fourierpricer._costs import Costs

from . import timing, workloads

STRIKES = (1, 16, 64, 256, 1024, 4096, 16384)
TOLERANCES = (1e-6, 1e-10)
# Series from 32 to about 50,000 nodes, and the slow decays on which a bent contour competes.
UNIFORM = [
    *[("BlackScholes", 182), ("Kou", 7), ("Heston", 182), ("NIG", 7), ("NIG", 1)],
    *[("CGMY", 7), ("VarianceGamma", 182), ("VarianceGamma", 122), ("VarianceGamma", 91)],
]
BENT = [("NIG", 1), ("CGMY", 1), ("CGMY", 14), ("VarianceGamma", 30), ("VarianceGamma", 182)]
SECONDS_A_CASE = 0.04


class Sample(NamedTuple):
    nanoseconds: float
    """Beyond what every method does, and less the model's evaluations."""
    nodes: int
    strikes: int
    digits: float


def measure(method: str, name: str, days: int, strikes: int, tol: float) -> Sample:
    model = workloads.model(name)
    chain = workloads.Chain((workloads.generated_smile(days, strikes),))
    # Strikes this far out take their limits, so that all but the method runs.
    surface, idle = chain.surface(), fp.Surface(chain.market, chain.strikes * 1e200, days / 365)
    busy_time, idle_time = timing.interleaved(
        *(partial(s.price, model, method, tol, threads=1) for s in (surface, idle)),
        budget=SECONDS_A_CASE,
    )
    busy_nodes, idle_nodes = (s.explain(model, method, tol)[0].evaluations for s in (surface, idle))
    nodes = busy_nodes - idle_nodes
    spent = (busy_time - idle_time) * 1e9 - nodes * model._node_cost
    return Sample(spent, nodes, strikes, -math.log10(tol))


def sweep(method: str, smiles: list[tuple[str, int]]) -> list[Sample]:
    cases = product(smiles, STRIKES, TOLERANCES)
    return [measure(method, *smile, strikes, tol) for smile, strikes, tol in cases]


def fit(label: str, samples: list[Sample], columns: Any) -> list[float]:
    """Non-negative least squares on the relative error."""
    scaled = np.array([np.divide(columns(sample), sample.nanoseconds) for sample in samples])
    constants = nnls(scaled, np.ones(len(samples)))[0]
    low, high = np.quantile(scaled @ constants, [0.05, 0.95])
    print(f"# {label}: nine in ten estimates are {low:.2f} to {high:.2f} times the measured time")
    return constants.tolist()


def fit_costs() -> Costs:
    # Both sums share the choice of the line, so only the difference of the two setups is kept.
    line, term, each_product, direct_strike = fit(
        "lewis", sweep("lewis", UNIFORM), lambda s: (1, s.nodes, s.nodes * s.strikes, s.strikes)
    )
    gridded = [sample for sample in sweep("nufft", UNIFORM) if sample.strikes >= 64]
    grid_setup, grid_term, grid_strike = fit("nufft", gridded, lambda s: (1, s.nodes, s.strikes))
    bent = sweep("sinh", BENT)
    bent_setup, bent_strike = fit("sinh", bent, lambda s: (1, s.digits * s.strikes))
    return Costs(
        term=term,
        product=each_product,
        direct_strike=direct_strike,
        grid_setup=grid_setup - line,
        grid_term=grid_term - term,
        grid_strike=grid_strike,
        bent_setup=bent_setup - line,
        bent_nodes=float(np.median([sample.nodes for sample in bent])),
        bent_strike=bent_strike,
    )


if __name__ == "__main__":
    fields = [f"    {name}={float(f'{x:.3g}')}," for name, x in fit_costs()._asdict().items()]
    print("FITTED = Costs(", *fields, ")", sep="\n")
