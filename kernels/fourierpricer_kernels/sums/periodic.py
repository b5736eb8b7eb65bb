"""The trigonometric sum over one whole period of log-strikes, by one real FFT."""

import math

from ..jit import inlined, kernel
from ..memory import Doubles, address_of, doubles_at, shift
from ..simd.lanes import WIDTH
from ..simd.ops import imag_part, make_complex, real_part, splat
from ..simd.shuffles import interleave
from ..smile import Smile
from .spectrum import load_terms, workspace
from .stencils import BEFORE, interpolate, table_size
from .transforms import real_transform, store_pairs, transform_work

MARGIN = 24
"""The values repeated on each side of the period, so that no stencil has to wrap around."""


@inlined
def mode_stride(smile: Smile) -> int:
    """Half-integer frequencies are the odd modes of a period twice as long."""
    return 2 if smile.start == 0.5 else 1


@inlined
def period_of(smile: Smile) -> float:
    return 2.0 * math.pi * mode_stride(smile) / smile.step


@kernel
def sample_period(smile: Smile, channel: int, size: int) -> Doubles:
    """The sum at k = m period / size, with margins. Null if memory has run out.

    Room for an interpolation table follows the upper margin.
    """
    modes = mode_stride(smile) * smile.terms + int(smile.start)
    spectrum_size = 2 * max(modes, size // 2 + 1)
    pairs = workspace(smile, spectrum_size + size + 2 * MARGIN + table_size(smile, size) + 8)
    if address_of(pairs) == 0:
        return pairs
    pairs[0] = pairs[1] = 0.0
    for node in range(0, smile.terms, WIDTH):
        terms = load_terms(smile, node, channel)
        if mode_stride(smile) == 1:
            store_pairs(pairs, node + int(smile.start), terms)
        else:
            real = interleave(splat(0.0), real_part(terms))
            imag = interleave(splat(0.0), imag_part(terms))
            store_pairs(pairs, 2 * node, make_complex(real[0], imag[0]))
            store_pairs(pairs, 2 * node + WIDTH, make_complex(real[1], imag[1]))

    values = shift(pairs, spectrum_size + MARGIN)
    if not real_transform(pairs, modes, values, size):
        return doubles_at(0)
    for index in range(MARGIN):
        values[size + index], values[-1 - index] = values[index], values[size - 1 - index]
    smile.products += transform_work(size)
    return values


@inlined
def sum_by_stencil(smile: Smile, channel: int, size: int, stencil: Doubles) -> bool:
    """Sample the period and apply a stencil at the strikes. False if memory has run out."""
    values = sample_period(smile, channel, size)
    if address_of(values) == 0:
        return False
    table = doubles_at((address_of(shift(values, size + MARGIN)) + 63) & -64)
    density = size / period_of(smile)
    interpolate(smile, channel, shift(values, -BEFORE), size, 0.0, density, stencil, table)
    return True
