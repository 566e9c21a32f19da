"""How prices are written: their decimal mark, their scale and their precision."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.ticks import Floats
from feeds.files.layout.draft import Draft
from feeds.files.layout.sample import Column, notation_of
from feeds.files.rows import integer_prices
from feeds.files.scan.numbers import EITHER_MARK


class Spelling(NamedTuple):
    decimal: str
    grouped: bool
    # The decimals that whole numbers stand for.
    digits: int
    # Whether the prices were once 32-bit floats, and show digits that the quotes never had.
    single_precision: bool
    # What the numbers that stand for no price are read as.
    no_price: tuple[int, ...]


def find_spelling(draft: Draft, columns: Sequence[Column], delimiter: str) -> Spelling:
    cells = [cell for column in columns for cell in column.filled]
    values = np.concatenate([column.prices for column in columns])
    options, name, notes, vendor = draft.request.options, draft.source, draft.notes, draft.vendor
    notation = notation_of(cells)
    decimal, grouped = notation.decimal, notation.grouped
    whole = not (values % 1).any()
    if options.decimal:
        decimal = "," if options.decimal == "comma" else "."
        if decimal != notation.decimal and not notation.certain:
            grouped = whole = True
    elif decimal == "," and not notation.certain and delimiter != ";":
        notes.append(
            f"{name}: the comma in {cells[0]} is read as a decimal mark. "
            "If it marks thousands, pass --decimal point."
        )
    elif delimiter != "," and all(map(str.isdigit, cells)):
        decimal = EITHER_MARK

    digits = (vendor.digits if options.digits is None else options.digits) if whole else 0
    if digits and options.digits is None:  # Without the name, it is said once for many files.
        notes.append(
            f"Prices are read in units of 1e-{digits}, as {vendor.name} files have them. "
            "--digits changes that."
        )
    elif options.digits and not whole:
        notes.append(f"{name}: its prices have decimals already, so --digits does not scale them.")
    tiny = values * 1e9
    single = _were_single(values)
    if len(tiny) and not single and tiny.max() < 1e6 and abs(tiny - tiny.round()).max() > 1e-3:
        notes.append(
            f"{name}: prices are rounded to 9 decimals, which is coarse for {cells[0]}. "
            "Multiply them by 1,000 or more first."
        )
    no_price = integer_prices(np.array(vendor.no_price), 9 - digits).tolist()
    return Spelling(decimal, grouped, digits, single, tuple(no_price))


def _were_single(values: Floats) -> bool:
    """A price such as 110.515625 fits 32 bits too, but neither fills them nor has 12 digits."""
    singles = values.astype(np.float32)
    if not len(values) or (np.abs(singles - values) > 1e-14 * values).any():
        return False
    full = values[singles.view(np.uint32) & 7 > 0].tolist()
    return any(float(f"{value:.11g}") != value for value in full)
