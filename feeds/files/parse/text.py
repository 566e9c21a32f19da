"""A parser of delimited text in UTF-8 that arrives in pieces, cut anywhere."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from engine.errors import InputError
from feeds.files.layout import names
from feeds.files.layout.detect import DELIMITERS, detect, split
from feeds.files.layout.request import Request
from feeds.files.layout.sample import SAMPLE_ROWS
from feeds.files.parse.assemble import Assembler
from feeds.files.rows import NotTicks, Origin, Rows, notice
from feeds.files.scan.numbers import PADDING
from feeds.files.scan.scanner import LineTooLong, Scanner, decode
from feeds.files.scan.syntax import LONGEST_LINE

_SAMPLE_BYTES = 2 * LONGEST_LINE
_SAMPLE_LINES = SAMPLE_ROWS + 200
# While a file grows, this many lines that make no sense are enough to give up on it.
PATIENCE_LINES = 50
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")


class TextParser:
    """`facts` are those about the container: its format, and its encoding."""

    def __init__(self, request: Request, facts: Mapping[str, str]) -> None:
        self._request, self._facts = request, dict(facts)
        self._table: tuple[Scanner, Assembler] | None = None
        self._delimiter = ""
        self._rest = b""
        self._after_return = False
        self._tried = 0

    def feed(self, data: bytes) -> Iterator[Rows]:
        if self._after_return and data:
            data, self._after_return = data.removeprefix(b"\n"), False
        if self._table is None:
            self._rest, data = self._rest + data, b""
            if len(self._rest) < _SAMPLE_BYTES and self._rest.count(b"\n") < _SAMPLE_LINES:
                return
            self._start(final=True)
        yield from self._scan(data)

    def idle(self) -> Iterator[Rows]:
        if self._table is None and len(self._rest) > self._tried:
            self._tried = len(self._rest)
            final = len(self._rest.splitlines()) > PATIENCE_LINES
            try:
                self._start(final)
            except InputError:
                if final:
                    raise
            if self._table:
                yield from self._scan(b"")

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        cut = b""
        if not whole:
            end = end_of_lines(self._rest, len(self._rest))
            self._rest, cut = self._rest[:end], self._rest[end:]
        if self._rest and not self._rest.endswith((b"\n", b"\r")):
            self._rest += b"\n"
        if self._table is None:
            self._start(final=True)
        yield from self._scan(b"")
        if cut.strip() and self._table:
            yield cut_off(self._request.name, self._table[0].line)

    def _start(self, final: bool) -> None:
        """Detect the layout, unless more lines could overturn it and are to come."""
        name, head = self._request.name, self._rest[:4096]
        if len(_CONTROL.findall(head)) > max(len(head) / 50, 1):
            raise binary_refusal(name)
        pieces = self._rest[:_SAMPLE_BYTES].splitlines(keepends=True)[:_SAMPLE_LINES]
        for number, piece in enumerate(pieces, 1):
            if len(piece) > LONGEST_LINE:
                raise too_long(name, number)
        lines = [piece.rstrip(b"\r\n") for piece in pieces if piece.endswith((b"\n", b"\r"))]
        text = list(map(decode, lines))
        table = detect(text, self._request)
        if not final and not table.layout.certain:
            return
        facts = self._facts
        if facts.get("encoding") == "utf-8" and any(
            t.encode() not in line for t, line in zip(text, lines, strict=True)
        ):
            facts["encoding"] = "a code page"
        if facts["format"] == "text":
            facts["separator"] = DELIMITERS.get(table.delimiter, table.delimiter)
            facts["decimal mark"] = "comma" if table.layout.spelling.decimal == "," else "point"
        facts["header"] = "none" if table.header_at is None else f"line {table.header_at + 1}"
        remark = next((t for t in text[: table.first] if re.match(r"(?i)#\s*simulated", t)), "")
        origin = Origin(name, facts, remark=remark, counts_lines=True)
        assembler = Assembler(table.layout, table.sample, self._request, origin)
        syntax = assembler.syntax(table.delimiter, table.fewest_fields, table.most_fields)
        header = (
            b"" if table.header_at is None else lines[table.header_at].removeprefix(b"\xef\xbb\xbf")
        )
        self._table = Scanner(table.layout.roles, syntax, header, table.first + 1), assembler
        self._delimiter = table.delimiter
        self._rest = self._rest[sum(map(len, pieces[: table.first])) :]

    def _scan(self, data: bytes) -> Iterator[Rows]:
        assert self._table
        scanner, assembler = self._table
        text = b"".join([self._rest, data, PADDING])
        size = len(text) - len(PADDING)
        end = end_of_lines(text, size)
        self._rest = text[end:size]
        if size:
            self._after_return = text[size - 1 : size] == b"\r"
        if assembler.dates.is_open and end:
            assembler.watch_dates(text[:end], scanner.line)
            scanner.set_date_order(assembler.dates.order)
        try:
            for fields in scanner.scan(text, end):
                rows = assembler.rows(fields)
                for row in np.flatnonzero(rows.bid < 0)[:64] if rows.bid.min() < 0 else ():
                    self._check_not_new_header(assembler, rows, row)
                yield rows
        except LineTooLong:
            raise too_long(self._request.name, scanner.line) from None
        if len(self._rest) > LONGEST_LINE:
            raise too_long(self._request.name, scanner.line)

    def _check_not_new_header(self, assembler: Assembler, rows: Rows, row: int) -> None:
        line = rows.excerpt(row) if rows.excerpt else ""
        cells, columns = split(line, self._delimiter), assembler.layout.columns
        sides = [names.side_columns(cells, side) for side in ("bid", "ask")]
        expected = [[columns.get(side)] for side in ("bid", "ask")]
        if all(sides) and sides != expected and not re.search(r"\d\d", line):
            raise InputError(
                f"{rows.origin.place(rows.line[row])} is a header with the columns in another "
                "order. Split the file there, and give both parts."
            )


def binary_refusal(name: str) -> NotTicks:
    return NotTicks(
        f"{name} is binary data in no form that datui knows. It reads text, JSON, workbooks, MT4 "
        "ticks.raw, Dukascopy .bi5 and Parquet; if this is text, give --encoding."
    )


def too_long(name: str, line: int) -> NotTicks:
    return NotTicks(
        f"{name} line {line:,} is over 64 KiB long, which no row of ticks is. "
        "Check that this is a tick file with one tick a line."
    )


def cut_off(name: str, line: int) -> Rows:
    return notice(name, f"{name} was emptied or replaced in the middle of a line.", bad_line=line)


def end_of_lines(text: bytes, size: int) -> int:
    newline = text.rfind(b"\n", 0, size)
    return max(newline, text.rfind(b"\r", newline + 1, size)) + 1
