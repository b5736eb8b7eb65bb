"""Which column means what, from its name and, where a name has two uses, from its cells."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _checks
from .aliases import QUOTED, SIDES, Match, key, lookup, side_named
from .dates import DateReader, is_date
from .grid import unrolled
from .numbers import NumberReader, is_number
from .options import Options, column_flag
from .symbols import Symbols, is_kind, is_symbol, read_symbols
from .table import Column, Indices, Table
from .tenors import is_tenor
from .text import cleaned, is_missing
from .titles import title_facts

_NUMERIC = ("strike", "moneyness", "maturity", "spot", "forward", "discount", "rate", "dividend")
_FALLBACK = 100
"""Added to the rank of a column that turns out to mean something other than its name."""


@dataclass
class Layout:
    """A table's columns by meaning, with the readers and notes that its steps share."""

    table: Table
    options: Options
    columns: dict[str, Column]
    """A call's or a put's own column is under a key such as "call_bid"."""
    titles: dict[str, Column]
    rows: Indices
    numbers: NumberReader
    dates: DateReader

    def note(self, sentence: str) -> None:
        self.table.notes.append(sentence)

    def find(self, meaning: str) -> Column | None:
        """The column with this meaning, or else a title's value repeated on every row."""
        if meaning in self.columns or meaning not in self.titles:
            return self.columns.get(meaning)
        return self.titles[meaning].take(np.zeros(self.rows.size, np.intp))

    def take(self, chosen: Indices) -> Layout:
        if chosen.size == self.rows.size:
            return self
        columns = {meaning: column.take(chosen) for meaning, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[chosen])

    @cached_property
    def symbols(self) -> Symbols | None:
        return read_symbols(self.columns["symbol"]) if "symbol" in self.columns else None

    def required_symbols(self) -> Symbols | None:
        """The symbols, for when no other column can stand in for one that does not parse."""
        if self.symbols is not None and np.isnan(self.symbols.strikes).any():
            column = self.columns["symbol"]
            filled = np.array([not is_missing(cleaned(text)) for text in column.values])
            if (bad := filled[column.codes] & np.isnan(self.symbols.strikes)).any():
                raise column.error(bad, "is not a contract symbol such as SPX260320C05000000")
        return self.symbols

    def lacks(self, what: str, meaning: str, other: str = "") -> ValueError:
        return ValueError(
            f"no column holds {what} (the columns are {_listed(self.table.headers)}); name one "
            f"with {column_flag(meaning)}{other}"
        )


def _listed(headers: list[str]) -> str:
    named = [_checks.shown(header) for header in headers if header]
    return ", ".join(named[:30]) + ", ..." * (len(named) > 30)


def _by_content(match: Match, column: Column) -> Match | None:
    meaning, rank, side = match
    if meaning in ("expiry", "maturity"):
        actual = "expiry" if column.mostly(is_date) else "maturity"
        if meaning == "expiry" and not column.mostly(lambda t: is_number(t) or is_tenor(t)):
            actual = meaning
        return match if actual == meaning else Match(actual, rank + _FALLBACK * (rank >= 0))
    if rank < 0:
        return match
    if meaning in ("symbol", "underlying", "kind") or (side and meaning == "price"):
        if column.mostly(is_symbol):
            return Match("symbol", rank + _FALLBACK * (meaning != "symbol"))
        if meaning == "underlying" and column.mostly(is_number):
            is_price = column.name.lower().startswith(("underl", "stock"))
            return Match("spot", _FALLBACK) if is_price else match
        if meaning == "kind":
            is_flag = key(column.name) in ("iscall", "isput")
            return match if is_flag or any(map(is_kind, column.sample)) else None
        if meaning == "symbol":  # "Instrument" may name the underlying.
            is_name = key(column.name) == "instrument" and len(column.values) * 4 < column.rows.size
            return Match("underlying", _FALLBACK) if is_name else None
        if side and not column.mostly(is_number):
            return None
    if meaning == "date" and not column.mostly(is_date):
        return (
            match
            if column.mostly(lambda text: len(re.findall(r"\d+", text)) > 2 and ":" not in text)
            else None
        )
    return match


def _side_order(table: Table) -> tuple[str, ...]:
    """Calls are on the left unless the header, or the row above it, says otherwise."""
    for row in (table.headers, *table.titles[-1:]):
        named = tuple(dict.fromkeys(filter(None, map(side_named, row))))
        if len(named) == 2:
            return named
    return SIDES


def _assign(table: Table, options: Options) -> dict[str, Column]:
    candidates: dict[str, list[tuple[int, Column]]] = defaultdict(list)
    overrides = {} if table.is_grid else options.columns
    for position, column in table.columns.items():
        named = lookup(table.headers[position], overrides)
        # An empty column yields to any other, unless it is one of a pair of quotes.
        if not named or not (column.sample or named.meaning in ("bid", "ask", "strike")):
            continue
        if match := _by_content(named, column):
            candidates[f"{match.side}_{match.meaning}".lstrip("_")].append((match.rank, column))
    chosen = {}
    for meaning, ranked in candidates.items():
        best = min(rank for rank, _ in ranked)
        first, *others = (column for rank, column in ranked if rank == best)
        if meaning in QUOTED and len(others) == 1 and "kind" not in candidates:
            for side, column in zip(_side_order(table), (first, *others), strict=True):
                chosen[f"{side}_{meaning}"] = column
            continue
        rivals = [
            other for other in others if meaning != "symbol" and other.cells() != first.cells()
        ]
        if rivals and meaning != "last":
            raise ValueError(
                f"columns {first.name!r} and {rivals[0].name!r} both hold the {meaning} and they "
                f"differ; rename or remove one, or choose with {column_flag(meaning)}"
            )
        chosen[meaning] = first
    return chosen


def recognise(table: Table, options: Options) -> Layout:
    for meaning, header in options.columns.items():
        if header and not any(
            (m := lookup(h, {meaning: header})) and m.rank < 0 for h in table.headers
        ):
            raise ValueError(
                f"columns (--columns) names {_checks.shown(header)} for the {meaning}, but the "
                f"columns are {_listed(table.headers)}"
            )
    if table.is_grid:
        table = unrolled(table, options)
    columns = _assign(table, options)
    ignored = options.columns
    titles = {m: column for m, column in title_facts(table.titles).items() if m not in ignored}
    known = [*columns.items(), *titles.items()]
    numeric = [c for meaning, c in columns.items() if meaning.endswith((*_NUMERIC, *QUOTED))]
    dated = [column for meaning, column in known if meaning in ("date", "expiry")]
    numbers = NumberReader(numeric, table.delimiter, options.decimal)
    dates = DateReader(dated, options.date_order)
    return Layout(table, options, columns, titles, table.rows, numbers, dates)
