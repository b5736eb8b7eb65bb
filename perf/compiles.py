"""The functions that a new process compiles for each case."""

from collections.abc import Sequence
from pathlib import Path

from numba.core import event

from . import processes
from .cases import budget_cases, exercise_other_kernels, read_cases

OTHER_KERNELS = "Jacobian and implied vols"


def _compiled(recorder: event.RecordingListener) -> list[str]:
    """The functions compiled since the last call."""
    names = {happening.data["qualname"] for _, happening in recorder.buffer}
    recorder.buffer.clear()
    return sorted(names)


def _in_this_process(paths: list[str], skipped: list[str]) -> dict[str, list[str]]:
    with event.install_recorder("numba:run_pass") as recorder:
        cases = read_cases([Path(path) for path in paths]) if paths else budget_cases()
        found = {}
        for case in cases:
            if case.name not in skipped:
                case.surface().explain(case.model(), case.method, case.tol)
            found[case.name] = _compiled(recorder)
        if not paths:
            exercise_other_kernels()
            found[OTHER_KERNELS] = _compiled(recorder)
    return found


def in_new_process(paths: list[Path], skipped: Sequence[str] = ()) -> dict[str, list[str]]:
    return processes.call(_in_this_process, None, list(map(str, paths)), list(skipped))
