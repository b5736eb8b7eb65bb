"""QuantLib, PyFENG and fourier-option-pricer, each driven in the fastest way that it offers.

Whatever does not depend on the model's parameters is built once, outside the timed call. Each
library is imported only when it is used.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .workloads import PARAMS, Chain, Floats, Params

QUANTLIB, PYFENG, FOURENG = "QuantLib", "PyFENG", "fourier-option-pricer"
MODULES = {QUANTLIB: "QuantLib", PYFENG: "pyfeng", FOURENG: "foureng"}

Pricer = Callable[[Params], Floats]
"""From parameters, named as fourierpricer names them, to the prices of a chain."""

# The peers hold a matrix of nodes by strikes, so long smiles go in pieces that fit in memory.
_PIECE = 2048
_TERMS = [round(16 * 2 ** (step / 2)) for step in range(21)]
_WIDTHS = (4, 6, 8, 10, 12, 16, 24)


class Setting(NamedTuple):
    library: str
    label: str
    prepare: Callable[[Chain], Pricer]


def error(prices: Floats, truth: Floats, chain: Chain) -> float:
    """The worst error, per unit of spot. A price that is not a number is infinitely wrong."""
    return float(np.nan_to_num(np.abs(prices - truth), nan=np.inf).max() / chain.spot)


def _pieces(chain: Chain) -> list[tuple[Any, Floats]]:
    return [
        (smile, smile.strikes[first : first + _PIECE])
        for smile in chain.smiles
        for first in range(0, len(smile.strikes), _PIECE)
    ]


def quantlib_curves(chain: Chain) -> tuple[Any, Any, Any]:
    """Today, which also becomes QuantLib's evaluation date, and the rate and dividend curves."""
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate = ql.Date(2, 1, 2024)
    dates = [today, *(today + round(365 * smile.maturity) for smile in chain.smiles)]

    def curve(rates: list[float]) -> Any:
        if len(set(rates)) == 1:
            return ql.YieldTermStructureHandle(ql.FlatForward(today, rates[0], ql.Actual365Fixed()))
        discounts = [math.exp(-r * s.maturity) for r, s in zip(rates, chain.smiles, strict=True)]
        nodes = ql.DiscountCurve(dates, [1.0, *discounts], ql.Actual365Fixed())
        return ql.YieldTermStructureHandle(nodes)

    return today, curve([s.rate for s in chain.smiles]), curve([s.dividend for s in chain.smiles])


def quantlib_model(name: str, params: Params, chain: Chain) -> Any:
    """A HestonModel or a BatesModel."""
    import QuantLib as ql

    _, rates, dividends = quantlib_curves(chain)
    spot = ql.QuoteHandle(ql.SimpleQuote(chain.spot))
    process = getattr(ql, f"{name}Process")(rates, dividends, spot, *params.values())
    return getattr(ql, f"{name}Model")(process)


def quantlib_options(chain: Chain, engine: Any) -> list[Any]:
    import QuantLib as ql

    today, options = quantlib_curves(chain)[0], []
    for smile in chain.smiles:
        exercise = ql.EuropeanExercise(today + round(365 * smile.maturity))
        for strike in smile.strikes.tolist():
            options.append(
                ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), exercise)
            )
            options[-1].setPricingEngine(engine)
    return options


_QUANTLIB_ORDER = ("theta", "kappa", "sigma", "rho", "v0", "jump_mean", "jump_std", "intensity")


def quantlib(name: str, engine: str, *arguments: Any) -> Setting:
    """Heston or Bates. Options and engine are reused, as in QuantLib's own calibration."""

    def prepare(chain: Chain) -> Pricer:
        import QuantLib as ql

        model = quantlib_model(name, PARAMS[name], chain)
        settings = arguments
        if arguments and isinstance(arguments[0], str):  # A contour, and Gauss-Laguerre's order.
            rule = ql.FourierIntegration.gaussLaguerre(arguments[1])
            settings = getattr(ql.AnalyticHestonEngine, arguments[0]), rule
        values = [o.NPV for o in quantlib_options(chain, getattr(ql, engine)(model, *settings))]
        order = _QUANTLIB_ORDER[: len(PARAMS[name])]

        def price(params: Params) -> Floats:
            model.setParams([params[key] for key in order])  # Also discards the cached prices.
            return np.array([value() for value in values])

        return price

    label = f"{engine}({', '.join(map(str, arguments))})" if arguments else engine
    return Setting(QUANTLIB, label, prepare)


def _subordinated(p: Params) -> Params:
    """NIG as Brownian motion with a drift on an inverse Gaussian clock."""
    gamma = math.sqrt(p["alpha"] ** 2 - p["beta"] ** 2)
    variance = p["delta"] / gamma
    return {"sigma": variance**0.5, "nu": 1 / (p["delta"] * gamma), "theta": p["beta"] * variance}


_PYFENG: dict[str, tuple[str, str, Callable[[Params], Params]]] = {
    "VarianceGamma": ("VarGammaCos", "VarGammaFft", dict),
    "NIG": ("NigCos", "ExpNigFft", _subordinated),
    "CGMY": ("CgmyCos", "CgmyFft", dict),
    "Heston": (
        "HestonCos",
        "HestonFft",
        lambda p: {
            "sigma": p["v0"],
            "vov": p["sigma"],
            "rho": p["rho"],
            "mr": p["kappa"],
            "theta": p["theta"],
        },
    ),
}


def pyfeng(name: str, pricer: str, **options: Any) -> Setting:
    def prepare(chain: Chain) -> Pricer:
        import pyfeng as pf

        build, translate = getattr(pf, pricer), _PYFENG[name][2]
        # Its FFT interpolates one grid for each maturity, and gains nothing from pieces.
        parts = [(s, s.strikes) for s in chain.smiles] if "Fft" in pricer else _pieces(chain)

        def price(params: Params) -> Floats:
            model, prices = build(**translate(params)), []
            vars(model).update(options)
            for smile, strikes in parts:
                model.intr, model.divr = smile.rate, smile.dividend
                prices.append(np.atleast_1d(model.price(strikes, chain.spot, smile.maturity)))
            return np.concatenate(prices)

        return price

    return Setting(PYFENG, _label(pricer, options), prepare)


def _foureng_heston(p: Params) -> list[float]:
    return [p["kappa"], p["theta"], p["sigma"], p["rho"], p["v0"], *list(p.values())[5:]]


_FOURENG: dict[str, tuple[str, str, Callable[[Params], Any]]] = {
    "BlackScholes": ("bsm", "BsmParams", dict.values),
    "Merton": ("merton_jd", "MertonJDParams", dict.values),
    "Kou": ("kou", "KouParams", dict.values),
    "VarianceGamma": ("vg", "VGParams", dict.values),
    "NIG": ("nig", "NigParams", lambda p: _subordinated(p).values()),
    "CGMY": ("cgmy", "CgmyParams", dict.values),
    "Heston": ("heston", "HestonParams", _foureng_heston),
    "Bates": ("bates", "BatesParams", _foureng_heston),
}


def foureng_params(name: str, params: Params) -> Any:
    import foureng as fe

    _, holder, translate = _FOURENG[name]
    return getattr(fe, holder)(*translate(params))


def foureng(name: str, method: str, **options: Any) -> Setting:
    """`price_strip`. The options are those of the method's grid; none means its defaults."""

    def prepare(chain: Chain) -> Pricer:
        import foureng as fe
        from foureng.models.registry import MODEL_REGISTRY

        key = _FOURENG[name][0]
        parts = [
            (fe.ForwardSpec(chain.spot, smile.rate, smile.dividend, smile.maturity), strikes)
            for smile, strikes in _pieces(chain)
        ]
        grids = {"sinc": fe.SincGrid, "contour": fe.ContourGrid, "carr_madan": fe.FFTGrid}
        fixed = grids[method](**options) if options and method != "cos" else None

        def price(params: Params) -> Floats:
            model, prices = foureng_params(name, params), []
            for forward, strikes in parts:
                grid = fixed
                if options and method == "cos":
                    cumulants = MODEL_REGISTRY[key].cumulants(forward, model)
                    grid = fe.cos_auto_grid(cumulants, **options)
                prices.append(fe.price_strip(key, method, strikes, forward, model, grid=grid))
            return np.concatenate(prices)

        return price

    return Setting(FOURENG, _label(method, options), prepare)


def _label(method: str, options: dict[str, Any]) -> str:
    listed = ", ".join(f"{key}={value}" for key, value in options.items())
    return f"{method}({listed})" if listed else method


def ladders(library: str, name: str) -> Iterator[list[Setting]]:
    """A library's settings for a model, in families that each rise in cost and in accuracy."""
    orders = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192)
    if library == QUANTLIB and name == "Heston":
        engine = partial(quantlib, name)
        yield [engine("ExponentialFittingHestonEngine")]
        for contour in ("OptimalCV", "AngledContour"):
            yield [engine("AnalyticHestonEngine", contour, order) for order in orders]
        for width in (16, 24, 32):
            yield [engine("COSHestonEngine", width, terms) for terms in _TERMS]
    if library == QUANTLIB and name == "Bates":
        yield [quantlib(name, "BatesEngine", order) for order in orders]
    if library == PYFENG and name in _PYFENG:
        cos, fft, _ = _PYFENG[name]
        for width in _WIDTHS:
            yield [pyfeng(name, cos, L=width, n_cos=n, pricing_formula="lefloch") for n in _TERMS]
        for limit in (400, 1600, 6400):
            yield [pyfeng(name, fft, x_lim=limit, n_x=2**power) for power in range(11, 18)]
    if library == FOURENG:
        for width in _WIDTHS:
            yield [foureng(name, "sinc", L=width / 2)]
            yield [foureng(name, "sinc", L=width / 2, N=terms) for terms in _TERMS]
            yield [foureng(name, "cos", L=width, N=terms) for terms in _TERMS]
        yield [foureng(name, "carr_madan", N=2**p, eta=0.25, alpha=1.5) for p in range(10, 18)]
        yield [foureng(name, "contour", rel_tol=10.0**-digits) for digits in (4, 6, 8, 10)]


STANDARD: dict[str, Setting] = {
    "BlackScholes": foureng("BlackScholes", "sinc"),
    "Merton": foureng("Merton", "sinc"),
    "Kou": foureng("Kou", "sinc"),
    "VarianceGamma": foureng("VarianceGamma", "contour"),
    "NIG": foureng("NIG", "sinc"),
    "CGMY": foureng("CGMY", "sinc"),
    "Heston": quantlib("Heston", "ExponentialFittingHestonEngine"),
    "Bates": foureng("Bates", "cos"),
}
"""What the speed targets are measured against on the standard surface."""
