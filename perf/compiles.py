"""Prints, as JSON, the functions that a new process compiles for each case."""

import json
import os
import subprocess
import sys
from pathlib import Path

from numba.core import event

from .cases import Case, budget_cases, exercise_other_kernels, read_cases

OTHER_KERNELS = "Jacobian and implied vols"


def _compiled(recorder: event.RecordingListener) -> list[str]:
    """The functions compiled since the last call."""
    names = {happening.data["qualname"] for _, happening in recorder.buffer}
    recorder.buffer.clear()
    return sorted(names)


def _in_this_process(paths: list[Path]) -> dict[str, list[str]]:
    with event.install_recorder("numba:run_pass") as recorder:
        cases: list[Case] = read_cases(paths) if paths else budget_cases()
        found = {}
        for case in cases:
            case.surface().explain(case.model(), case.method, case.tol)
            found[case.name] = _compiled(recorder)
        if not paths:
            exercise_other_kernels()
            found[OTHER_KERNELS] = _compiled(recorder)
    return found


def in_new_process(paths: list[Path]) -> dict[str, list[str]]:
    command = [sys.executable, "-m", __name__, *(str(path.resolve()) for path in paths)]
    path = {"PYTHONPATH": os.pathsep.join(sys.path)}
    output = subprocess.check_output(command, env={**os.environ, **path}, text=True)
    return json.loads(output.splitlines()[-1])  # A user's case may print.


if __name__ == "__main__":
    print("\n" + json.dumps(_in_this_process([Path(name) for name in sys.argv[1:]])))
