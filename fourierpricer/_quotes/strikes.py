"""Each row's strike and kind."""

from dataclasses import replace

import numpy as np

from .._checks import Floats
from .aliases import key
from .layout import Layout
from .options import flag
from .symbols import put_flag
from .table import Column

_TRUTH = {"1": 1.0, "true": 1.0, "yes": 1.0, "0": 0.0, "false": 0.0, "no": 0.0}


def _truth(text: str) -> float:
    if text.lower() not in _TRUTH:
        raise ValueError("is neither true nor false")
    return _TRUTH[text.lower()]


def read_put_flags(layout: Layout) -> Floats | None:
    """1 for a put, 0 for a call and NaN for a blank, or None if the file gives no kinds."""
    column = layout.columns.get("kind")
    if column is None:
        symbols = layout.required_symbols()
        return symbols.is_put if symbols else None
    name = key(column.name)
    values, codes = column.parsed(_truth if name in ("iscall", "isput") else put_flag, np.nan)
    flags = np.array(values)[codes]
    return 1.0 - flags if name == "iscall" else flags


def read_strikes(layout: Layout) -> Floats:
    if "strike" in layout.columns:
        return layout.numbers.positive(layout.columns["strike"])
    if symbols := layout.required_symbols():
        return np.where(symbols.strikes > 0.0, symbols.strikes, np.nan)
    raise layout.lacks("strikes", "strike")


def _is_relative(layout: Layout, column: Column, values: Floats, level: float | None) -> bool:
    """Whether bare numbers on a grid's edge are moneyness."""
    low, high = np.nanmin(values), np.nanmax(values)
    par = 1.0 if high < 10.0 else 100.0
    if "strike" in key(column.name) or not (par / 20 <= low <= par <= high <= 4 * par):
        return bool(low <= 0.0)
    if level is None or not low / 1.5 <= level <= high * 1.5:
        return True
    if level == par or par not in values:
        return False
    raise column.error(
        values == par,
        f"could be a strike or a moneyness, with the underlying at {level:g}; pass "
        f"{flag('strike_unit')}",
    )


def strikes_or_moneyness(layout: Layout, level: float | None) -> tuple[Floats, str]:
    """Strikes, and their unit: "absolute", or a ratio to the "spot" or the "forward"."""
    unit = layout.options.strike_unit
    column = layout.columns.get("strike") or (
        None if layout.symbols else layout.columns.get("moneyness")
    )
    if column is None or unit == "absolute":
        return layout.numbers.positive(column) if column else read_strikes(layout), "absolute"
    at_the_money = np.zeros(layout.rows.size, bool)
    if not column.is_typed and "ATM" in column.values:
        at_the_money = np.array([text == "ATM" for text in column.values])[column.codes]
        column = replace(column, values=["" if text == "ATM" else text for text in column.values])
    values, signs = layout.numbers.with_percent_signs(column)
    name = key(column.name)
    is_marked = bool(unit or signs.any() or at_the_money.any() or "%" in column.name)
    if np.isnan(values).all() and not at_the_money.any():
        return values, "absolute"
    is_marked = is_marked or "strike" not in layout.columns or "moneyness" in name
    if not (is_marked or (layout.table.is_grid and _is_relative(layout, column, values, level))):
        return layout.numbers.positive(column), "absolute"

    if name.startswith("log") or "logmoneyness" in name:
        ratios, unit = (
            np.exp(np.clip(np.where(signs, values / 100, values), -50, 50)),
            unit or "forward",
        )
    else:
        in_percent = signs.any() or np.nanmax(np.abs(values), initial=0.0) >= 5.0
        ratios = values / 100 if in_percent else values
        if np.nanmin(ratios, initial=1.0) <= 0.0:  # Offsets such as -10%, 0%, +10%.
            ratios = 1.0 + ratios
    if (ratios <= 0.0).any():
        raise column.error(ratios <= 0.0, "gives a strike that is not above zero")
    if unit is None:
        of_forward = any(word in name for word in ("forward", "fwd")) or name == "kf"
        has_spot = layout.options.spot is not None or layout.find("spot")
        unit = "forward" if of_forward or (not has_spot and layout.find("forward")) else "spot"
        layout.note(
            f"Moneyness was read as strike over {unit}; {flag('strike_unit')} changes that."
        )
    return np.where(at_the_money, 1.0, ratios), unit
