"""A followed input gives the ticks of the finished one, whatever its layout and flags."""

import gzip
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import engine
from engine.ticks import SECOND, Batch, Skip, join
from feeds.stages.batches import chain
from tests.feeds.streams import csv_lines, record, skipped, stamps, whole
from tests.feeds.test_trades import lobster, market, trade_lines
from tests.feeds.watcher import Watcher
from tests.support import assert_same_ticks, mt4_lines, random_ticks, write


def json_lines(ticks):
    rows = zip(ticks.time // 10**6, ticks.bid / 1e9, ticks.ask / 1e9, strict=True)
    return [json.dumps({"time": int(t), "bid": bid, "ask": ask}) + "\n" for t, bid, ask in rows]


def dirty_lines(ticks):
    header, *rows = csv_lines(ticks)
    for row in range(21, len(rows) - 9, 17):
        time, bid, ask = rows[row].strip().split(",")
        faults = [f"{time},,{ask}\n", f"{time},{ask},{bid}\n", "junk\n", f"{time},1{bid},1{ask}\n"]
        rows[row] = faults[row % 4]
    return [header, *rows]


def german_lines(ticks):
    return [line.replace(",", ";").replace(".", ",") for line in csv_lines(ticks)]


FORMATS = [csv_lines, mt4_lines, json_lines, dirty_lines, german_lines]


def parts(ticks, count):
    return [ticks.rows(rows) for rows in np.array_split(np.arange(len(ticks)), count)]


def one_file(quotes, fills, lines):
    return {}, [{"in/a.csv": lines(quotes)}], {}


def files_in_turn(quotes, fills, lines):
    """Names that mislead; an archive, a copy and a file that is newest first; and reports."""
    first, second, third, fourth, fifth, sixth = parts(quotes, 6)
    with zipfile.ZipFile("old.zip", "w") as archive:
        archive.writestr("x.csv", "".join(lines(third)))
        archive.writestr("y.csv", "".join(lines(first)))
    at_start = {
        "in/old.zip": Path("old.zip").read_bytes(),
        "in/m.csv": lines(second),
        "in/n.csv.gz": gzip.compress("".join(lines(second)).encode()),
        "in/k.csv": mt4_lines(fourth)[::-1],
        "in/download.log": "All went well.\nGoodbye.\n",
    }
    later = [{"in/j.csv": lines(fifth), "in/gaps.csv": ["file,gaps\n", "a,2\n"]}]
    return at_start, [*later, {"in/i.csv": lines(sixth)}], {}


def folders_as_columns(quotes, fills, lines):
    other = Batch(quotes.time, 2 * quotes.bid, 2 * quotes.ask)
    growing = [
        {f"in/symbol=AAA/{part}.csv": lines(ours), f"in/symbol=BBB/{part}.csv": lines(others)}
        for part, (ours, others) in enumerate(zip(parts(quotes, 2), parts(other, 2), strict=True))
    ]
    return {}, growing, {"symbol": "AAA"}


def trades_in_the_same_folder(quotes, fills, lines):
    growing = {"in/a_quotes.csv": lines(quotes), "in/a_trades.csv": trade_lines(fills)}
    return {}, [growing], {"trades": "in"}


def trades_in_a_subfolder(quotes, fills, lines):
    growing = {"in/a.csv": lines(quotes), "in/t/a.csv": trade_lines(fills)}
    return {}, [growing], {"trades": "in/t"}


LAYOUTS = [
    one_file,
    files_in_turn,
    folders_as_columns,
    trades_in_the_same_folder,
    trades_in_a_subfolder,
]
FLAGS = {
    "from_": "2024-01-08 00:00:40",
    "hours": "00:00:20-23:00",
    "crossed": "keep",
    "spikes": "keep",
}
TRADE_FLAGS = {"signal": "lee-ready", "fills": "keep"}


def grow_side_by_side(files, watcher, random):
    """Append to the files in any order and in pieces that end anywhere, and look in between."""
    unwritten = {name: "".join(lines).encode() for name, lines in files.items()}
    while unwritten:
        name, size = random.choice(list(unwritten)), random.choice([3, 40, 700, 3000])
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        with Path(name).open("ab") as file:
            file.write(unwritten[name][:size])
        unwritten[name] = unwritten[name][size:]
        unwritten = {name: rest for name, rest in unwritten.items() if rest}
        if random.random() < 0.6:
            watcher.look()
    watcher.look()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(10))
def test_any_layout_and_flags(layout, seed):
    random = np.random.default_rng([seed, LAYOUTS.index(layout)])
    quotes, fills = market(300, 2 * seed)
    at_start, stages, options = layout(quotes, fills, FORMATS[seed % len(FORMATS)])
    flags = FLAGS | (TRADE_FLAGS if "trades" in options else {})
    options |= {name: value for name, value in flags.items() if random.random() < 0.3}
    for name, content in at_start.items():
        write(name, content)
    watcher = Watcher("in", **options)
    watcher.look()
    for files in stages:
        grow_side_by_side(files, watcher, random)
    followed, finished = chain(watcher.seen), whole("in", **options)
    if "trades" in options:  # The last order waits for a later fill, which may yet belong to it.
        finished = finished.rows(slice(len(finished) - (options.get("fills") != "keep")))
    else:
        assert all(skipped(followed, why) == skipped(finished, why) for why in Skip)
        assert len(followed.notes) == len(finished.notes)
    assert len(finished) > 100
    assert record(followed)[:4] == record(finished)[:4]


def test_folders_of_several_symbols_are_refused():
    for symbol in ("AAA", "BBB"):
        write(f"in/symbol={symbol}/0.csv", csv_lines(random_ticks(50, ord(symbol[0]))))
    with pytest.raises(engine.InputError, match=r"AAA \(50\), BBB \(50\).*--symbol"):
        Watcher("in").look()


@pytest.mark.parametrize("is_late", [False, True])
def test_a_file_that_a_replay_refuses_is_refused(is_late):
    write("in/a.csv", csv_lines(random_ticks(50)))
    watcher = Watcher("in")
    if is_late:
        watcher.look()
    times = stamps(random_ticks(500).time)
    write("in/b.csv", ["time,open,high,low,close\n", *(f"{t},1.2,1.4,1.1,1.3\n" for t in times)])
    with pytest.raises(engine.InputError, match=r"b\.csv holds bars"):
        watcher.look()


def test_lobsters_pair_is_read_as_it_stands_at_the_start():
    names = [f"in/XY_2024-01-08_34200000_57600000_{k}_1.csv" for k in ("orderbook", "message")]
    for name, lines in zip(names, lobster(), strict=True):
        write(name, lines)
    assert_same_ticks(Watcher("in").look(), whole("in"))


def test_later_files_settle_the_order_of_day_and_month():
    ticks = random_ticks(40)
    days = [replace(ticks, time=ticks.time + day * 86400 * SECOND) for day in range(3)]
    for number, day in enumerate(days, 8):
        lines = [f"{number:02}/01/2024{line[10:]}" for line in mt4_lines(day)]
        write(f"in/{number}.csv", lines)
    assert_same_ticks(Watcher("in").look(), join(days))


def test_files_of_one_symbol_each_are_refused_or_picked_from():
    files = {}
    for seed, symbol in enumerate(("AAA", "BBB")):
        header, *rows = csv_lines(random_ticks(300, seed))
        files[f"in/{symbol}.csv"] = [f"symbol,{header}", *(f"{symbol},{row}" for row in rows)]
    # Long ago, the first file was left in the middle of a price.
    text = "".join(files["in/AAA.csv"])
    cut = text.index("\n", 2000) - 2
    write("in/AAA.csv", text[:cut])
    write("in/BBB.csv", files["in/BBB.csv"][:50])
    with pytest.raises(engine.InputError, match="several symbols"):
        Watcher("in").look()
    watcher = Watcher("in", symbol="AAA")
    watcher.look()
    rest = {"in/AAA.csv": text[cut:], "in/BBB.csv": files["in/BBB.csv"][50:]}
    grow_side_by_side(rest, watcher, np.random.default_rng(0))
    assert_same_ticks(watcher.look(), whole("in", symbol="AAA"))
    assert not chain(watcher.seen).notes


def test_files_without_symbols_that_grow_side_by_side_are_warned_of_once():
    files = {f"in/{seed}.csv": csv_lines(random_ticks(300, seed)) for seed in range(2)}
    watcher = Watcher("in")
    for start in range(0, 301, 20):
        for name, lines in files.items():
            Path("in").mkdir(exist_ok=True)
            with Path(name).open("a") as file:
                file.writelines(lines[start : start + 20])
            watcher.look()
    notes = [note for _, note in chain(watcher.seen).notes]
    assert len(watcher.look()) == len(whole("in")) and len(notes) <= 3
    assert any("Overlap" in note for note in notes) and any("still grows" in n for n in notes)
