"""Finding the header among titles and other rows at the top of a table."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .aliases import QUOTED, lookup
from .dates import is_date
from .numbers import is_number
from .table import MOST_COLUMNS
from .tenors import is_tenor
from .text import cleaned, is_missing

HEAD_ROWS = 100
"""The header must be among this many rows."""
AT_THE_MONEY = re.compile(r"atm[fs]?", re.IGNORECASE)
STRIKE_PREFIX = re.compile(r"^(?:k|strike)[ =_]*(?=\d)", re.IGNORECASE)
_IDENTIFYING = frozenset(("strike", "moneyness", "symbol"))


class Header(NamedTuple):
    score: int
    """How well it was recognised; 0 if not at all."""
    position: int
    is_grid: bool = False


def is_strike_label(text: str) -> bool:
    return is_number(STRIKE_PREFIX.sub("", text)) or bool(AT_THE_MONEY.fullmatch(text))


def is_expiry_label(text: str) -> bool:
    return is_tenor(text) or (not is_number(text) and text[-1:].isdigit() and is_date(text))


def _is_label(text: str) -> bool:
    return is_strike_label(text) or is_expiry_label(text)


def _heads_a_grid(cells: list[str], below: list[list[str]]) -> bool:
    """Labels run across, and a row below has a label of its own and numbers under them."""
    if not cells or _is_label(cells[0]):
        return False
    labelled = [i for i, text in enumerate(cells) if _is_label(text)]
    if len(labelled) < 2 or not below:
        return False
    row = below[0]
    under = [row[i] for i in labelled if i < len(row) and not is_missing(row[i])]
    has_numbers = 2 * sum(map(is_number, under)) > len(under)
    mostly_labels = 2 * len(labelled) >= sum(map(bool, cells)) - 2
    return mostly_labels and has_numbers and any(map(_is_label, row[: labelled[0]]))


def find_header(head: Sequence[Sequence[str]], overrides: Mapping[str, str]) -> Header:
    """The row with the most known names, or else the top of a grid, or else the widest row."""
    rows = {
        position: cells
        for position, row in enumerate(head)
        if any(cells := [cleaned(cell) for cell in row[: MOST_COLUMNS + 1]])
    }
    best, names_strikes = Header(0, -1), False
    filled = list(rows.values())
    for at, (position, cells) in enumerate(rows.items()):
        if not names_strikes and _heads_a_grid(cells, filled[at + 1 : at + 2]):
            return Header(len(cells), position, is_grid=True)
        known = [match.meaning for cell in cells if (match := lookup(cell, overrides))]
        if len(known) > best.score:
            best = Header(len(known), position)
            names_strikes = len(known) > 1 and not _IDENTIFYING.isdisjoint(known)
            if names_strikes and not set(known).isdisjoint(QUOTED):
                break
    if best.score or not rows:
        return best
    return Header(0, max(rows, key=lambda position: sum(map(bool, rows[position]))))
