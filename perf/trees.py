"""Private copies of the two packages, and processes that time them. The checkout is only read."""

import json
import os
import selectors
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from . import UsageError

SOURCES = ("fourierpricer", "kernels")
_PATIENCE = 900.0
"""Seconds to wait for one reply."""
_NO_CACHES = shutil.ignore_patterns("__pycache__")


class CaseError(Exception):
    """A case raised an exception in a worker."""


@contextmanager
def scratch() -> Iterator[Path]:
    """A temporary directory that also goes when the gate is told to stop."""
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with tempfile.TemporaryDirectory(prefix="perf-gate-") as directory:
            yield Path(directory).resolve()
    finally:
        signal.signal(signal.SIGTERM, before)


def _git(repository: Path, *arguments: str) -> bytes:
    try:
        done = subprocess.run(["git", "-C", repository, *arguments], capture_output=True)
    except FileNotFoundError:
        raise UsageError("the timing gate needs git on the PATH") from None
    if done.returncode:
        raise UsageError(done.stderr.decode(errors="replace").strip())
    return done.stdout


def commit_of(repository: Path, ref: str) -> str:
    try:
        found = _git(repository, "rev-parse", "--verify", "--end-of-options", f"{ref}^{{commit}}")
    except UsageError as error:
        raise UsageError(f"--base must be a branch, tag or commit; got {ref!r} ({error})") from None
    return found.decode().strip()


def copy_commit(repository: Path, commit: str, tree: Path) -> Path:
    listing = _git(repository, "ls-tree", "-rz", "--name-only", commit, "--", *SOURCES)
    if not listing:
        raise UsageError(f"--base must be a commit that holds fourierpricer; {commit:.12} does not")
    for name in os.fsdecode(listing).split("\0")[:-1]:
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        (tree / name).write_bytes(_git(repository, "cat-file", "blob", f"{commit}:./{name}"))
    return _with_harness(tree)


def copy_working_tree(repository: Path, tree: Path) -> Path:
    for name in SOURCES:
        shutil.copytree(repository / name, tree / name, ignore=_NO_CACHES)
    return _with_harness(tree)


def _with_harness(tree: Path) -> Path:
    """Both sides run today's cases, whatever perf/ held at the base."""
    shutil.copytree(Path(__file__).parent, tree / "perf", ignore=_NO_CACHES)
    return tree


def empty_cache(tree: Path) -> None:
    shutil.rmtree(tree / "cache", ignore_errors=True)


class Worker:
    """A process that runs `perf.timing_worker` on one tree."""

    def __init__(self, tree: Path, case_files: list[Path]) -> None:
        self.tree = tree
        paths = [str(tree), str(tree / "kernels"), os.environ.get("PYTHONPATH", "")]
        settings = {
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "NUMBA_CACHE_DIR": str(tree / "cache"),
            "OPENBLAS_NUM_THREADS": "1",
        }
        # -c, with the first entry of sys.path dropped, keeps the checkout off the path while
        # a user's case still finds its files in the current directory.
        start = "import sys; sys.path[:1] = [p for p in sys.path[:1] if p]; "
        start += "from perf.timing_worker import main; main()"
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", start, *map(str, case_files)],
            env={**os.environ, **settings},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        with suppress(BrokenPipeError), self._process:
            pass

    def pin(self, core: int) -> None:
        if hasattr(os, "sched_setaffinity"):
            allowed = sorted(os.sched_getaffinity(0))
            os.sched_setaffinity(self._process.pid, {allowed[core % len(allowed)]})

    def send(self, stage: str, name: str = "") -> None:
        with suppress(BrokenPipeError):  # `receive` reports it.
            print(json.dumps([stage, name]), file=self._process.stdin, flush=True)

    def receive(self) -> Any:
        with selectors.DefaultSelector() as waiting:
            waiting.register(self._process.stdout, selectors.EVENT_READ)
            line = self._process.stdout.readline() if waiting.select(_PATIENCE) else ""
        if not line:
            raise UsageError(f"the process that times the {self.tree.name} died or hung")
        reply = json.loads(line)
        if "error" in reply:
            raise CaseError(reply["error"])
        return reply["value"]
