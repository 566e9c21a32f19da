"""One table gives the same rows from text, JSON, a workbook, Parquet, Feather and a DataFrame."""

import io
import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from engine.errors import InputError
from engine.ticks import SECOND
from feeds.files.layout.request import Request
from feeds.files.options import ReadOptions
from feeds.files.parse.frames import arrow_file_rows, frame_rows
from feeds.files.rows import BAD, Fault, RowKinds
from tests.feeds.parsed import OPENING, assert_has, column, gathered, market, parse, units
from tests.support import need_workbook_reader

NAME = "ticks_20240314"
DAY = 86400 * SECOND
MIDNIGHT = OPENING - OPENING % DAY


def workbook(**sheets):
    book, content = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content


def workbook_rows(*arguments):
    need_workbook_reader()
    from feeds.files.parse.workbook import workbook_rows

    return workbook_rows(*arguments)


def from_file(reader, file, wanted=RowKinds.QUOTES, **options):
    return gathered(
        [rows for rows, _ in reader(file, Request(NAME, ReadOptions.of(options), wanted))]
    )


def from_frame(frame, wanted=RowKinds.QUOTES, **options):
    return gathered(list(frame_rows(frame, Request(NAME, ReadOptions.of(options), wanted))))


def from_text(records, wanted, **options):
    rows = [records[0], *(record.values() for record in records)]
    lines = ["\t".join("" if cell is None else str(cell) for cell in row) for row in rows]
    return parse(lines, NAME, wanted, **options)


def from_workbook(records, wanted, **options):
    # A spreadsheet's numbers have 15 digits, so longer ones are kept as text.
    rows = [[str(c) if isinstance(c, int) and c > 1e15 else c for c in r.values()] for r in records]
    return from_file(workbook_rows, workbook(a=[list(records[0]), *rows]), wanted, **options)


def feather(records):
    pd.DataFrame(records).to_feather(content := io.BytesIO(), chunksize=1000)
    return content


CONTAINERS = {
    "text": from_text,
    "json": lambda records, wanted, **o: parse(json.dumps(records, default=str), NAME, wanted, **o),
    "workbook": from_workbook,
    "feather": lambda records, wanted, **o: from_file(
        arrow_file_rows, feather(records), wanted, **o
    ),
    "frame": lambda records, wanted, **o: from_frame(pd.DataFrame(records), wanted, **o),
    "parquet": lambda records, wanted, **o: from_file(
        arrow_file_rows, io.BytesIO(pd.DataFrame(records).to_parquet()), wanted, **o
    ),
}


@pytest.fixture(params=CONTAINERS)
def read(request):
    if request.param in ("parquet", "feather"):
        pytest.importorskip("pyarrow")
    return lambda records, wanted=RowKinds.QUOTES, **o: CONTAINERS[request.param](
        records, wanted, **o
    )


def quote(tick):
    return {"bid": float(tick.bid), "ask": float(tick.ask)}


def milli(tick):
    return tick.ms % 1000


TIMES = {
    "typed": lambda t: {"time": t.at},
    "day first": lambda t: {"time": f"{t.at:%d/%m/%Y %H:%M:%S.%f}"},
    "epoch seconds": lambda t: {"time": t.ms / 1000},
    "epoch nanoseconds": lambda t: {"ts": t.time},
    "unit changes": lambda t: {"time": t.ms * 1000 ** ((t.time - OPENING) // (25 * SECOND))},
    ".NET": lambda t: {"Time": t.time // 100 + 621_355_968 * 10**9},
    "file time": lambda t: {"Time": t.time // 100 + 116_444_736 * 10**9},
    "digits": lambda t: {"time": f"{t.at:%H%M%S%f}000"},
    "digits as a number": lambda t: {"time": int(f"{t.at:%H%M%S%f}") // 1000},
    "date and digits": lambda t: {"date": 20240314, "time": int(f"{t.at:%H%M%S%f}") // 1000},
    "date and clock": lambda t: {"date": t.at.date(), "time": t.at.time()},
    "date and duration": lambda t: {
        "date": t.at.date(),
        "time": timedelta(microseconds=(t.time - MIDNIGHT) // 1000),
    },
    "date and count": lambda t: {"date": "2024-03-14", "ms_of_day": (t.time - MIDNIGHT) // 10**6},
    "date and seconds": lambda t: {"date": "2024-03-14", "time": (t.time - MIDNIGHT) / 1e9},
    "nanoseconds since midnight": lambda t: {"timestamp": t.time - MIDNIGHT},
    "millisecond column": lambda t: {"Day": 20240314, "At": f"{t.at:%X}", "Millis": milli(t)},
    "microsecond column": lambda t: {"usec": milli(t) * 1000, "time": t.ms // 1000},
    "parts": lambda t: {
        "Day": t.at.day,
        "Month": t.at.month,
        "Year": t.at.year,
        "Hour": t.at.hour,
        "Min": t.at.minute,
        "Sec": t.at.second,
        "ms": milli(t),
    },
    "receive time first": lambda t: {
        "local_time": str(t.at + timedelta(seconds=1)),
        "event_time": t.ms + 5,
        "transact_time": t.ms,
    },
}


@pytest.mark.parametrize("form", TIMES)
def test_times(read, form):
    ticks = market()
    found = read([TIMES[form](tick) | quote(tick) for tick in ticks])
    assert_has(found, ticks)
    assert not found.notes


def test_a_delay_is_not_part_of_the_time(read):
    ticks = market()
    found = read([{"time": t.ms // 1000, "latency_ms": t.size} | quote(t) for t in ticks])
    assert found.time == [time // SECOND * SECOND for time in column(ticks, "time")]


def test_the_order_of_dates_is_settled_by_rows_far_ahead(read):
    days = [12] * 1500 + [13] * 5
    found = read([{"time": f"{day}/03/2024 10:00:01", "bid": 1.5, "ask": 1.6} for day in days])
    assert found.time[-1] == MIDNIGHT - DAY + 36_001 * SECOND
    assert (found.time[0], found.notes) == (found.time[-1] - DAY, [])


@pytest.mark.parametrize("digits, level", [(4, 2_750_200), (0, 26_598), (12, 275_020_000_000_000)])
def test_digits_scale_whole_prices_before_the_limit(read, digits, level):
    ticks = market(level=level // 10 ** max(digits - 4, 0), digits=min(digits, 4))
    records = [{"t": t.ms, "bid": units(t.bid, digits), "ask": units(t.ask, digits)} for t in ticks]
    assert_has(read(records, digits=digits), ticks)


def test_digits_leave_prices_with_decimals_alone(read):
    ticks = market()
    found = read([{"t": tick.ms} | quote(tick) for tick in ticks], digits=4)
    assert_has(found, ticks)
    assert "--digits does not" in found.notes[0]


@pytest.mark.parametrize("level, digits", [(110_000, 5), (27_500, 2), (6_100_000, 2)])
def test_databento_has_its_scale_and_its_mark_for_no_price(read, level, digits):
    ticks, none = market(level=level, digits=digits), 2**63 - 1
    records = [
        {"ts_recv": t.time + 9000, "ts_event": t.time, "bid_px_00": units(t.bid)}
        | {"ask_px_00": units(t.ask), "bid_px_01": none, "ask_px_01": none}
        for t in ticks
    ]
    records[7]["ask_px_00"], ticks[7].ask = none, "0"
    found = read(records)
    assert_has(found, ticks)
    assert ["1e-9" in note for note in found.notes] == [True]


@pytest.mark.parametrize("level, digits", [(110_000, 5), (27_500, 2), (144_721, 3)])
def test_prices_that_were_single_precision_are_the_quotes_again(read, level, digits):
    ticks = market(level=level, digits=digits)
    wide = [{side: float(np.float32(p)) for side, p in quote(t).items()} for t in ticks]
    assert_has(read(wide), ticks, "bid", "ask")


def test_prices_in_256ths_are_not_taken_for_single_precision(read):
    found = read([{"bid": 110 + n / 256, "ask": 111 + n / 256} for n in range(40)])
    assert found.bid == [110 * 10**9 + n * 3_906_250 for n in range(40)]


def test_a_bad_price_says_why(read):
    records = [{"t": tick.ms} | quote(tick) for tick in market()]
    records[3]["bid"], records[5]["ask"], records[9]["ask"] = -2.5, 5e9 + 0.5, 1e-11
    found = read(records)
    faults = {3: Fault.NEGATIVE, 5: Fault.TOO_HIGH, 9: Fault.TOO_LOW}
    for side in (found.bid, found.ask):
        assert {row: price for row, price in enumerate(side) if price <= 0} == faults


@pytest.mark.parametrize(
    "words", [("BID", "ASK", "TRADE"), ("b", "a", "t"), ("Bid", "Offer", "Last")]
)
def test_a_type_column_shares_out_the_one_price(read, words):
    ticks = market()
    records = [
        {"Dates": t.at, "Type": word, "Price": float(price), "Size": t.size}
        for t in ticks
        for word, price in zip((*words, "OPEN"), (t.bid, t.ask, t.price, 1), strict=True)
    ]
    for wanted in (RowKinds.QUOTES, RowKinds.BOTH):
        found = read(records, wanted)
        assert found.bid == [p for bid in column(ticks, "bid") for p in (bid, 0, 0, 0)]
        assert found.ask == [p for ask in column(ticks, "ask") for p in (0, ask, 0, 0)]
    assert found.price == [p for price in column(ticks, "price") for p in (0, 0, price, 0)]
    assert (found.size[2::4], found.notes) == (column(ticks, "size"), [])


def test_labels_and_fills(read):
    ticks = market()
    records = [
        {"exchange": "NP"[t.size % 2], "symbol": "ABC", "time": t.at, "side": t.side}
        | {"price": float(t.price), "amount": t.size / 8}
        for t in ticks
    ]
    found = read(records, RowKinds.FILLS)
    assert_has(found, ticks, "time", "price", "side")
    assert found.size == [tick.size / 8 for tick in ticks]
    assert (found.venue, set(found.symbol)) == ([r["exchange"] for r in records], {"ABC"})


def test_empty_cells_are_unchanged_sides_and_rows_without_a_quote(read):
    ticks = market()
    for tick in ticks[1::3]:
        tick.bid = tick.ask = "0"
    for tick in ticks[2::3]:
        tick.ask = "0"
    found = read([{"t": t.ms} | {k: p or None for k, p in quote(t).items()} for t in ticks])
    assert_has(found, ticks)


@pytest.mark.parametrize("form", ["typed", "epoch seconds", "date and digits"])
def test_a_quote_without_its_time_is_bad(read, form):
    records = [TIMES[form](tick) | quote(tick) for tick in market()]
    records[4] |= dict.fromkeys(TIMES[form](market()[4]))
    assert [row for row, bid in enumerate(read(records).bid) if bid == BAD] == [4]


def test_decimal_commas_in_cells_of_text(read):
    ticks = market()
    records = [{"bid": t.bid.replace(".", ","), "ask": t.ask.replace(".", ",")} for t in ticks]
    assert_has(read(records), ticks, "bid", "ask")


def test_binary_prices_are_named_as_the_cause():
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"bid_price": [bytes(range(16))] * 3, "ask_price": [bytes(16)] * 3})
    with pytest.raises(InputError, match=r"binary prices.*nautilus"):
        from_file(arrow_file_rows, io.BytesIO(frame.to_parquet()))


def test_a_workbook_may_have_a_title_and_other_sheets():
    ticks = market()
    table = [[None, "Dates", "Bid", "Ask"], *([None, t.at, *quote(t).values()] for t in ticks)]
    table.insert(30, [None, ticks[29].at, "#N/A N/A", 1])
    book = workbook(
        Notes=[["Read me"]], Ticks=[[], ["IBM US Equity", 2024], [], *table], More=table
    )
    found = from_file(workbook_rows, book)
    assert (found.bid.pop(29), found.line[29]) == (BAD, 34)
    assert_has(found, ticks, "bid")
    assert ["Ticks is read, and not More" in note for note in found.notes] == [True]


@pytest.mark.parametrize(
    "content, cause",
    [
        (lambda: workbook(a=[]), "empty"),
        (lambda: workbook(a=[], b=[["open", "high", "low", "close"], [2, 3, 1, 2]]), "bars"),
        (lambda: io.BytesIO(workbook(a=[[1]]).getvalue()[:-99]), "damaged"),
    ],
)
def test_a_workbook_without_ticks_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        from_file(workbook_rows, content())


@pytest.mark.parametrize("cell", ["XFD2000", "K1000000"])
def test_a_far_off_cell_is_refused_before_the_sheet_is_loaded(cell):
    book = pytest.importorskip("openpyxl").load_workbook(workbook(a=[["bid", "ask"], [1.5, 1.6]]))
    book["a"][cell].number_format = "0.0"
    book.save(content := io.BytesIO())
    assert from_file(workbook_rows, content).bid == [1_500_000_000]
    book["a"][cell] = "x"
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match=r"stray cell.*(XFD|1,000,000)"):
        from_file(workbook_rows, content)


@pytest.mark.parametrize(
    "columns", ["bid=z,ask=y", "time=Later, ask=Y, bid=5", {"bid": "z", "ask": "y", "time": "-"}]
)
def test_columns_are_picked_by_name_and_the_rest_is_detected(read, columns):
    ticks = market()
    records = [
        {"time": t.at, "later": t.ms + 7, "bid": 1.5, "y": float(t.ask), "z": float(t.bid)}
        | {"ask": 1.6, "ticker": "ABC"}
        for t in ticks
    ]
    found = read(records, columns=columns)
    assert_has(found, ticks, "bid", "ask")
    delay = 7 * 10**6 * ("Later" in columns)
    assert found.time == [(t.time + delay) * isinstance(columns, str) for t in ticks]
    assert (set(found.symbol), found.notes) == ({"ABC"}, [])


PATTERNS = {
    "%a %b %d %H:%M:%S.%f %Y": lambda t, pattern: {"when": t.at.strftime(pattern)},
    "%y/%d/%m %Hh%Mm%S.%f": lambda t, _: {"d": f"{t.at:%y/%d/%m}", "c": f"{t.at:%Hh%Mm%S.%f}"},
    "%Hh%Mm%S.%f": lambda t, pattern: {"date": "2024-03-14", "c": t.at.strftime(pattern)},
    "%H%M%S": lambda t, _: {"time": float(f"{t.at:%H%M%S.%f}")},
    "us": lambda t, _: {"time": (t.time - MIDNIGHT) // 1000},
}


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_time_format_reads_what_detection_cannot(read, pattern):
    ticks = market()
    found = read([PATTERNS[pattern](t, pattern) | quote(t) for t in ticks], time_format=pattern)
    assert_has(found, ticks)
    assert not found.notes


def test_a_sign_column_is_read_for_that_signal(read):
    ticks = market()
    ticks[3].side = 0
    found = read([{"t": t.ms, "sign": t.side * 2.5} | quote(t) for t in ticks], signal="column")
    assert found.sign == column(ticks, "side")
    with pytest.raises(InputError, match="no column called sign"):
        read([quote(t) for t in ticks], signal="column")


def test_a_signed_amount_is_the_size_and_the_side(read):
    ticks = market()
    records = [{"mts": t.ms, "amount": t.side * t.size / 8, "price": float(t.price)} for t in ticks]
    found = read(records, RowKinds.FILLS)
    assert_has(found, ticks, "time", "price", "side")
    assert found.size == [tick.size / 8 for tick in ticks]


@pytest.mark.parametrize("rtype", [195, 196])
def test_databentos_sampled_books_take_the_time_of_the_sample(read, rtype):
    ticks = market()
    records = [
        {"ts_recv": t.time, "ts_event": OPENING, "rtype": rtype, "side": "B", "price": 275 * 10**9}
        | {"bid_px_00": units(t.bid), "ask_px_00": units(t.ask)}
        for t in ticks
    ]
    assert_has(read(records), ticks)
    with pytest.raises(InputError, match="repeat the last trade"):
        read(records, RowKinds.BOTH)
