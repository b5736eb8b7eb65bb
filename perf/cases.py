"""What the two gates price: the built-in cases, or a user's own."""

import importlib.util
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import fourierpricer as fp

from . import UsageError, workloads


@dataclass(frozen=True)
class Case:
    name: str
    surface: Callable[[], Any]
    model: Callable[[], Any]
    """Returns a model or a list of them."""
    method: Any = "auto"
    tol: float = 1e-10
    reference: Callable[[], Any] | None = None
    """Returns the true prices. Without it they come from `perf.reference`."""


def read_case(path: Path) -> Case:
    """A Python file that defines surface() and model(), and may define METHOD, TOL, reference()."""
    name = f"perf_case_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path) if path.is_file() else None
    if spec is None or spec.loader is None:
        raise UsageError(f"--case must be a Python file; got {str(path)!r}")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # So that it can import the files beside it.
    spec.loader.exec_module(module)
    for needed in ("surface", "model"):
        if not callable(getattr(module, needed, None)):
            raise UsageError(f"{path} must define a function {needed}(); see docs/gates.md")
    given = {key.lower(): vars(module).get(key) for key in ("METHOD", "TOL", "reference")}
    options = {key: value for key, value in given.items() if value is not None}
    return Case(path.stem, module.surface, module.model, **options)


def read_cases(paths: list[Path]) -> list[Case]:
    names = [path.stem for path in paths]
    if len(set(names)) < len(names):
        raise UsageError(f"each --case file needs a name of its own; got {', '.join(names)}")
    return [read_case(path) for path in paths]


def budget_cases() -> list[Case]:
    """Every model with every named method, on workloads that need no data files."""
    from fourierpricer._methods import NAMED

    surface = workloads.generated_surface()
    loads = {
        "option": (workloads.one_option().surface, 1e-10),
        "surface": (surface.surface, 1e-10),
        "loose surface": (workloads.Chain(surface.smiles[3::3]).surface, 1e-5),
        "digital smile": (partial(workloads.one_smile().surface, "cash_or_nothing"), 1e-8),
        "chain": (workloads.Chain(workloads.generated_chain().smiles[::6]).surface, 1e-8),
        "dense smile": (workloads.one_smile(4096).surface, 1e-8),
    }
    cases = []
    for name in [*workloads.PARAMS, "RoughHeston"]:
        model = partial(workloads.model, name)
        for load, (build, tol) in loads.items():
            cases += [Case(f"{name}, {load}, {way}", build, model, way, tol) for way in NAMED]
    return cases


def exercise_other_kernels() -> None:
    """Use the hot kernels that `explain` does not reach, so that the gate can inspect them."""
    smile, heston = workloads.one_smile().surface(), workloads.model("Heston")
    smile.jacobian(heston)
    fp.implied_vol(smile.price(heston), smile.market, smile.strikes, smile.maturities)


def timing_cases() -> list[Case]:
    """Every closed-form model on a surface, and Heston on each other shape of work."""

    def new(name: str) -> Callable[[], Any]:
        return partial(getattr(fp, name), **workloads.PARAMS[name])

    surface, heston = workloads.generated_surface().surface, new("Heston")
    sets = workloads.parameter_sets("Heston", 20)
    return [
        *(Case(f"{name}, surface", surface, new(name)) for name in workloads.PARAMS),
        Case("Heston, 20 parameter sets", surface, lambda: [fp.Heston(**p) for p in sets]),
        Case("Heston, option", workloads.one_option().surface, heston),
        Case("Heston, chain", workloads.generated_chain().surface, heston),
        Case("Heston, dense smile", workloads.one_smile(16384).surface, heston),
    ]
