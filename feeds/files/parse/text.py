"""A parser of delimited text in UTF-8 that arrives in pieces, cut anywhere."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator

import numpy as np

from engine.errors import InputError
from feeds.files.layout import names
from feeds.files.layout.request import Request
from feeds.files.layout.sample import SAMPLE_ROWS
from feeds.files.parse.assemble import Assembler
from feeds.files.parse.text_table import DELIMITERS, find_table, split
from feeds.files.rows import NotTicks, Origin, Rows, notice
from feeds.files.scan.numbers import PADDING
from feeds.files.scan.scanner import LineTooLong, Scanner, decode
from feeds.files.scan.syntax import LONGEST_LINE

SAMPLE_LINES, _SAMPLE_BYTES = SAMPLE_ROWS + 200, 2 * LONGEST_LINE
_PATIENCE_LINES = 50
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")


class TextParser:
    """Finds the layout from `head`. Feed it `first_data` next, and then the rest of the input.

    `facts` are those about the container. `ended` says that `head` is the whole input.
    """

    @staticmethod
    def is_enough(head: bytes, paused: bool) -> bool:
        """Whether to judge by this much, even if that means a refusal."""
        return len(head) >= _SAMPLE_BYTES or (paused and len(head.splitlines()) > _PATIENCE_LINES)

    def __init__(self, head: bytes, request: Request, facts: dict[str, str], ended: bool) -> None:
        self._name = name = request.name
        if len(_CONTROL.findall(head[:4096])) > max(len(head[:4096]) / 50, 1):
            raise binary_refusal(name)
        pieces = (head + b"\n" * ended)[:_SAMPLE_BYTES].splitlines(keepends=True)[:SAMPLE_LINES]
        for number, piece in enumerate(pieces, 1):
            if len(piece) > LONGEST_LINE:
                raise too_long(name, number)
        lines = [piece.rstrip(b"\r\n") for piece in pieces if piece.endswith((b"\n", b"\r"))]
        text = list(map(decode, lines))
        table = find_table(text, request)
        self.is_certain = table.layout.is_certain
        self.sample_rows = len(table.layout.sample[0].cells)
        if facts.get("encoding") == "utf-8" and "".join(text).encode() not in b"".join(lines):
            facts["encoding"] = "a code page"
        if facts["format"] == "text":
            facts["separator"] = DELIMITERS.get(table.delimiter, table.delimiter)
            facts["decimal mark"] = "comma" if table.layout.spelling.decimal == "," else "point"
        facts["header"] = "none" if table.header_at is None else f"line {table.header_at + 1}"
        remark = next((t for t in text[: table.first] if re.match(r"(?i)#\s*simulated", t)), "")
        origin = Origin(name, facts, remark=remark, counts_lines=True)
        self._assembler = Assembler(table.layout, request, origin)
        syntax = self._assembler.syntax(table.delimiter, table.fewest_fields, table.most_fields)
        header = b"" if table.header_at is None else lines[table.header_at].removeprefix(BOM_UTF8)
        self._scanner = Scanner(table.layout.roles, syntax, header, table.first + 1)
        self._delimiter = table.delimiter
        self.first_data = head[sum(map(len, pieces[: table.first])) :]
        # The start of a line whose end has not come.
        self._rest = b""

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        if whole and self._rest:
            yield from self.feed(b"\n")
        elif self._rest.strip():
            yield cut_off(self._name, self._scanner.line)

    def feed(self, data: bytes) -> Iterator[Rows]:
        scanner, assembler = self._scanner, self._assembler
        text = b"".join([self._rest, data, PADDING])
        end = end_of_lines(text, len(text) - len(PADDING))
        self._rest, self.first_data = text[end : -len(PADDING)], b""
        assembler.watch_dates(memoryview(text)[:end], scanner.line, scanner)
        try:
            for fields in scanner.scan(text, end):
                rows = assembler.rows(fields)
                for row in np.flatnonzero(rows.bid < 0)[:64] if rows.bid.min() < 0 else ():
                    self._check_not_new_header(rows, row)
                yield rows
        except LineTooLong:
            raise too_long(self._name, scanner.line) from None
        if len(self._rest) > LONGEST_LINE:
            raise too_long(self._name, scanner.line)

    def _check_not_new_header(self, rows: Rows, row: int) -> None:
        line = rows.excerpt(row) if rows.excerpt else ""
        cells, columns = split(line, self._delimiter), self._assembler.layout.columns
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
        "ticks.raw, Dukascopy .bi5, Parquet and Feather; if this is text, give --encoding."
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
