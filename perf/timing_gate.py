"""Time the working tree against a base commit, and exit with 1 if it is slower.

docs/gates.md describes the rounds and the verdicts.
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import UsageError, trees
from .output import table, write_text
from .timing import readable
from .trees import CaseError, Worker
from .verdicts import LEAST_PAIRS, Row

ROOT = Path(__file__).resolve().parents[1]
THRESHOLD = 0.1
_ROUNDS = 9
_MOST_PAIRS = 11
_MOST_COMPILES = 5

Pair = tuple[Worker, Worker]


@dataclass(frozen=True)
class Comparison:
    base: Path
    head: Path
    case_files: list[Path]
    threshold: float = THRESHOLD

    @contextmanager
    def _pair(self) -> Iterator[tuple[Pair, dict[str, Any]]]:
        """Two new processes, and the head's cases by stage."""
        with Worker(self.base, self.case_files) as base, Worker(self.head, self.case_files) as head:
            for worker in base, head:
                worker.send("list")
            for worker in base, head:
                try:
                    listed = worker.receive()
                except CaseError as error:
                    raise UsageError(f"the {worker.tree.name} cannot load: {error}") from None
                if not Path(listed["package"]).is_relative_to(worker.tree):
                    raise UsageError(f"another copy, {listed['package']}, hides the one to time")
            yield (base, head), listed

    def _first_prices(self, pair: Pair, names: list[str]) -> tuple[list[float], dict[str, str]]:
        """Each side's processor time up to its last first price, and the cases that base lacks."""
        (base, head), used, lacking = pair, [0.0, 0.0], {}
        for name in names:
            for worker in pair:
                worker.send("compile", name)
            try:
                used[1] = head.receive()
            except CaseError as error:
                raise UsageError(f"{name} fails in the working tree: {error}") from None
            try:
                used[0] = base.receive()
            except CaseError as error:
                lacking[name] = str(error)
        if len(lacking) == len(names):
            raise UsageError(f"no case runs at the base: {lacking[names[0]]}")
        return used, lacking

    def _time_compile(self, row: Row, skipped: dict[str, str]) -> dict[str, Any]:
        """Both sides compile at once, from empty caches, and so meet the same noise."""
        for tree in self.base, self.head:
            trees.empty_cache(tree)
        with self._pair() as (pair, listed):
            names = [name for name in listed["price"] if name not in skipped]
            used, lacking = self._first_prices(pair, names)
        skipped.update(lacking)
        if not lacking:  # Otherwise the head compiled more than the base.
            row.pairs.append([used])
        return listed

    def _time_rounds(self, rows: list[Row]) -> None:
        with self._pair() as (pair, _):
            self._first_prices(pair, list(dict.fromkeys(row.case for row in rows)))
            for row in rows:
                row.pairs.append([])
            for worker in pair:
                worker.pin(len(rows[0].pairs))  # One core for both: cores differ in speed.
            for turn in range(_ROUNDS):
                for row in rows:
                    times = [0.0, 0.0]
                    for side in (0, 1) if (turn + len(row.pairs)) % 2 else (1, 0):
                        pair[side].send(row.stage, row.case)
                        times[side] = pair[side].receive()
                    row.pairs[-1].append(times)

    def run(self) -> tuple[list[Row], dict[str, str]]:
        """The rows, and why any case was skipped. Only doubtful rows get more pairs."""
        compiling, skipped = Row("compile", "all cases", self.threshold), {}
        for _ in range(_MOST_COMPILES):
            listed = self._time_compile(compiling, skipped)
            if compiling.pairs and compiling.verdict() != "unsure":
                break
        rows = [
            Row(stage, name, self.threshold)
            for stage in ("prepare", "price")
            for name in listed[stage]
            if name not in skipped
        ]
        doubtful = rows
        for count in range(1, _MOST_PAIRS + 1):
            self._time_rounds(doubtful)
            if count >= LEAST_PAIRS:
                doubtful = [row for row in doubtful if not row.settled()]
            if not doubtful:
                break
        return [compiling, *rows], skipped


def summary(row: Row) -> dict[str, Any]:
    base, head = row.medians()
    return {
        "stage": row.stage,
        "case": row.case,
        "base_seconds": base,
        "head_seconds": head,
        "ratio": row.ratio(),
        "spread": row.spread() if len(row.pairs) > 1 else None,
        "verdict": row.verdict(),
        "samples": row.pairs,
    }


def as_table(rows: list[Row]) -> str:
    header = "Stage", "Case", "Base", "Head", "Ratio", "Spread", "Pairs", "Verdict"
    lines = [
        (
            row.stage,
            row.case.rpartition(", ")[2] if row.stage == "prepare" else row.case,
            *map(readable, row.medians()),
            f"{row.ratio():.3f}",
            "{:.3f} to {:.3f}".format(*row.spread()) if len(row.pairs) > 1 else "",
            str(len(row.pairs)),
            row.verdict(),
        )
        for row in rows
    ]
    return table(header, lines)


def gate(repository: Path, ref: str, case_files: list[Path], threshold: float, report: Path) -> int:
    commit = trees.commit_of(repository, ref)
    print(f"Timing the working tree against {ref} ({commit:.12}).", flush=True)
    with trees.scratch() as scratch:
        base = trees.copy_commit(repository, commit, scratch / "base")
        head = trees.copy_working_tree(repository, scratch / "head")
        rows, skipped = Comparison(base, head, case_files, threshold).run()

    verdicts = [row.verdict() for row in rows]
    print(as_table(rows))
    for name, reason in skipped.items():
        print(f"Skipped {name}, which fails at the base: {reason}")
    if "unsure" in verdicts:
        print("An unsure row is near the threshold or drowned in noise; it does not fail the gate.")
    passed = "slower" not in verdicts
    result = {"base": commit, "threshold": threshold, "passed": passed, "skipped": skipped}
    write_text(report, json.dumps({**result, "rows": [summary(row) for row in rows]}) + "\n")
    print(f"Timing gate {'passed' if passed else 'FAILED'}. Wrote {report}.")
    return 0 if passed else 1


def main(arguments: Sequence[str] | None = None, repository: Path = ROOT) -> int:
    parser = argparse.ArgumentParser(prog="python -m perf.timing_gate", description=__doc__)
    add = parser.add_argument
    add("--base", default="main", help="a branch, tag or commit (default: main)")
    add("--case", type=Path, action="append", default=[], help="time this case file; repeatable")
    add("--threshold", type=float, default=THRESHOLD, help="the slowdown that fails (default: 0.1)")
    add("--json", type=Path, default=repository / "build" / "perf-gate.json", help="the report")
    options = parser.parse_args(arguments)
    if not 0.0 < options.threshold < 10.0:
        parser.error(
            f"--threshold must be between 0 and 10, as 0.1 for 10%; got {options.threshold}"
        )
    if options.json.is_dir():
        parser.error(f"--json must name a file; got the directory {str(options.json)!r}")
    try:
        return gate(repository, options.base, options.case, options.threshold, options.json)
    except (UsageError, CaseError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    sys.exit(main())
