"""Check work counts, accuracy, vector code and the compile cache against committed budgets.

Nothing here depends on the clock. docs/gates.md describes each check.
"""

import argparse
import json
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import fourierpricer as fp

from . import UsageError, assembly, compiles, reference
from .cases import Case, budget_cases, exercise_other_kernels, read_cases
from .output import write_text
from .workloads import Floats

Figures = dict[str, dict[str, Any]]
"""{"cases": {name: {figure: value}}, "kernels": {name: vector share}}, measured or budgeted."""

BUDGETS = Path(__file__).with_name("budgets.json")
COUNT_MARGIN = 0.02
"""Processors round differently, which can move a cut-off by a vector of nodes."""
SHARE_MARGIN = 0.15
"""They also unroll differently."""

_COUNTS = ("evaluations", "products")
_ALWAYS_VECTOR = re.compile(r"\.(evaluate|differentiate)_\w+_exponent$|^sums\.direct\.")
_ALWAYS_VECTOR_SHARE = 0.9


def _truth(case: Case, surface: Any, models: list[Any], known: dict[Any, Floats]) -> Floats:
    """Prices [model, option]. Cases that differ only in their method share them."""
    key = case.surface, case.model, case.tol, case.reference
    if key not in known and case.reference:
        given, size = np.asarray(case.reference(), float), len(models) * surface.strikes.size
        if given.size != size:
            raise UsageError(f"reference() must return {size} prices; got {given.size}")
        known[key] = given.reshape(len(models), -1)
    elif key not in known:
        known[key] = np.array([reference.true_prices(m, surface, case.tol) for m in models])
    if np.isnan(known[key]).all():
        raise UsageError("there is no reference price to check against")
    return known[key]


def measure(case: Case, known: dict[Any, Floats]) -> dict[str, Any]:
    surface, built = case.surface(), case.model()
    models = [built] if isinstance(built, fp.Model) else list(built)
    truth = _truth(case, surface, models, known)
    reports = surface.explain(models, case.method, case.tol)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fp.AccuracyWarning)
        prices = surface.price(models, case.method, case.tol).reshape(truth.shape)
    errors = np.nan_to_num(np.abs(prices - truth) / reference.error_scale(surface), nan=np.inf)
    errors[np.isnan(truth)] = 0.0

    bounds = np.array([[smile.error_bound for smile in report] for report in reports])
    smile_of = np.unique(surface.maturities.ravel(), return_inverse=True)[1]
    return {
        **{key: sum(getattr(s, key) for report in reports for s in report) for key in _COUNTS},
        "warnings": int((bounds > case.tol).sum()),
        "error": float(errors.max()),
        "tol": case.tol,
        "silent_misses": int((errors > case.tol)[bounds[:, smile_of] <= case.tol].sum()),
    }


def measure_all(paths: list[Path]) -> Figures:
    known: dict[Any, Floats] = {}
    cases = {}
    for case in read_cases(paths) if paths else budget_cases():
        try:
            cases[case.name] = measure(case, known)
        except UsageError as error:
            raise UsageError(f"{case.name}: {error}") from None
    if not paths:
        exercise_other_kernels()
    shares = {
        name: assembly.vector_share(assembly.assembly_of(library))
        for name, library in assembly.loaded_kernels().items()
    }
    # Built-in cases that run to their work limit take long, and use the same kernels as the rest.
    long = [name for name, found in cases.items() if found["evaluations"] > 10**6 and not paths]
    for name, compiled in compiles.in_new_process(paths, long).items():
        cases.setdefault(name, {})["compiled"] = compiled
    return {"cases": cases, "kernels": shares}


def budgets_from(measured: Figures, own_cases: bool) -> Figures:
    """Budgets that `measured` meets, apart from faults that no budget may excuse."""
    cases: dict[str, Any] = {}
    for name, found in measured["cases"].items():
        cases[name] = {key: found[key] for key in (*_COUNTS, "warnings") if key in found}
        if "error" in found:
            error, tol = found["error"], found["tol"]
            cases[name]["error"] = tol if error <= tol else float(f"{min(2 * error, 2.0):.1e}")
        if own_cases and found["compiled"]:  # A custom model compiles in every process.
            cases[name]["compiled"] = len(found["compiled"])
    shares = {name: round(x, 2) for name, x in measured["kernels"].items() if x >= 0.5}
    return {"cases": cases, "kernels": shares}


def _case_faults(found: dict[str, Any], budget: dict[str, Any]) -> Iterator[str]:
    if len(found["compiled"]) > budget.get("compiled", 0):
        yield f"a second process compiled {', '.join(found['compiled'][:3])}"
    if "error" not in found:
        return
    for key in _COUNTS:
        if found[key] > budget[key] * (1 + COUNT_MARGIN):
            yield f"{found[key]:,} {key}; the budget is {budget[key]:,}"
    if found["warnings"] > budget["warnings"]:
        yield f"{found['warnings']} maturities warn; the budget is {budget['warnings']}"
    if found["silent_misses"]:
        yield f"{found['silent_misses']} prices miss tol={found['tol']:g} with no warning"
    if found["error"] > budget["error"]:
        yield f"the error is {found['error']:.1e}; the budget is {budget['error']:.1e}"


def faults(measured: Figures, budgets: Figures) -> Iterator[str]:
    for name, found in measured["cases"].items():
        if name in budgets["cases"]:
            yield from (f"{name}: {fault}" for fault in _case_faults(found, budgets["cases"][name]))
        else:
            yield f"{name}: it has no budget"
    for name, share in measured["kernels"].items():
        least = budgets["kernels"].get(name, 0.0) - SHARE_MARGIN
        least = max(least, _ALWAYS_VECTOR_SHARE) if _ALWAYS_VECTOR.search(name) else least
        if share < least:
            yield f"{name}: {share:.0%} of its loops' arithmetic is vector code; need {least:.0%}"
    for section, found in measured.items():
        for name in sorted(budgets[section].keys() - found.keys()):
            yield f"{name}: it has a budget, but did not run"


def _slack(measured: Figures, budgets: Figures) -> int:
    """How many cases could grow by a tenth unnoticed."""
    pairs = [(found, budgets["cases"][name]) for name, found in measured["cases"].items()]
    return sum(any(1.1 * f.get(key, 0) < b.get(key, 0) for key in _COUNTS) for f, b in pairs)


def _as_text(budgets: Figures) -> str:
    """JSON with one line a budget, so that a diff shows what moved."""
    sections = [
        f' "{section}": {{\n'
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(x)}" for name, x in entries.items())
        + "\n }"
        for section, entries in budgets.items()
    ]
    return "{\n" + ",\n".join(sections) + "\n}\n"


def _read_budgets(path: Path) -> Figures:
    try:
        budgets = json.loads(path.read_text(encoding="utf-8"))
        numbers = [*budgets["kernels"].values()]
        for name, entry in budgets["cases"].items():
            keys = () if name == compiles.OTHER_KERNELS else (*_COUNTS, "warnings", "error")
            numbers += [entry.get("compiled", 0), *(entry[key] for key in keys)]
        if not np.isfinite(numbers).all():
            raise ValueError("a budget is not finite")
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise UsageError(f"no budgets in {path} ({error!r}); write them with --update") from None
    return budgets


def run(paths: list[Path], budget_file: Path, update: bool) -> int:
    committed = None if update else _read_budgets(budget_file)
    measured = measure_all(paths)
    budgets = committed or budgets_from(measured, own_cases=bool(paths))
    if found := list(faults(measured, budgets)):
        print(*found, sep="\n")
        advice = "No budget excuses these." if update else "If that is intended, run with --update."
        print(f"Budget gate failed; faults: {len(found)}. {advice}")
        return 1
    if update:
        write_text(budget_file, _as_text(budgets))
        print(f"Wrote {budget_file}.")
    print(
        f"Budget gate passed; cases: {len(budgets['cases'])}, "
        f"vector kernels: {len(budgets['kernels'])}."
    )
    if slack := _slack(measured, budgets):
        print(f"Cases well under budget: {slack}. Keep the gain with --update.")
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m perf.budget_gate", description=__doc__)
    add = parser.add_argument
    add(
        "--case", type=Path, action="append", default=[], help="a case file of your own; repeatable"
    )
    add("--budgets", type=Path, help="default: perf/budgets.json, or <first case>.budgets.json")
    add("--update", action="store_true", help="write the measured figures as the new budgets")
    options = parser.parse_args(arguments)
    default = options.case[0].with_suffix(".budgets.json") if options.case else BUDGETS
    try:
        return run(options.case, options.budgets or default, options.update)
    except UsageError as error:
        parser.error(str(error))


if __name__ == "__main__":
    sys.exit(main())
