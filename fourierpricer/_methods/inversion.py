from dataclasses import dataclass

from fourierpricer_kernels.jit import Callback
from fourierpricer_kernels.methods.inversion import cos_density, swift_density, trapezoid_density

from .base import Method

_KERNELS = {"cos": cos_density, "swift": swift_density, "sinc_fft": trapezoid_density}


@dataclass(frozen=True)
class Inversion(Method):
    """Recovers the density with a pricing method's settings and summation."""

    pricer: Method

    @property
    def _kernel(self) -> Callback:  # type: ignore[override]
        return _KERNELS[self.pricer._name]

    @property
    def _summation(self) -> Callback:
        return self.pricer._summation

    @property
    def _fixed(self) -> bool:
        return self.pricer._fixed

    def _settings(self, most_strikes: int) -> list[float]:
        return self.pricer._settings(most_strikes)
