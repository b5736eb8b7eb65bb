"""Each row's time to expiry in years, from dates, tenors or a column of times."""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .aliases import words
from .dates import DAY, AmbiguousDate, Moments, calendar_day, given_moment
from .groups import medians
from .layout import Layout
from .options import flag
from .table import Column
from .tenors import is_tenor, tenor_years

_PER_YEAR = {"years": 1.0, "months": 12.0, "days": 365.0}
_UNIT_WORDS = {"years": ("year", "yrs", "yte"), "months": ("month",), "days": ("day", "dte", "dtm")}


class Times(NamedTuple):
    years: Floats
    expiry_days: Floats | None
    quote_day: float | None


def _expiries(layout: Layout) -> Moments | None:
    options = layout.options
    column = layout.columns.get("expiry")
    if options.expiry is not None:
        if column or layout.symbols or "maturity" in layout.columns:
            raise ValueError("expiry (--expiry) is only for a file that gives none; leave it out")
        given = given_moment("expiry", options.expiry, options.date_order)
        return Moments(*(np.full(layout.rows.size, part) for part in given))
    if column is None:
        symbols, title = layout.required_symbols(), layout.find("expiry")
        return symbols.expiries if symbols else layout.dates(title) if title else None
    try:
        return layout.dates(column)
    except AmbiguousDate:
        if not (symbols := layout.required_symbols()):
            raise
        return symbols.expiries


def _named_unit(layout: Layout, column: Column) -> str | None:
    name = words(column.name)
    named = (
        unit for unit, marks in _UNIT_WORDS.items() if any(m in w for w in name for m in marks)
    )
    return layout.options.maturity_unit or next(named, None)


def _unit_by_size(layout: Layout, column: Column, counts: Floats) -> str:
    largest = np.nanmax(counts)
    if largest <= (30.0 if (counts % 1.0 > 0.0).any() else 5.0):
        return "years"
    if largest > 120.0:
        layout.note(f"Column {column.name!r} was read as days.")
        return "days"
    raise column.error(
        counts == largest, f"could be in years, months or days; pass {flag('maturity_unit')}"
    )


def _unit_by_dates(counts: Floats, days: Floats) -> str | None:
    """The unit in which `counts` come nearest to these numbers of days, if any is near."""
    known = (counts > 0.0) & (days > 0.0)
    if known.any():
        per_year = 365.0 * counts[known].sum() / days[known].sum()
        for unit, size in _PER_YEAR.items():
            if abs(math.log(per_year / size)) < 0.05:
                return unit
    return None


def _stated_years(layout: Layout, expiries: Moments | None, now: Moments | None) -> Floats | None:
    """The file's own times to expiry, unless the dates are there and disagree with them."""
    column = layout.columns["maturity"]
    if column.mostly(is_tenor):
        if expiries and now:
            return None
        values, codes = column.parsed(tenor_years, math.nan)
        return np.array(values)[codes]
    counts, unit = layout.numbers(column), _named_unit(layout, column)
    if np.isnan(counts).all():
        return None if expiries else counts
    if expiries and now:
        # Times in years may be finer than the dates. Counts of days or months never are.
        agrees = np.abs(counts - now.years_until(expiries)) < 1.0 / 365 + 0.005 * counts
        is_finer = not (now.has_time and expiries.has_time.all())
        return counts if is_finer and unit in (None, "years") and agrees.all() else None
    if expiries and not unit and not np.isnan(expiries.clock).all():
        unit = _unit_by_dates(counts - np.nanmin(counts), expiries.day - np.nanmin(expiries.day))
    return counts / _PER_YEAR[unit or _unit_by_size(layout, column, counts)]


def read_times(layout: Layout, now: Moments | None) -> Times:
    expiries = _expiries(layout)
    years = _stated_years(layout, expiries, now) if "maturity" in layout.columns else None
    today = None if now is None else float(now.day)
    if expiries is None:
        if years is None:
            raise layout.lacks("expiries", "expiry", f", or pass {flag('expiry')}")
        return Times(years, None, today)
    if years is None:
        if now is None:
            raise ValueError(f"it gives expiry dates but no quote date; pass {flag('date')}")
        return Times(now.years_until(expiries), expiries.day, today)

    # Rows stamped seconds apart must still make one smile.
    dated = ~np.isnan(expiries.clock)
    distinct, groups = np.unique(expiries.clock[dated], return_inverse=True)
    years[dated] = medians(years[dated], groups, distinct.size)[groups]
    if now is None and (known := np.flatnonzero(dated & (years > 0.0))).size:
        nearest = known[np.argmin(years[known])]
        start = expiries.clock[nearest] / DAY - 365.0 * years[nearest]
        today = math.floor(start) if expiries.has_time[nearest] else round(start)
        layout.note(
            f"The quote date {calendar_day(today)} follows from column "
            f"{layout.columns['maturity'].name!r}; {flag('date')} sets another."
        )
    return Times(years, expiries.day, today)
