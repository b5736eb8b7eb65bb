"""Every crossover and work limit of the dispatcher. Times are in nanoseconds."""

TERM = 3.0
"""Turning one value of log M into a coefficient."""
PRODUCT = 0.045
"""One node at one strike in the direct sum."""
BENT_NODES = 450.0
"""The evaluations that the sinh method needs to scout and integrate a typical smile."""
BENT_STRIKE = 70.0
"""One strike on a typical sinh contour."""

NODE_LIMIT = 2**20
"""The most nodes in one series."""
SERIES_TIME_LIMIT = 4e8
"""Costly models get only as many nodes as they can evaluate in about this time."""
SLICE_STRIKES = 2**15
"""The most strikes in one unit of work: few enough to stay in the cache."""
THREAD_WORTH = 3e5
"""Work that takes less stays on the calling thread, since waking another costs a third of this."""


def node_limit(node_cost: float, channels: int) -> int:
    return max(
        min(NODE_LIMIT, 4 * NODE_LIMIT // channels, int(SERIES_TIME_LIMIT / node_cost)), 1024
    )


def duration(node_cost: float, slices: int, options: int) -> float:
    """A rough time for one model, from a hundred nodes a slice."""
    return 100.0 * (slices * (node_cost + 2.0 * TERM) + options * 1.5 * PRODUCT)
