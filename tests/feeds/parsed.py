"""What the parsers make of some bytes, before any cleaning."""

import itertools
from datetime import timedelta
from decimal import Decimal
from types import SimpleNamespace

import numpy as np

from engine.ticks import EPOCH, SECOND
from feeds.files.layout.request import Request
from feeds.files.options import ReadOptions
from feeds.files.parse.sniff import AnyParser
from feeds.files.rows import RowKinds

OPENING = 1_710_408_600 * SECOND  # 2024-03-14 09:30


def parser_for(name="a.csv", wanted=RowKinds.QUOTES, **options):
    return AnyParser(Request(name, ReadOptions.of(options), wanted), name)


def parse(content, name="a.csv", wanted=RowKinds.QUOTES, cuts=(), **options):
    """`content` is bytes, text or a list of lines, and is fed in pieces that end at `cuts`."""
    content = "\n".join(content) + "\n" if isinstance(content, list) else content
    content = content.encode() if isinstance(content, str) else content
    parser, found = parser_for(name, wanted, **options), []
    for start, end in itertools.pairwise([0, *sorted(cuts), len(content)]):
        found += parser.feed(content[start:end])
    return gathered([*found, *parser.finish()])


def gathered(found):
    """Several `Rows` as lists, with the labels spelled out."""
    notes = [note for rows in found for note in rows.notes]
    found = [rows for rows in found if len(rows.bid)]

    def joined(part):
        return np.concatenate([part(rows) for rows in found]).tolist()

    table = {
        name: joined(lambda r, n=name: getattr(r, n)) for name in ("time", "bid", "ask", "line")
    }
    for kind in found[0].labels:
        table[kind] = joined(lambda r, k=kind: [r.labels[k].names[c] for c in r.labels[k].codes])
    for name in found[0].fills._fields if found[0].fills else ():
        table[name] = joined(lambda r, n=name: getattr(r.fills, n))
    if found[0].sign is not None:
        table["sign"] = joined(lambda r: r.sign)
    origin = found[-1].origin
    return SimpleNamespace(**table, notes=notes, facts=dict(origin.facts), read_as=origin.read_as)


def market(count=60, seed=0, level=27_500, digits=2):
    """Simulated quotes, a second or so apart, with a trade at each. Prices are text."""
    random = np.random.default_rng(seed)
    bids = level + np.cumsum(random.integers(-2, 3, count))
    asks = bids + random.integers(1, 4, count)
    times = OPENING + np.cumsum(random.integers(1, 2000, count)) * 10**6
    ticks = []
    for time, bid, ask in zip(times.tolist(), bids.tolist(), asks.tolist(), strict=True):
        side, size = int(random.choice([-1, 1])), int(random.integers(1, 900))
        prices = {"bid": bid, "ask": ask, "price": ask if side > 0 else bid}
        texts = {name: f"{Decimal(price).scaleb(-digits):f}" for name, price in prices.items()}
        moment = EPOCH + timedelta(microseconds=time // 1000)
        ticks.append(
            SimpleNamespace(**texts, time=time, ms=time // 10**6, at=moment, side=side, size=size)
        )
    return ticks


def column(ticks, name):
    """What the parsers should give for one attribute of `market`'s ticks."""
    return [units(value) if isinstance(value := getattr(t, name), str) else value for t in ticks]


def units(price, power=9):
    return int(Decimal(price).scaleb(power))


def assert_has(found, ticks, *names):
    for name in names or ("time", "bid", "ask"):
        assert getattr(found, name) == column(ticks, name), name
