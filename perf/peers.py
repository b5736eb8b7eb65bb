"""QuantLib, PyFENG and fourier-option-pricer, each driven in the fastest way that it offers.

Whatever does not depend on the model's parameters is built once, outside the timed call. Each
library is imported only when it is used.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from .workloads import PARAMS, Chain, Floats, Params

QUANTLIB, PYFENG, FOURENG = "QuantLib", "PyFENG", "fourier-option-pricer"
MODULES = {QUANTLIB: "QuantLib", PYFENG: "pyfeng", FOURENG: "foureng"}
CLOSED_FORM = "closed form"

Pricer = Callable[[Params], Floats]
"""From parameters, named as fourierpricer names them, to the prices of a chain."""

# The peers hold a matrix of nodes by strikes, so long smiles go in pieces that fit in memory.
_PIECE = 2048
_TERMS = [round(16 * 2 ** (step / 2)) for step in range(21)]
_WIDTHS = (4, 6, 8, 10, 12, 16, 20, 24)


class Setting(NamedTuple):
    library: str
    label: str
    prepare: Callable[[Chain], Pricer]
    interpolates: bool = False
    """Whether it reads all strikes off one grid, so that its time is not in proportion to them."""


def error(prices: Floats, truth: Floats, chain: Chain) -> float:
    """The worst error, per unit of spot. A price that is not a number is infinitely wrong."""
    return float(np.nan_to_num(np.abs(prices - truth), nan=np.inf).max() / chain.spot)


def _pieces(chain: Chain, whole: bool) -> list[tuple[Any, Floats]]:
    size = len(chain.strikes) if whole else _PIECE
    return [
        (smile, smile.strikes[first : first + size])
        for smile in chain.smiles
        for first in range(0, len(smile.strikes), size)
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
        parts = _pieces(chain, whole="Fft" in pricer)

        def price(params: Params) -> Floats:
            model, prices = build(**translate(params)), []
            vars(model).update(options)
            for smile, strikes in parts:
                model.intr, model.divr = smile.rate, smile.dividend
                prices.append(np.atleast_1d(model.price(strikes, chain.spot, smile.maturity)))
            return np.concatenate(prices)

        return price

    return Setting(PYFENG, _label(pricer, options), prepare, "Fft" in pricer)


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
            for smile, strikes in _pieces(chain, whole=method == "carr_madan")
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

    return Setting(FOURENG, _label(method, options), prepare, method == "carr_madan")


def closed_form(library: str) -> Setting:
    """Black-Scholes, for which nobody needs a Fourier method."""

    def prepare(chain: Chain) -> Pricer:
        module, strikes, times = import_module(MODULES[library]), chain.strikes, chain.maturities
        forwards, discounts = chain.market.forward(times), chain.market.discount(times)
        if library == PYFENG:
            return lambda p: (
                discounts
                * module.Bsm.price_formula(strikes, forwards, p["sigma"], times, is_fwd=True)
            )
        if library == FOURENG:
            return lambda p: module.black_price(
                forwards, strikes, times, p["sigma"], disc=discounts
            )
        rows = np.transpose([strikes, forwards, np.sqrt(times), discounts]).tolist()
        black, call = module.blackFormula, module.Option.Call
        return lambda p: np.array([black(call, k, f, p["sigma"] * r, d) for k, f, r, d in rows])

    return Setting(library, CLOSED_FORM, prepare)


def quantlib_variance_gamma() -> Setting:
    def prepare(chain: Chain) -> Pricer:
        import QuantLib as ql

        _, rates, dividends = quantlib_curves(chain)
        spot, options = ql.makeQuoteHandle(chain.spot), quantlib_options(chain, None)

        def price(params: Params) -> Floats:
            process = ql.VarianceGammaProcess(spot, dividends, rates, *params.values())
            engine = ql.VarianceGammaEngine(process)
            for option in options:
                option.setPricingEngine(engine)
            return np.array([option.NPV() for option in options])

        return price

    return Setting(QUANTLIB, "VarianceGammaEngine", prepare)


def _label(method: str, options: dict[str, Any]) -> str:
    listed = ", ".join(f"{key}={value}" for key, value in options.items())
    return f"{method}({listed})" if listed else method


def ladders(library: str, name: str) -> Iterator[list[Setting]]:
    """A library's settings for a model, in families that each rise in cost and in accuracy."""
    orders = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192)
    if name == "BlackScholes":
        yield [closed_form(library)]
    if library == QUANTLIB and name == "VarianceGamma":
        yield [quantlib_variance_gamma()]
    if library == QUANTLIB and name == "Heston":
        engine = partial(quantlib, name)
        yield [engine("ExponentialFittingHestonEngine")]
        for contour in ("OptimalCV", "AngledContour"):
            yield [engine("AnalyticHestonEngine", contour, order) for order in orders]
        for width in (12, 16, 24, 32):
            yield [engine("COSHestonEngine", width, terms) for terms in _TERMS]
    if library == QUANTLIB and name == "Bates":
        yield [quantlib(name, "BatesEngine", order) for order in orders]
    if library == PYFENG and name in _PYFENG:
        cos, fft, _ = _PYFENG[name]
        for width in _WIDTHS:
            yield [pyfeng(name, cos, L=width, n_cos=n, pricing_formula="lefloch") for n in _TERMS]
        for limit in (200, 800, 3200, 12800):
            yield [pyfeng(name, fft, x_lim=limit, n_x=2**power) for power in range(11, 18)]
    if library == FOURENG:
        for width in _WIDTHS:
            yield [foureng(name, "sinc", L=width / 2)]
            yield [foureng(name, "sinc", L=width / 2, N=terms) for terms in _TERMS]
            yield [foureng(name, "cos", L=width, N=terms) for terms in _TERMS]
        for eta in (0.125, 0.25):
            yield [foureng(name, "carr_madan", N=2**p, eta=eta, alpha=1.5) for p in range(10, 18)]
        yield [foureng(name, "contour", rel_tol=10.0**-digits) for digits in (4, 6, 8, 10)]


def _quantlib_calibrator(order: int, chain: Chain, vols: Floats) -> Callable[[Params], Params]:
    import QuantLib as ql

    _, rates, dividends = quantlib_curves(chain)
    model, helpers = quantlib_model("Heston", PARAMS["Heston"], chain), []
    engine, in_vols = ql.AnalyticHestonEngine(model, order), ql.HestonModelHelper.ImpliedVolError
    for maturity, strike, vol in zip(chain.maturities, chain.strikes, vols, strict=True):
        term = ql.Period(round(365 * maturity), ql.Days), ql.NullCalendar()
        quote = chain.spot, strike, ql.makeQuoteHandle(vol), rates, dividends
        helpers.append(ql.HestonModelHelper(*term, *quote, in_vols))
        helpers[-1].setPricingEngine(engine)

    def fit(start: Params) -> Params:
        model.setParams([start[key] for key in _QUANTLIB_ORDER[:5]])
        optimiser = ql.LevenbergMarquardt(1e-8, 1e-6, 1e-6)
        model.calibrate(helpers, optimiser, ql.EndCriteria(400, 40, 1e-6, 1e-6, 1e-6))
        return dict(zip(_QUANTLIB_ORDER[:5], model.params(), strict=True))

    return fit


def _foureng_calibrator(terms: int, chain: Chain, vols: Floats) -> Callable[[Params], Params]:
    import foureng as fe

    # It takes one flat rate, so the strikes go in as multiples of their forwards.
    moneyness = chain.strikes / chain.market.forward(chain.maturities)
    quotes = fe.MarketQuotes(1.0, 0.0, 0.0, chain.maturities, moneyness, ivs=vols)

    def fit(start: Params) -> Params:
        initial = foureng_params("Heston", start)
        found = fe.calibrate("heston", quotes, initial, n_max=terms, tol=1e-6).params
        return {key: getattr(found, "nu" if key == "sigma" else key) for key in start}

    return fit


CALIBRATORS: dict[str, dict[str, Callable[[Chain, Floats], Callable[[Params], Params]]]] = {
    QUANTLIB: {
        f"AnalyticHestonEngine({order})": partial(_quantlib_calibrator, order)
        for order in (16, 24, 32, 48, 64, 96, 144)
    },
    PYFENG: {},
    FOURENG: {
        f"calibrate(n_max={terms})": partial(_foureng_calibrator, terms)
        for terms in (128, 256, 512, 1024, 4096)
    },
}
"""Each library's own fit of Heston to vols, from a start to the result, in rising cost."""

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
