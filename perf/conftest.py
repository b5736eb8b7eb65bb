"""Ends a run of the benchmarks with every figure beside its target."""

from collections.abc import Iterator
from typing import Any

import pytest

_TARGETS: list[dict[str, Any]] = []


@pytest.fixture(autouse=True)
def _collect_targets(request: pytest.FixtureRequest) -> Iterator[None]:
    timed = "benchmark" in request.fixturenames
    notes = request.getfixturevalue("benchmark").extra_info if timed else {}
    yield
    _TARGETS.extend(notes.get("targets", []))


def pytest_terminal_summary(terminalreporter: Any) -> None:
    if _TARGETS:
        terminalreporter.section("targets")
    for row in _TARGETS:
        figure = f"{row['what']}: {row['value']:.4g}"
        verdict = "met   " if row["met"] else "MISSED"
        terminalreporter.line(
            f"{verdict} {figure} ({row['target']})" if row["target"] else f"       {figure}"
        )
