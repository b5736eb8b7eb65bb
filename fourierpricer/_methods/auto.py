from dataclasses import dataclass

from fourierpricer_kernels.methods.auto import auto
from fourierpricer_kernels.methods.lewis import lewis
from fourierpricer_kernels.methods.sinh import sinh

from .. import _costs
from .base import Method


@dataclass(frozen=True)
class Auto(Method):
    _name = "auto"
    _kernel = auto
    _has_channels = True

    def _settings(self, most_strikes: int) -> list[float]:
        costs = _costs.TERM, _costs.PRODUCT, _costs.BENT_NODES, _costs.BENT_STRIKE
        return [lewis.address, sinh.address, *costs]

    def _name_of(self, method_address: int, summation_address: int) -> str:
        return "sinh" if method_address == sinh.address else "lewis"
