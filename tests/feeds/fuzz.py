"""Feed mutated bytes to the reader. Run with NUMBA_BOUNDSCHECK=1, so that a stray read raises."""

import re
import sys
import warnings

import numpy as np

from engine.errors import InputError
from engine.machine.compiled import kernel
from feeds.files.layout.request import Request
from feeds.files.options import ReadOptions
from feeds.files.parse.sniff import AnyParser
from feeds.files.rows import RowKinds
from feeds.files.scan.lines import scan_lines
from feeds.files.scan.numbers import PADDING, byte
from feeds.files.scan.plain import DELIMITERS, scan_plain
from feeds.files.scan.syntax import (
    CLOCK,
    COUNT,
    DATE,
    FIRST_FIELD,
    LABEL,
    PRICE,
    SKIP,
    SLOTS,
    Syntax,
)
from tests.feeds.test_layouts import VENDORS

PIECES = [b'"', b",", b";", b" ", b"\t", b"\r", b"\n", b":", b".", b"-", b"+", b"e", b"#", b"\0"]
PIECES += [b"9" * 25, b"\xef\xbb\xbf", b"\xc2\xa0", b"\xe2\x80", b"e999", b" PM", b"Jan", b'""']
PIECES += [b"{", b"}", b"[", b"]", b"\\", b"null"]
SAMPLES = [(header, row) for header, row, _ in VENDORS.values()] + [
    ("time,type,price,size,side", "17046720{s},BID,{b},1,\n17046720{s},ASK,{a},1,B"),
    ("", "2024-01-08 09:30:{s}.25+05:30,20240108 0930{s}250,{b},{a},2024-01-08T09:30:{s}-01:00"),
    ("year,month,day,hour,minute,second,ms,last,flags", "2024,1,8,9,30,{s},5,{last},56"),
    ("[", '{{"t": 17046720{s}, "bids": [[{b}, 2]], "asks": [["{a}", 1]], "price": {last}}},'),
    ("", '17046720{s} {{"data": [{{"e": "bookTicker", "s": "X", "b": "{b}", "a": "{a}"}}]}}'),
] * 3


def mutated(random):
    header, row = SAMPLES[random.integers(len(SAMPLES))]
    rows = [
        row.format(s=10 + i, b=1.5, a=1.6, last=1.5, mid=1.55) for i in range(random.integers(1, 9))
    ]
    text = bytearray("\n".join([header, *rows]).encode())
    for _ in range(random.integers(1, 12)):
        at = random.integers(len(text) + 1)
        new = [b"", random.bytes(1), PIECES[random.integers(len(PIECES))]][random.integers(3)]
        text[at : at + random.integers(4)] = new
    return bytes(text[: random.integers(len(text) + 1)] if random.random() < 0.3 else text)


def scan_anyhow(text, random):
    """Whatever the layout, each line is seen, and every way of scanning it finds the same.

    Returns the number of lines that the quick scanner took.
    """
    text += b"\n"
    marks = (int(random.choice(list(b",,,,;\t |:"))), int(random.choice(list(b"...,\0"))))
    roles = random.integers(0, 6, random.integers(1, 8))
    if random.random() < 0.5:  # Roles that fit a line, so that the quick scanner gets to work.
        cells = text.splitlines()[-1].split(bytes([marks[0]]))
        roles = np.array([fitting_role(cell, random) for cell in cells])
    power, order = int(random.choice([-2, 0, 5, 9, 9])), int(random.integers(3))
    syntax = Syntax(*marks, bool(random.integers(2)), order, power, len(roles), len(roles) + 1)
    slots = FIRST_FIELD + sum(SLOTS.get(role, 0) for role in roles)
    padded, header = text + PADDING, b"time,bid,ask" * (PRICE in roles)
    buffer, last_date = np.frombuffer(padded, np.uint8), np.zeros(4, np.int64)
    at = line = quick = 0
    while at < len(text):
        outs = np.zeros((3, slots, 1), np.int64)
        given = ((at, line, 0), at + 1, roles, syntax)
        plain = scan_plain(buffer, *given, last_date, outs[0]) if marks[0] in DELIMITERS else None
        slow = scan_lines.__wrapped__(padded, *given, last_date.copy(), outs[1], header)
        place = scan_lines(buffer, *given, last_date, outs[2], np.frombuffer(header, np.uint8))
        assert place[0] > at, text
        assert slow == place and (outs[1] == outs[2]).all(), (text, at, roles, syntax)
        if plain and plain[2]:
            quick += 1
            assert plain == place and (outs[0] == outs[2]).all(), (text, at, roles, syntax)
        at, line, _ = place
    lines = [line for line in text.splitlines() if not line.endswith(b"\0")]
    assert (at, line) == (len(text), len(lines)), text
    return quick


def fitting_role(cell, random):
    if re.match(rb"\d\d:", cell):
        return CLOCK
    if re.match(rb"\d{4}[-./]\d\d[-./]|20\d{6}\b", cell):
        return DATE
    return random.choice([PRICE, COUNT] if cell[:1].isdigit() else [SKIP, LABEL])


def parse(text, random):
    wanted = [RowKinds.QUOTES, RowKinds.QUOTES, RowKinds.FILLS, RowKinds.BOTH][random.integers(4)]
    parser = AnyParser(Request("a", ReadOptions(), wanted), "a")
    cut = random.integers(len(text) + 1)
    try:
        found = [
            *parser.feed(text[:cut]),
            *parser.idle(),
            *parser.feed(text[cut:]),
            *parser.finish(),
        ]
    except InputError:
        return 0
    return sum(len(rows.bid) for rows in found)


@kernel()
def stray_read(text):
    return byte(text, len(text))


if __name__ == "__main__":
    warnings.simplefilter("error")
    try:
        stray_read(np.zeros(8, np.uint8))
        raise SystemExit("bounds checks are off")
    except IndexError:
        pass
    random, rows, quick = np.random.default_rng(0), 0, 0
    for number in range(int(sys.argv[1])):
        text = mutated(random)
        quick += scan_anyhow(text, random)
        rows += parse(text, random) if number % 3 == 0 else 0
    print(rows, quick)
