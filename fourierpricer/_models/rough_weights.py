"""The collocation weights of rough Heston, which depend on hurst alone.

In the depth x = log(w / v) of a source v below a target w = t^alpha, a fractional integral is a
convolution, so all panels but the first share their weights:

    I^nu f(w) = w^(nu / alpha) integral of k(x) f(w e^-x) dx,
    k(x) = e (1 - e)^(nu - 1) / (alpha Gamma(nu)),    e = exp(-x / alpha).

Beyond the neighbouring panel e is small, and the binomial series of k needs only a few moments
of f. Every weight is made together with its derivative in alpha, along a leading axis of two.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from fourierpricer_kernels.models.rough_heston.layout import ORDERS, PANEL_RATIO, state_size

from .._checks import Floats

_SPAN = math.log(PANEL_RATIO)
# Far enough for the tanh-sinh rule to integrate x^(-1/2) to rounding error.
_REACH = 3.9


class _Rule(NamedTuple):
    """Quadrature of the Lagrange polynomials against a kernel, from some depth down."""

    depths: Floats
    weights: Floats


class _Panel(NamedTuple):
    node_depths: Floats
    """Below the end of the panel."""
    below_nodes: _Rule
    below_end: _Rule


def _radau_points(order: int) -> Floats:
    series = np.zeros(order + 1)
    series[-2:] = -1.0, 1.0
    return np.append(np.sort(legendre.legroots(series).real)[:-1], 1.0)


@cache
def _geometry(order: int) -> tuple[Floats, _Panel, _Panel]:
    """What does not depend on hurst: the two resampling matrices and the two kinds of panel."""
    points = _radau_points(order)
    to_values = legendre.legvander(points, order - 1)
    to_series = np.linalg.inv(to_values)

    steps, step = np.linspace(-_REACH, _REACH, 33 + 6 * order, retstep=True)
    odds = np.exp(np.pi * np.sinh(steps))
    share, rest = odds / (1.0 + odds), 1.0 / (1.0 + odds)
    density = step * np.pi * np.cosh(steps) * share

    def rule(depths: Floats, weights: Floats, positions: Floats) -> _Rule:
        lagrange = legendre.legvander(positions, order - 1) @ to_series
        return _Rule(depths, weights[..., None] * lagrange)

    # The last node is the end of the panel.
    def panel(node_depths: Floats, rules: _Rule) -> _Panel:
        return _Panel(node_depths, rules, _Rule(rules.depths[-1], rules.weights[-1]))

    heights = (1.0 + points[:, None]) / 2.0
    first = rule(np.log1p(odds)[None, :], density, 2.0 * heights * rest - 1.0)
    later = rule(
        _SPAN * heights * share, _SPAN * heights * density * rest, 2.0 * heights * rest - 1.0
    )
    return (
        np.stack([to_series, to_values]),
        panel(-np.log(heights[:, 0]), first),
        panel(_SPAN * (1.0 - heights[:, 0]), later),
    )


class _Kernel:
    """k for nu = base + rise x alpha."""

    def __init__(self, alpha: float, base: int, rise: int) -> None:
        from scipy.special import digamma  # Slow to import, and no other model needs it.

        self.alpha, self.nu, self.rise = alpha, base + rise * alpha, rise
        self.factor = 1.0 / (alpha * math.gamma(self.nu))
        self.factor_growth = -1.0 / alpha - rise * float(digamma(self.nu))

    def at(self, depths: Floats) -> Floats:
        x = depths / self.alpha
        rest = -np.expm1(-x)
        log_rest = np.log(rest)
        value = self.factor * np.exp((self.nu - 1.0) * log_rest - x)
        growth = x / self.alpha * (1.0 - (self.nu - 1.0) * (1.0 - rest) / rest)
        return np.stack([value, value * (growth + self.rise * log_rest + self.factor_growth)])

    def series(self, depths: Floats, terms: int) -> Floats:
        """The factors of the moments, for targets this far above the moments' origin."""
        values, slopes = [self.factor], [self.factor * self.factor_growth]
        for m in range(1, terms):
            slopes.append((slopes[-1] * (m - self.nu) - self.rise * values[-1]) / m)
            values.append(values[-1] * (m - self.nu) / m)
        powers = _powers(self.alpha, depths, terms)
        return np.stack([powers[0] * values, powers[1] * values + powers[0] * slopes])


def _powers(alpha: float, depths: Floats, terms: int) -> Floats:
    """e, e^2, ... along the last axis."""
    x = np.multiply.outer(depths / alpha, np.arange(1.0, terms + 1))
    value = np.exp(-x)
    return np.stack([value, value * x / alpha])


def _table(order: int, kernel: _Kernel, totals: tuple[_Kernel, _Kernel]) -> list[Floats]:
    resampling, first, later = _geometry(order)
    terms = state_size(order) - order
    next_heights = _SPAN - later.node_depths
    next_scales = np.exp(-later.node_depths)[:, None]
    span = np.array([_SPAN])

    parts = [np.stack([resampling, np.zeros_like(resampling)])]
    for panel in first, later:
        within = (kernel.at(panel.below_nodes.depths)[:, :, None] @ panel.below_nodes.weights)[
            :, :, 0
        ]
        depths, weights = panel.below_end
        sampled = [
            next_scales * kernel.at(next_heights[:, None] + depths),
            _powers(kernel.alpha, depths, terms).swapaxes(1, 2),
            *(total.at(depths[None, :]) for total in totals),
        ]
        handed = np.concatenate(sampled, axis=1) @ weights
        if panel is later:
            from_moments = [
                next_scales * kernel.series(next_heights + _SPAN, terms),
                _powers(kernel.alpha, span, terms) * np.eye(terms),
                *(total.series(span, terms) for total in totals),
            ]
            handed = np.concatenate([handed, np.concatenate(from_moments, axis=1)], axis=2)
        parts += [np.exp(-panel.node_depths)[:, None] * within, handed]
    return [part.reshape(2, -1) for part in parts]


@lru_cache(maxsize=8)
def tables(hurst: float) -> tuple[bytes, bytes]:
    """The weights of all levels, as `layout` orders them, and their derivatives in hurst."""
    alpha = hurst + 0.5
    kernel, totals = _Kernel(alpha, 0, 1), (_Kernel(alpha, 1, 0), _Kernel(alpha, 1, 1))
    with np.errstate(under="ignore"):
        parts = [part for order in ORDERS for part in _table(order, kernel, totals)]
    values, slopes = np.concatenate(parts, axis=1)
    return values.tobytes(), slopes.tobytes()
