"""Whether a column called "Bid" holds prices, prices in coins or vols, from how its values move."""

import math

import numpy as np

from .._black import total_vols
from .._checks import Floats
from .chain import Chain
from .groups import medians, repeats
from .layout import Layout
from .options import flag
from .quoted import Quoted

_SAMPLE = 20_000
_PLAUSIBLE_VOLS = (0.01, 5.0)
_WIDEST_SCATTER = 0.75
"""No market's vols lie further than this from their median, on average and in logs."""
_CLEARLY = 2.0


def _scatter(vols: Floats) -> float:
    logs = np.log(vols)
    return float(np.mean(np.abs(logs - np.median(logs))))


def _orderly_share(chain: Chain, is_put: Floats) -> float:
    """How often the next strike's value moves as a price must: down for calls, up for puts."""
    order = np.lexsort((chain.strikes, is_put, chain.smiles))
    steps = np.diff(chain.mids[order], prepend=0.0) * (2.0 * is_put[order] - 1.0)
    counted = repeats(chain.smiles[order], is_put[order]) & ~repeats(chain.strikes[order])
    steps = steps[counted & (steps != 0.0)]
    return float(np.mean(steps > 0.0)) if steps.size else math.nan


def _scatter_as_prices(
    chain: Chain, is_put: Floats, forwards: Floats, years: Floats, in_coins: bool
) -> float:
    """The scatter of the implied vols, or infinity if the values cannot be such prices."""
    ratios = chain.strikes / forwards
    values = chain.mids if in_coins else chain.mids / forwards
    intrinsic = np.maximum(np.where(is_put == 1.0, ratios - 1.0, 1.0 - ratios), 0.0)
    # The forwards are rough and nothing is discounted yet, so the bounds are loose.
    inside = (values > 0.7 * intrinsic - 0.02) & (values < np.where(is_put == 1.0, ratios, 1.0))
    vols = total_vols(np.ascontiguousarray(values - intrinsic), np.log(ratios))[0] / np.sqrt(years)
    telling = (vols > 0.0) & ((intrinsic < 0.5 * values) | (intrinsic > 0.0).all())
    if inside.mean() < 0.8 or not telling.any() or _orderly_share(chain, is_put) < 0.7:
        return math.inf
    low, high = _PLAUSIBLE_VOLS
    return _scatter(vols[telling]) if low < np.median(vols[telling]) < high else math.inf


def _rough_forwards(chain: Chain, levels: Floats) -> Floats:
    """The strike at which a call and a put are nearest in value, where the file gives no level."""
    calls, puts = chain.pairs()
    order = np.lexsort((np.abs(chain.mids[calls] - chain.mids[puts]), chain.smiles[calls]))
    nearest = calls[order][~repeats(chain.smiles[calls][order])]
    found = medians(chain.strikes[nearest], chain.smiles[nearest], levels.size)
    return np.where(np.isnan(levels), found, levels)


def denomination(
    layout: Layout, quoted: Quoted, chain: Chain, years: Floats, levels: Floats
) -> str:
    """One of "prices", "coins" and "vols". `levels` are forwards or spots by maturity, or NaN.

    Prices of no stated kind are given the only kind that fits them.
    """
    stated = "vols" if quoted.are_vols else layout.options.quoted_in
    has_kinds = not np.isnan(chain.is_put).all() or layout.options.kind == "otm"
    at = np.flatnonzero(chain.usable)
    if stated == "vols" or (stated and has_kinds) or not at.size:
        return stated or "prices"
    # Whole smiles, so that neighbouring strikes and both kinds stay together.
    sample = chain.take(
        at[
            chain.smiles[at] % (at.size // _SAMPLE + 1)
            == chain.smiles[at[0]] % (at.size // _SAMPLE + 1)
        ]
    )
    forwards = _rough_forwards(sample, levels)[sample.smiles]
    has_level = not np.isnan(forwards).all()
    if has_level:
        sample, forwards = sample.take(~np.isnan(forwards)), forwards[~np.isnan(forwards)]
    else:
        forwards = np.full(forwards.size, np.median(sample.strikes))

    kinds = {"otm": (sample.strikes < forwards).astype(float)}
    if not has_kinds:
        kinds |= {"call": np.zeros(forwards.size), "put": np.ones(forwards.size)}
    elif layout.options.kind != "otm":
        kinds = {"stated": sample.is_put}
    fits: dict[tuple[str, str], float] = {}
    for unit in [stated] if stated else ["prices", "coins"] if has_kinds else ["prices"]:
        for kind, is_put in kinds.items():
            scatter = _scatter_as_prices(
                sample, is_put, forwards, years[sample.smiles], unit == "coins"
            )
            if scatter < math.inf:
                fits[unit, kind] = scatter
        if fits:
            break
    unit, kind = min(fits, key=fits.__getitem__, default=(stated or "prices", ""))

    if not stated and not quoted.named_as_prices:
        as_prices, as_vols = fits.get((unit, kind), math.inf), _scatter(sample.mids)
        low, high = _PLAUSIBLE_VOLS
        could_be_vols = as_vols < _WIDEST_SCATTER and low < np.median(sample.mids) < 100 * high
        both_kinds = (
            has_kinds
            and np.ptp(kinds.get("stated", forwards * 0)) > 0
            and _orderly_share(sample, sample.is_put) > 0.8
        )
        enough = sample.strikes.size >= 5
        if could_be_vols and not both_kinds and not (enough and _CLEARLY * as_prices < as_vols):
            if not fits or layout.table.is_grid or (enough and _CLEARLY * as_vols < as_prices):
                if not layout.table.is_grid:
                    layout.note(f"Column {quoted.bids[0].name!r} was read as vols.")
                return "vols"
            raise ValueError(
                f"column {quoted.bids[0].name!r} could hold prices or vols; "
                f"pass {flag('quoted_in')}"
            )
    if not has_kinds:
        if len(fits) != 1 or sample.strikes.size < 5:
            raise layout.lacks(
                "the kinds of these prices",
                "kind",
                f", or pass {flag('kind')}; if they are vols, pass {flag('quoted_in')}",
            )
        layout.note(f"The prices fit only kind={kind!r}, and were read so.")
        chain.is_put[:] = {"call": 0.0, "put": 1.0}.get(kind, np.nan)
    if unit == "coins" and not stated:
        layout.note("The prices were read as coins, that is, as fractions of the forward.")
    return unit
