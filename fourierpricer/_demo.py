"""What `make run` shows: one Heston surface, with the work and the time that it took."""

import timeit

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

import fourierpricer as fp

_MATURITIES = {"1W": 7 / 365, "1M": 1 / 12, "3M": 0.25, "6M": 0.5, "1Y": 1.0, "2Y": 2.0, "5Y": 5.0}
_STRIKES = np.arange(50.0, 151.0)
_SHOWN = 80, 90, 100, 110, 120
_CALLS = 200


def main() -> None:
    console = Console(markup=False, highlight=False)
    params = {"v0": 0.03, "kappa": 2.0, "theta": 0.05, "sigma": 0.9, "rho": -0.75}
    model, market = fp.Heston(**params), fp.Market(spot=100.0, rate=0.03, dividend=0.01)
    surface = fp.Surface(market, _STRIKES, np.array(list(_MATURITIES.values()))[:, None])
    console.print(f"{model}\n{market}")
    with console.status("The first run compiles the kernels, which takes some seconds"):
        prices = surface.price(model)

    table = Table(title="Call prices by strike, at tol=1e-10", box=box.SIMPLE_HEAD, padding=0)
    for heading in ("Maturity", *map(str, _SHOWN), "Method", "Nodes", "Error bound"):
        table.add_column(heading, justify="right")
    for label, row, report in zip(_MATURITIES, prices, surface.explain(model), strict=True):
        shown = (f"{price:.4f}" for price in row[np.isin(_STRIKES, _SHOWN)])
        work = report.method, str(report.evaluations), f"{report.error_bound:.1e}"
        table.add_row(label, *shown, *work)
    console.print(table)

    rounds = timeit.repeat(lambda: surface.price(fp.Heston(**params), threads=1), number=_CALLS)
    seconds = min(rounds) / _CALLS
    console.print(
        f"Time: {seconds * 1e6:.0f} us for all {prices.size} options "
        f"({seconds / prices.size * 1e9:.0f} ns each), on one thread."
    )


if __name__ == "__main__":
    main()
