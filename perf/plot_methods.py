"""Redraw docs/methods.png, each method's error against its time: python -m perf.plot_methods"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from PIL import Image

from fourierpricer._methods import NAMED

from . import timing, workloads
from .workloads import Chain

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "methods.png"
TOLERANCES = (1e-3, 1e-5, 1e-7, 1e-9, 1e-11, 1e-13)
LONGEST = 0.02
"""A curve ends once a price takes this many seconds, or would warn."""
PANELS = {
    "Heston, 16 maturities x 64 strikes": ("Heston", workloads.generated_surface()),
    "Variance gamma, 45 days, 64 strikes": (
        "VarianceGamma",
        Chain((workloads.generated_smile(45, 64),)),
    ),
    "Heston, 6 months, 30,000 strikes": ("Heston", workloads.one_smile(30_000)),
}
MARKERS = "osD^v<>PX*"


def curves(name: str, chain: Chain) -> dict[str, list[tuple[float, float]]]:
    """For each method, microseconds and the largest error at each tolerance."""
    model, surface = workloads.model(name), chain.surface()
    scale = surface.discounts * np.maximum(surface.forwards, surface.strikes)
    truth, errors, works = surface.price(model, "sinh", 1e-13), {}, []
    for method in NAMED:
        for tol in TOLERANCES:
            if any(smile.error_bound > tol for smile in surface.explain(model, method, tol)):
                break
            works.append(partial(surface.price, model, method, tol, threads=1))
            errors[method, tol] = np.max(abs(works[-1]() - truth) / scale)
            if timing.seconds(works[-1]) > LONGEST:
                break
    points: dict[str, list[tuple[float, float]]] = {method: [] for method in NAMED}
    times = timing.interleaved(*works, budget=4.0, batch=0.0005)
    for ((method, _), error), seconds in zip(errors.items(), times, strict=True):
        if error > 0.0:  # The reference has no error to show against itself.
            points[method].append((seconds * 1e6, error))
    return points


def draw(axes: Any, points: dict[str, list[tuple[float, float]]]) -> None:
    for (method, curve), marker in zip(points.items(), MARKERS, strict=True):
        wide = {"color": "0.8", "linewidth": 7, "marker": "", "solid_capstyle": "round"}
        style = wide if method == "auto" else {"linewidth": 1.2, "marker": marker, "markersize": 4}
        axes.loglog(*np.reshape(curve, (-1, 2)).T, label=method, **style)
    axes.set_xlabel("microseconds, one thread")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="0.92")


def main() -> None:
    figure = Figure(figsize=(11, 4), dpi=100, layout="constrained")
    panels = figure.subplots(1, len(PANELS), sharey=True)
    for axes, (title, case) in zip(panels, PANELS.items(), strict=True):
        draw(axes, curves(*case))
        axes.set_title(title, fontsize=10)
    panels[0].set_ylabel("largest error / scale")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(PICTURE)
    Image.open(PICTURE).convert("RGB").quantize(128).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
