from ..memory import Doubles, shift
from ..simd.lanes import Number
from . import heston
from .interface import HEADER, SMOOTH, Exponent, closed_form
from .merton import jump_drift, lognormal_jumps


def exponent(
    z: Number,
    maturity: Number,
    v0: Number,
    kappa: Number,
    theta: Number,
    sigma: Number,
    rho: Number,
    intensity: Number,
    mean: Number,
    std: Number,
) -> Exponent:
    diffusion = heston.exponent(z, maturity, v0, kappa, theta, sigma, rho)
    return diffusion.plus(lognormal_jumps(z, maturity, intensity, mean, std))


def shape(model: Doubles, maturity: float, precision: float, out: Doubles) -> int:
    drift = jump_drift(shift(model, HEADER + 5), maturity)
    heston.diffusion_shape(shift(model, HEADER), maturity, precision, drift, out)
    out[SMOOTH] = 0.0  # The envelope levels off once the jumps have run their course.
    return 0


KERNELS = closed_form(exponent, shape)
