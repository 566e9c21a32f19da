"""Rows from a spreadsheet. A sheet is read as the text that it would be if saved with tabs."""

import functools
import itertools
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook

from engine.errors import InputError
from feeds.files.find.archives import DAMAGE
from feeds.files.layout.request import DateEvidence, Request
from feeds.files.parse.text import TextParser
from feeds.files.rows import NoPrices, NoRows, NotTicks, Rows, notice

_BATCH_ROWS = 4096
_MOST_ROWS = 1_048_576
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>')
_MOST_EMPTY_CELLS = 5_000_000
_BLANKS = str.maketrans('\t\r\n"', "    ")


def workbook_rows(file: IO[bytes], request: Request) -> Iterator[tuple[Rows, float]]:
    """The rows of the first sheet that has what is wanted, with the share that is done."""
    name, settled = request.name, request.evidence.settled
    failures: list[InputError] = []
    try:
        _refuse_stray_cells(file, name)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        for index, title in enumerate(book.sheet_names):
            sheet = book.get_sheet_by_index(index)
            evidence = DateEvidence(functools.partial(_pieces, sheet), settled)
            found = _sheet_rows(sheet, replace(request, evidence=evidence))
            try:
                first = next(found)
            except (NoRows, NoPrices, NotTicks) as error:
                failures.append(error)
                continue
            yield from itertools.chain([first], found)
            later = book.sheet_names[index + 1 :]
            if filled := [other for other in later if book.get_sheet_by_name(other).height]:
                note = f"{name}: the sheet {title} is read, and not {', '.join(filled)}."
                yield notice(name, f"{note} To read another, save it as a file of its own."), 1.0
            return
    except (CalamineError, *DAMAGE) as error:
        raise InputError(
            f"{name} is a workbook that is damaged or has a password ({error}). Save it as CSV."
        ) from None
    # An empty sheet says least about what is wrong.
    failures.sort(key=lambda error: isinstance(error, NoRows))
    raise failures[0] if failures else NoRows(f"{name} has no sheets. Export it again.")


def _refuse_stray_cells(file: IO[bytes], name: str) -> None:
    """A sheet is loaded as a rectangle, so one far-off cell can take gigabytes."""
    if not zipfile.is_zipfile(file):
        return
    with zipfile.ZipFile(file) as archive:
        for sheet in filter(re.compile(r"xl/worksheets/\w+\.xml").fullmatch, archive.namelist()):
            count, rows, last = 0, 0, (0, b"")
            with archive.open(sheet) as xml:
                while cells := _FILLED_CELL.findall(xml.read(4 << 20)):
                    count, rows = count + len(cells), int(cells[-1][1])
                    last = max(last, *((len(letters), letters) for letters in dict(cells)))
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last[1])))
            if rows * width > _MOST_EMPTY_CELLS + 4 * count:
                raise InputError(
                    f"{name} has a stray cell far from its table, in column {last[1].decode()} or "
                    f"row {rows:,}. Delete it, or save the table as CSV."
                )


def _sheet_rows(sheet: Any, request: Request) -> Iterator[tuple[Rows, float]]:
    pieces, facts = _pieces(sheet), {"format": "workbook", "sheet": sheet.name}
    parser = TextParser(next(pieces, b""), request, facts, ended=False)
    for count, piece in enumerate(itertools.chain([parser.first_data], pieces), 1):
        for rows in parser.feed(piece):
            yield rows, min(count * _BATCH_ROWS / sheet.height, 1.0)
    if sheet.height >= _MOST_ROWS:
        note = "fills the sheet to its last row, so later ticks were probably cut off."
        yield notice(request.name, f"{request.name} {note} Use the file as it was exported."), 1.0


def _pieces(sheet: Any) -> Iterator[bytes]:
    rows = sheet.iter_rows() if sheet.height else iter(())
    while batch := list(itertools.islice(rows, _BATCH_ROWS)):
        yield "".join("\t".join(map(_text, row)) + "\n" for row in batch).encode(errors="replace")


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e19 else repr(cell)
    if isinstance(cell, timedelta):
        cell = (datetime.min + abs(cell)).time()
    return cell.translate(_BLANKS) if isinstance(cell, str) else str(cell)
