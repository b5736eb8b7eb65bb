"""Starting points: read off the quotes for a model class, and drawn at random for a multi-start."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Floats
from .._models.base import Model, Parameter
from .space import Space
from .targets import Targets

Params = dict[str, float]

_DRAWS = 24
_BUILD_TRIES = 1000


class Smile(NamedTuple):
    """The quotes in brief: vols at the money, and which way they lean."""

    short: float
    middle: float
    long: float
    lean: float
    """From -1, where vols fall steeply with the strike, to 1."""


def _summarise(targets: Targets) -> Smile:
    surface, vols = targets.surface, np.clip(targets.vols, 0.02, 4.0)
    times = targets.pick(surface.maturities)
    moneyness = np.maximum(targets.pick(surface.strikes / surface.forwards), 1e-300)
    depth = np.log(moneyness) / (vols * np.sqrt(times))
    nearness = 1.0 / (0.1 + depth * depth) ** 2

    def level(weights: Floats) -> float:
        return float(weights @ vols / weights.sum())

    middle = level(nearness)
    centred = depth - nearness @ depth / nearness.sum()
    slope = (nearness * centred) @ vols / max((nearness * centred) @ centred, 1e-12) / middle
    return Smile(level(nearness / times), middle, level(nearness * times), math.tanh(6.0 * slope))


def _variance_process(smile: Smile, kappa: float = 2.0, roughness: float = 4.0) -> Params:
    return {
        "v0": smile.short**2,
        "kappa": kappa,
        "theta": smile.long**2,
        "sigma": roughness * smile.middle,
        "rho": 0.8 * smile.lean,
    }


def _jumps(smile: Smile, intensity: float, share: float) -> Params:
    """Normal jumps that carry this share of the variance."""
    size = smile.middle * math.sqrt(0.5 * share / intensity)
    return {"intensity": intensity, "jump_mean": size * smile.lean, "jump_std": size}


def _kou(smile: Smile, intensity: float) -> Params:
    rate = 2.0 * math.sqrt(intensity) / smile.middle
    return {
        "sigma": 0.7 * smile.middle,
        "intensity": intensity,
        "p_up": 0.5 + 0.25 * smile.lean,
        "eta_up": 1.0 + rate * 1.5**-smile.lean,
        "eta_down": rate * 1.5**smile.lean,
    }


def _nig(smile: Smile, steepness: float) -> Params:
    alpha = 2.0 + steepness / smile.middle
    return {"alpha": alpha, "beta": 0.4 * alpha * smile.lean, "delta": alpha * smile.middle**2}


def _variance_gamma(smile: Smile, nu: float) -> Params:
    nu /= max(1.0, 4.0 * smile.middle**2)
    drift = 0.5 * smile.lean * smile.middle / math.sqrt(nu)
    return {"sigma": 0.9 * smile.middle, "nu": nu, "theta": drift}


def _cgmy(smile: Smile, power: float) -> Params:
    down, up = 1.5 * 2.0**smile.lean / smile.middle, 1.0 + 1.5 * 2.0**-smile.lean / smile.middle
    variance = math.gamma(2.0 - power) * (down ** (power - 2.0) + up ** (power - 2.0))
    return {"C": smile.middle**2 / variance, "G": down, "M": up, "Y": power}


_GUESSES: dict[str, Callable[[Smile], list[Params]]] = {
    "BlackScholes": lambda s: [{"sigma": s.middle}],
    "Merton": lambda s: [{"sigma": 0.7 * s.middle, **_jumps(s, n, 0.5)} for n in (0.3, 3.0)],
    "Kou": lambda s: [_kou(s, intensity) for intensity in (1.0, 8.0)],
    "VarianceGamma": lambda s: [_variance_gamma(s, nu) for nu in (0.05, 0.3)],
    "NIG": lambda s: [_nig(s, steepness) for steepness in (1.5, 6.0)],
    "CGMY": lambda s: [_cgmy(s, power) for power in (0.8, 1.4)],
    "Heston": lambda s: [_variance_process(s), _variance_process(s, 8.0, 8.0)],
    "Bates": lambda s: [
        {**_variance_process(s, 3.0, 3.0), **_jumps(s, intensity, 0.2)} for intensity in (0.2, 1.0)
    ],
    "RoughHeston": lambda s: [{**_variance_process(s, 1.0, 2.0), "hurst": 0.2}],
}


def _drawn(specs: Mapping[str, Parameter], rng: np.random.Generator) -> Params:
    """A point within the default bounds, log-uniform for positive parameters."""
    params = {}
    for name, spec in specs.items():
        low, high = max(spec.search[0], -1e3), min(spec.search[1], 1e3)
        share = rng.beta(2.0, 2.0)
        if low >= 0.0 and high > 1.0:
            low = low or 1e-3 * high
            params[name] = low * (high / low) ** share
        else:
            params[name] = low + (high - low) * share
    return params


def specs_of(kind: Any) -> Mapping[str, Parameter]:
    specs = getattr(kind, "_specs", None) if isinstance(kind, type) else None
    if not (isinstance(specs, Mapping) and specs):
        raise TypeError(
            "model must be a model to start from, such as Heston(v0=..., ...), or a class with "
            f"parameters of its own, such as Heston; got {_checks.shown(kind)}"
        )
    return specs


def candidates(kind: Any, targets: Targets) -> list[Model]:
    """Models of this class that may lie near the quotes."""
    specs = specs_of(kind)
    if kind.__module__.startswith("fourierpricer.") and kind.__name__ in _GUESSES:
        guesses = _GUESSES[kind.__name__](_summarise(targets))
        # A user's own model may borrow the name.
        if guesses[0].keys() == specs.keys():
            clipped = (
                {n: min(max(v, specs[n].search[0]), specs[n].search[1]) for n, v in guess.items()}
                for guess in guesses
            )
            return [kind(**guess) for guess in clipped]
    rng, models, reason = np.random.default_rng(0), [], None
    for _ in range(_BUILD_TRIES):
        try:
            models.append(kind(**_drawn(specs, rng)))
        except ValueError as error:
            reason = error
        if len(models) == _DRAWS:
            break
    if not models:
        raise ValueError(f"found no valid {kind.__name__}; give a model to start from. {reason}")
    return models


def scattered(space: Space, centre: Floats, count: int, seed: int) -> list[Floats]:
    """Valid parameters around `centre`, typically a factor of e away. More starts only add."""
    rng, middle = np.random.default_rng(seed), space.to_z(centre)
    spread = np.minimum(1.0, 0.25 * (space.z_high - space.z_low))
    draws = (middle + spread * rng.standard_normal(middle.size) for _ in range(count))
    return [space.nearest_valid(space.to_x(z)) for z in draws]
