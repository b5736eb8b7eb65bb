"""Measurements that need a new interpreter."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import Any


def run(code: str, settings: Mapping[str, str] | None = None) -> str:
    """What `code` prints, given this process's import path and these environment variables."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), **(settings or {})}
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=environment, text=True, timeout=1800)


def call(
    function: Callable[..., Any], settings: Mapping[str, str] | None = None, *arguments: object
) -> Any:
    """The result of a module's function. Arguments and result must be plain data."""
    code = f"import json; from {function.__module__} import {function.__name__} as f; "
    printed = run(code + f"print('\\n' + json.dumps(f(*{arguments!r})))", settings)
    return json.loads(printed.splitlines()[-1])  # The function may print too.
