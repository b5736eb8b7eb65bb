"""Take the uniform grid while it is the cheaper, and the bent contour otherwise."""

import math

from ..jit import callback
from ..smile import METHOD_SIGNATURE, Smile, run_method

# The settings: two methods' addresses, then the cost model, in nanoseconds.
UNIFORM, BENT, TERM, PRODUCT, BENT_NODES, BENT_STRIKE = range(6)


@callback(METHOD_SIGNATURE)
def auto(smile: Smile) -> float:
    costs, node_limit = smile.settings, smile.node_limit
    node = smile.node_cost + costs[TERM]
    bent_cost = costs[BENT_NODES] * node + costs[BENT_STRIKE] * smile.count
    break_even = int(bent_cost / (node + costs[PRODUCT] * smile.count))

    smile.method = int(costs[UNIFORM])
    smile.node_limit, smile.gives_up = min(break_even, node_limit), 1
    error = run_method(smile)
    smile.node_limit, smile.gives_up = node_limit, 0
    if error <= smile.tol:
        return error

    smile.method = int(costs[BENT])
    bent_error = run_method(smile)
    if bent_error <= smile.tol:
        return bent_error

    smile.method = int(costs[UNIFORM])
    error = run_method(smile)
    if error <= bent_error or not bent_error < math.inf:
        return error
    smile.method = int(costs[BENT])
    return run_method(smile)
