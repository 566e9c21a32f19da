"""The reader says what it chose, says when it cannot choose, and can be overruled."""

import json
import pickle
import shlex
from pathlib import Path

import pytest

from engine.errors import InputError, UsageError
from engine.ticks import SECOND
from feeds.files.options import ReadOptions
from feeds.files.rows import BAD, RowKinds
from tests.feeds.parsed import OPENING, assert_has, column, market, parse
from tests.support import rows_of, write
from tui.cli.main import run

TICKS = market()
MIDNIGHT = OPENING - OPENING % (86400 * SECOND)


def lines(header, row, ticks=TICKS):
    return [header] * bool(header) + [row.format(**vars(tick)) for tick in ticks]


@pytest.mark.parametrize(
    "content, said",
    [
        (
            lines("Sym,Offer,Bid,Stamp", "AB,{ask},{bid},{ms}"),
            "time = Stamp (milliseconds since 1970), bid = Bid, ask = Offer, symbol = Sym",
        ),
        (lines("", "{bid},{ask}"), "no time, bid = column 1, ask = column 2, no symbol column"),
        (
            lines("", '{{"q": {{"b": {bid}, "a": {ask}}}, "s": "AB"}}'),
            "no time, bid = q.b, ask = q.a, symbol = s",
        ),
    ],
)
def test_one_line_says_what_was_taken(content, said):
    assert parse(content).read_as == said


@pytest.mark.parametrize("header", ["t,p 1,p 2,p 3,p 4", "t,<a>,<b>,x,x", ""])
def test_a_tie_is_refused_with_a_command_that_works(header, datui):
    rows = [f"{t.at},{float(t.bid) - 1:.2f},{float(t.ask) + 1:.2f},{t.ask},{t.bid}" for t in TICKS]
    path = write("two pairs.csv", "\n".join([header, *rows]))
    code, _, said = datui("replay", Path(path), "--headless --out o")
    assert code == 1 and "cannot tell the bid and the ask" in said
    assert run(shlex.split(said.split("Try: datui ")[1])) == 0
    spread = sum(float(t.ask) - float(t.bid) for t in TICKS) / len(TICKS)
    assert float(rows_of("o/summary.csv")[0]["spread_mean"]) == pytest.approx(spread)


def test_a_tie_between_times_is_said_with_the_flag_for_the_other():
    content = [
        "sent at,seen at,bid,ask",
        *(f"{t.at},{t.at:%F 11:%M:%S.%f},{t.bid},{t.ask}" for t in TICKS),
    ]
    found = parse(content)
    assert_has(found, TICKS)
    (note,) = found.notes
    other = parse(content, columns=shlex.split(note.split("--columns ")[1].replace('"', "'"))[0])
    assert (other.time[0] - found.time[0], other.notes) == (7200 * SECOND, [])


def test_a_tie_between_the_prices_of_trades_is_refused():
    content = lines("time,trade_px,fill_px", "{ms},{price},{bid}")
    with pytest.raises(InputError, match=r"cannot tell the price.*--trade-columns price=trade_px"):
        parse(content, wanted=RowKinds.FILLS)
    found = parse(content, wanted=RowKinds.FILLS, trades="a", trade_columns="price=trade_px")
    assert_has(found, TICKS, "time", "price")


def test_one_side_by_name_settles_a_tie_and_a_nested_key_may_be_short():
    records = [{"one": {"x": t.bid, "y": t.ask}, "two": {"x": "9.5", "z": "9.6"}} for t in TICKS]
    content = list(map(json.dumps, records))
    assert_has(parse(content, columns="ask=y"), TICKS, "bid", "ask")
    assert parse(content, columns="bid=two.x,ask=z").bid[0] == 9_500_000_000
    with pytest.raises(InputError, match=r"more than one column x.*one\.x.*two\.x"):
        parse(content, columns="bid=x")
    with pytest.raises(InputError, match=r"no column w.*one\.x"):
        parse(content, columns="bid=w")


@pytest.mark.parametrize(
    "options",
    [
        {"columns": "time,bid=p1"},
        {"columns": "bit=p1"},
        {"columns": "bid=p1,bid=p2"},
        {"time_format": "hh:mm"},
        {"time_format": "%Q"},
        {"time_format": "%H:%H"},
    ],
)
def test_options_that_make_no_sense_are_refused_at_once(options):
    with pytest.raises(UsageError):
        ReadOptions.of(options)


@pytest.mark.parametrize("columns", ["bid=x,ask=2", "time=x,bid=x"])
def test_one_column_cannot_be_two_things(columns):
    with pytest.raises(UsageError, match="a column each"):
        parse(lines("t,x,y", "{at},{bid},{ask}"), columns=columns)


def test_a_type_column_by_number_leaves_the_prices_to_detection():
    content = lines("", "{at},quote,{bid},{ask}\n{at},trade,{bid},{ask}")
    found = parse(content, columns="type=2")
    assert found.bid == [price for bid in column(TICKS, "bid") for price in (bid, 0)]
    assert all(parse(content, columns="type=-,symbol=-").bid)


def test_a_time_format_that_fits_nothing_is_refused():
    with pytest.raises(InputError, match=r"fits --time-format.*2024-03-14"):
        parse(lines("time,bid,ask", "{at},{bid},{ask}"), time_format="%d/%m/%Y %H:%M")


def busy_day(start, as_digits, count=4000, per_second=20):
    """Lines whose first several hundred fit both a count of seconds and a clock's digits."""
    times = [start * 1000 + n * 1000 // per_second for n in range(count)]
    cells = [
        (ms // 3_600_000 * 10_000 + ms // 60_000 % 60 * 100) * 1000 + ms % 60_000
        if as_digits
        else ms
        for ms in times
    ]
    rows = [f"{cell / 1000:.3f},1.5,1.6" for cell in cells]
    return ["time,bid,ask", *rows], [MIDNIGHT + ms * 10**6 for ms in times]


@pytest.mark.parametrize("as_digits", [False, True])
@pytest.mark.parametrize("start", [43_000, 50_400, 16_200, 30_600])
def test_both_kinds_of_clock_are_kept_until_one_fails(start, as_digits):
    content, times = busy_day(start, as_digits)
    found = parse(content, "20240314.csv")
    assert (found.time, found.notes) == (times, [])


def test_a_clock_that_shows_its_kind_late_costs_no_row():
    content, times = busy_day(43_000, as_digits=False, per_second=40)
    found = parse(content, "20240314.csv", cuts=range(0, 80_000, 1000))
    assert BAD not in found.bid and found.time[-1000:] == times[-1000:]
    assert "can be a clock's digits or a count" in found.notes[0]
    assert "turn out to be seconds since midnight" in found.notes[1]
    assert parse(content, "20240314.csv", cuts=[20_000], time_format="s").time == times


@pytest.mark.parametrize("name", ["code", "stock_id", "instrument_token", "SecurityID", "Papier"])
def test_symbols_that_are_numbers_keep_their_zeros(name):
    found = parse(lines(f"{name},time,bid,ask", "0050,{at},{bid},{ask}\n2330,{at},9{bid},9{ask}"))
    assert found.symbol == ["0050", "2330"] * len(TICKS)


def test_a_code_of_conditions_is_no_symbol():
    content = lines("time,bid,ask,code", "{at},{bid},{ask},R\n{at},{bid},{ask},12")
    assert not hasattr(parse(content), "symbol")


@pytest.mark.parametrize(
    "price, size", [("{}_price", "{}_qty"), ("{}", "{}Size"), ("{}_px_00", "{}_sz_00")]
)
def test_best_levels_of_size_zero_give_away_changes_to_a_book(price, size):
    header = ",".join(form.format(side) for side in ("bid", "ask") for form in (price, size))
    for some, warns in ((0, False), (10, True), (60, False)):
        rows = [f"{t.bid},{t.size * (n >= some)},{t.ask},1" for n, t in enumerate(TICKS)]
        assert ["size 0" in note for note in parse([header, *rows]).notes] == [True] * warns


def test_a_word_that_is_no_sign_makes_a_bad_row():
    content = lines("bid,ask,way", "{bid},{ask},buy\n{bid},{ask},\n{bid},{ask},up")
    found = parse(content, signal="column", columns="sign=way")
    assert (found.sign[:2], found.bid[:3]) == ([1, 0], [*column(TICKS, "bid")[:1] * 2, BAD])


REFUSALS = {
    "DBN": b"DBN\x03" + bytes(range(200)),
    "pickle": pickle.dumps(list(range(999))),
    "lists": lines("time,bids,asks", '{ms},"[[{bid}, 3]]","[[{ask}, 5]]"'),
    "lists or": lines("time,book", '{ms},"[({bid}, {ask})]"'),
    "name=value": lines("", "time={ms} bid={bid} ask={ask}"),
    "name=value in": lines("", "{ms};bid={bid};ask={ask}"),
    "a file for each side": lines("time,ask,volume", "{ms},{ask},{size}"),
    "changes to an order book": lines(
        "time,is_snapshot,side,price", "{ms},false,bid,{bid}\n{ms},false,ask,{ask}"
    ),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_says_which_kind_of_input_it_is(cause):
    with pytest.raises(InputError, match=cause):
        parse(REFUSALS[cause])


def test_a_file_of_one_side_may_say_so_in_its_name():
    with pytest.raises(InputError, match=r"the bid.*a file for each side"):
        parse(lines("", "{ms},{bid}"), "EURUSD_BID_2024.csv")


def two_stocks(name, codes, count, gap):
    """Rows of two stocks in a random order, with prices `gap` cents apart at first."""
    rows = [
        (t.time, f"{code},{t.at},{t.bid},{t.ask}")
        for seed, code in enumerate(codes)
        for t in market(count, seed, level=27_500 + gap * seed)
    ]
    return [f"{name},time,bid,ask", *(row for _, row in sorted(rows))]


@pytest.mark.parametrize("count", [10, 600])
@pytest.mark.parametrize("name, gap", [("code", 30), ("Papier", 150)])
def test_short_symbols_are_known_by_having_prices_of_their_own(name, gap, count):
    assert set(parse(two_stocks(name, ["5", "11"], count, gap)).symbol) == {"5", "11"}


def test_a_short_code_that_changes_late_is_warned_of_and_can_be_picked():
    content = lines("code,time,bid,ask", "5,{at},{bid},{ask}", market(900))
    assert not parse(content).notes
    content += lines("", "11,{at},{bid},{ask}")
    (note,) = parse(content, cuts=[30_000]).notes
    assert "1 (code) has several values" in note and "--symbol" in note
    assert parse(content, symbol="11").symbol == ["5"] * 900 + ["11"] * len(TICKS)
    assert not parse(content, columns="symbol=-").notes


PLAIN = lines("stamp,bid,ask,sym,way", "{at},{bid},{ask},ABC,{side}")
SWAPPED_LATE = lines("bid,ask", "{bid},{ask}", market(450)) + lines("", "{ask},{bid}", market(900))
CURABLE = {
    "has no ABD": ([PLAIN], "--symbol ABD"),
    "no column stmp": ([PLAIN], "--columns time=stmp,bid=bid"),
    "more than one column p": ([lines("p,p,ask", "{bid},{bid},{ask}")], "--columns bid=p"),
    "no column called sign": ([lines("bid,ask,side", "{bid},{ask},{side}")], "--signal column"),
    "far apart": ([lines("bid,ask,other", "{bid},{size}000,{ask}")], ""),
    "seem swapped": ([SWAPPED_LATE], ""),
    "only one has times": ([PLAIN, lines("bid,ask,sym", "{bid},{ask},ABC", market(9))], ""),
}


@pytest.mark.parametrize("cause", CURABLE)
def test_a_refusal_that_a_flag_can_cure_ends_in_a_command_that_works(cause, datui):
    contents, flags = CURABLE[cause]
    paths = [write(f"part {n}.csv", "\n".join(content)) for n, content in enumerate(contents)]
    code, _, said = datui("replay", *map(Path, paths), flags, "--headless --out o")
    assert code == 1 and cause in said
    assert run(shlex.split(said.split("Try: datui ")[1])) == 0


def test_updates_after_a_long_snapshot_are_warned_of():
    content = lines("action,bid,ask", "snapshot,{bid},{ask}", market(900))
    assert not parse(content).notes
    (note,) = parse(content + lines("", "update,{bid},{ask}")).notes
    assert "changes to an order book" in note


def test_a_clocks_digits_may_have_a_decimal_comma():
    rows = [f"{t.at:%H%M%S,%f};{t.bid};{t.ask}".lstrip("0").replace(".", ",") for t in TICKS]
    assert_has(parse(["time;bid;ask", *rows], "20240314.csv"), TICKS)
