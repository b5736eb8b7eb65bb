"""One side of the timing gate: times the fourierpricer that is on its path, line by line.

It reads [stage, case name] and writes {"value": ...} or {"error": ...}, both as JSON.
"""

import json
import os
import sys
import time
import traceback
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import fourierpricer as fp

from .cases import read_cases, timing_cases
from .timing import Work, calls_to_fill, seconds

_BATCH = 3e-4
"""Seconds. A batch this short usually runs without interruption, even on a busy machine."""
_BATCHES = 4


class Timer:
    def __init__(self, paths: list[Path]) -> None:
        self.cases = {case.name: case for case in (read_cases(paths) if paths else timing_cases())}
        self._batch = cache(self._new_batch)

    def _work(self, stage: str, name: str) -> Work:
        case = self.cases[name]
        if stage == "prepare":
            return case.surface
        surface = case.surface()
        return lambda: surface.price(case.model(), case.method, case.tol, threads=1)

    def _new_batch(self, stage: str, name: str) -> tuple[Work, int]:
        work = self._work(stage, name)
        work()
        return work, calls_to_fill(work, _BATCH)

    def answer(self, stage: str, name: str) -> Any:
        if stage == "list":
            first_users = {case.surface: name for name, case in reversed(self.cases.items())}
            prepared = [name for name in self.cases if name in first_users.values()]
            return {"package": fp.__file__, "prepare": prepared, "price": list(self.cases)}
        if stage == "compile":
            self._work("price", name)()
            return time.process_time()
        work, calls = self._batch(stage, name)
        return min(seconds(work, calls) for _ in range(_BATCHES))


def main() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # What a user's case prints must not be read as a reply.
    warnings.simplefilter("ignore")
    timer = None
    for line in sys.stdin:
        try:
            timer = timer or Timer([Path(name) for name in sys.argv[1:]])
            reply = {"value": timer.answer(*json.loads(line))}
        except Exception as error:
            reply = {"error": "".join(traceback.format_exception_only(error)).strip()}
        print(json.dumps(reply), file=replies, flush=True)
