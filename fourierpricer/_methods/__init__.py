"""The methods by name. One module a method; the numerics are in fourierpricer_kernels.methods."""

from typing import Any

from .. import _checks
from .auto import Auto
from .base import Method
from .contours import Lewis, Sinh
from .cos import COS
from .sinc import SINC

__all__ = ["COS", "SINC", "Method", "resolve"]

NAMED = {method._name: method for method in (Auto(), SINC(), COS(), Lewis(), Sinh())}


def resolve(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, str) and method in NAMED:
        return NAMED[method]
    raise _checks.unknown_name("method", method, NAMED, ", or an object such as COS(terms=128)")
