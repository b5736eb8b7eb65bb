"""A grid of vols, unrolled into one row a cell."""

from dataclasses import replace

import numpy as np

from .aliases import key, lookup
from .header import AT_THE_MONEY, STRIKE_PREFIX, is_expiry_label, is_strike_label
from .options import Options
from .table import Column, Table, check_size
from .text import cleaned, is_missing

_BESIDE = ("spot", "forward", "rate", "dividend", "discount", "date", "underlying")


def unrolled(table: Table, options: Options) -> Table:
    """The same quotes under the headers strike, maturity and quote, with the grid's own names."""
    headers = table.headers
    first = next(at for at, h in enumerate(headers) if is_strike_label(h) or is_expiry_label(h))
    beside = {
        at: match.meaning
        for at, header in enumerate(headers)
        if (match := lookup(header, options.columns)) and match.meaning in _BESIDE
    }
    sides = [at for at in range(first) if table.columns[at].sample and at not in beside]
    named = [at for at in sides if headers[at]]
    if not sides:  # Expiries under the header "Date".
        sides = [at for at in range(first) if beside.get(at) == "date"] or [0]
    side_at = (named or sides)[-1]
    beside.pop(side_at, None)
    side = table.columns[side_at]

    across = [at for at in range(first, len(headers)) if headers[at] and at not in beside]
    size = table.rows.size
    check_size(rows=size * len(across))
    cells = [cell for at in across for cell in table.columns[at].cells()]
    filled = np.flatnonzero([not is_missing(cleaned(cell)) for cell in cells])
    label_codes, row_codes = np.divmod(filled, size)
    rows = table.rows[row_codes]
    labels = [headers[at] for at in across]
    top = Column(side.name, labels, label_codes, np.full(filled.size, table.header_row))
    top = replace(top, across=top).take(np.arange(filled.size))
    quotes = replace(Column.of(side.name, [cells[at] for at in filled], rows), across=top)

    match = lookup(side.name, options.columns)
    strikes_run_down = top.mostly(is_expiry_label) or (
        match is not None
        and match.meaning in ("strike", "moneyness")
        and side.mostly(is_strike_label)
    )
    strikes, times = side.take(row_codes), top
    if not strikes_run_down:
        strikes, times = times, strikes
    # What the corner or a title calls the strikes decides how they are read.
    caption = " ".join([strikes.name, *(cell for row in table.titles[-2:] for cell in row)])
    name = caption if "moneyness" in key(caption) else strikes.name
    strikes = strikes.as_text()
    plain = [STRIKE_PREFIX.sub("", cleaned(text)) for text in strikes.values]
    if any(text.lower() == "atmf" for text in plain):
        name += " (forward moneyness)"
    strikes = replace(strikes, name=name, values=[AT_THE_MONEY.sub("ATM", text) for text in plain])

    columns = {"strike": strikes, "maturity": times, "quote": quotes}
    columns |= {meaning: table.columns[at].take(row_codes) for at, meaning in beside.items()}
    return replace(table, headers=[*columns], columns=dict(enumerate(columns.values())), rows=rows)
