"""The one place that sets compile options and the disk cache policy."""

import hashlib
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

# Fused multiply-add only: "reassoc" breaks range reduction, "nnan" and "ninf" break the guards.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_DIGEST = _source_digest()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that only other kernels call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A kernel that is always inlined, as one that takes vectors inside a hot loop must be."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(
        function
    )


def specialise(template: Callable[..., Any], name: str, **bindings: Any) -> FunctionType:
    """Copy a function under a new name, with some of its globals replaced.

    A closure would do the same job, but closures miss the disk cache.
    """
    scope = {**template.__globals__, **bindings} if bindings else template.__globals__
    copy = FunctionType(template.__code__, scope, template.__name__, template.__defaults__)
    copy.__qualname__ = name
    return copy


def _compile(decorator: Callable[..., Any], function: Callable[..., Any], cache: bool) -> Any:
    # Numba's cache does not see edits to a callee in another file, so the name of each cache
    # file carries a digest of every kernel source.
    stamped = specialise(function, f"{function.__qualname__}_{_DIGEST}")
    if cache:
        try:
            return decorator(cache=True, **_OPTIONS)(stamped)
        except OSError:
            pass  # A full or vanished cache directory.
        except RuntimeError as error:
            if "no locator available" not in str(error):  # No writable cache directory.
                raise
    return decorator(**_OPTIONS)(stamped)


class Entry:
    """A function that Python calls, without the GIL. It is compiled on first use."""

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        self.function = function
        self.signature = signature

    @cached_property
    def dispatcher(self) -> Any:
        return _compile(
            lambda **options: numba.njit(
                self.signature, nogil=True, no_cfunc_wrapper=True, **options
            ),
            self.function,
            cache=True,
        )

    @cached_property
    def call(self) -> Any:
        """The machine code. It skips Numba's type check: arguments must match the signature."""
        return self.dispatcher.get_overload(self.dispatcher.signatures[0])

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)


class Callback:
    """A function that kernels call by address, so that neither side recompiles for the other."""

    def __init__(self, function: Callable[..., Any], signature: Any, cache: bool = True) -> None:
        self.function = function
        self.signature = signature
        self._cache = cache
        self._builds: list[Any] = []

    @cached_property
    def address(self) -> int:
        build = _compile(
            lambda **options: numba.cfunc(self.signature, **options), self.function, self._cache
        )
        # Two threads may race to here; keep both builds alive, since both addresses are in use.
        self._builds.append(build)
        return int(build.address)


def entry(signature: Any) -> Callable[[Callable[..., Any]], Entry]:
    return lambda function: Entry(function, signature)


def callback(signature: Any) -> Callable[[Callable[..., Any]], Callback]:
    return lambda function: Callback(function, signature)
