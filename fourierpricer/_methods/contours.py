"""The two contour integrals. They have no settings, so users reach them by name alone."""

from dataclasses import dataclass

from fourierpricer_kernels.methods.lewis import lewis
from fourierpricer_kernels.methods.sinh import sinh

from .base import Method


@dataclass(frozen=True)
class Lewis(Method):
    _name = "lewis"
    _kernel = lewis
    _has_channels = True


@dataclass(frozen=True)
class Sinh(Method):
    _name = "sinh"
    _kernel = sinh
    _has_channels = True
