"""Fitting models to quotes."""

from .driver import calibrate
from .fit import Fit
from .objective import Objective

__all__ = ["Fit", "Objective", "calibrate"]
