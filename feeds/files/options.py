"""The options of the file reader."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from engine.errors import UsageError
from engine.options import Options, option
from engine.ticks import EPOCH
from feeds.stages.hours import Hours

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_COLUMN_WORDS = [
    "date",
    "time",
    "bid",
    "ask",
    "symbol",
    "venue",
    "type",
    "price",
    "size",
    "side",
    "sign",
]
NO_COLUMN = "-"
# The nanoseconds in each unit that `--time-format` may name.
TIME_UNITS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def parse_moment(given: Any) -> int:
    """Nanoseconds since 1970, from a year-first date with an optional time and offset."""
    text = re.sub(
        r"^(\d{4})[./-](\d\d?)[./-](\d\d?)[, T]*",
        lambda date: f"{date[1]}-{date[2]:0>2}-{date[3]:0>2} ",
        str(given).strip(),
    )
    try:
        moment = datetime.fromisoformat(re.sub(r" (\d):", r" 0\1:", text).strip())
    except ValueError:
        raise ValueError("give a date, or a date and time such as '2024-01-08 09:30'") from None
    if not 1900 <= moment.year <= 2200:
        raise ValueError("give a year from 1900 to 2200")
    if moment.tzinfo:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return (moment - EPOCH) // timedelta(microseconds=1) * 1000


def _moment(given: Any) -> str:
    parse_moment(given)
    return str(given)


def _hours(given: Any) -> str:
    Hours.parse(str(given))
    return str(given)


def column_choices(text: str) -> dict[str, str]:
    """Each word in a value of `--columns`, with the name or the number of its column."""
    choices: dict[str, str] = {}
    for number, item in enumerate(text.split(",") if text else (), 1):
        word, equals, name = (part.strip() for part in item.partition("="))
        if bool(name) != ("=" in text):
            raise ValueError("write each as word=column, or list them all in order")
        if (word := word.lower()) in choices:
            raise ValueError(f"name each column once, but {word} stands twice")
        if word in _COLUMN_WORDS:
            choices[word] = name or str(number)
        elif equals or word != NO_COLUMN:
            raise ValueError(f"'{word}' is not one of {', '.join(_COLUMN_WORDS)}")
    return choices


def _column_list(given: Any, needed: list[set[str]], advice: str) -> str:
    """A list in order must be complete. Python may give a list or a dict."""
    if isinstance(given, Mapping):
        given = [f"{word}={name}" for word, name in given.items()]
    text = given if isinstance(given, str) else ",".join(given)
    choices = column_choices(text)
    if "=" not in text:
        if not any(words <= set(choices) for words in needed):
            raise ValueError(advice)
        return text.lower().replace(" ", "")
    return ",".join(f"{word}={name}" for word, name in choices.items())


def _columns(given: Any) -> str:
    advice = "name bid and ask, as in date,time,bid,ask; or type and price"
    return _column_list(given, [{"bid", "ask"}, {"type", "price"}], advice)


def _trade_columns(given: Any) -> str:
    return _column_list(given, [{"price"}], "name the price, as in time,price,size,side")


def _time_format(given: Any) -> str:
    pattern = str(given).replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    fields = re.findall("%(.?)", pattern)
    is_pattern = fields and len(set(fields) & set("aAbBdfHIjmMpSXyYzZ")) == len(fields)
    if not is_pattern and pattern not in TIME_UNITS:
        raise ValueError("give s, ms, us or ns, or a pattern such as '%d/%m/%Y %H:%M:%S.%f'")
    return pattern


def _delimiter(given: Any) -> str:
    mark = _DELIMITERS.get(given, given)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n.':
        raise ValueError("give one punctuation mark, or tab or space")
    return {"\t": "tab", " ": "space"}.get(mark, mark)


def _encoding(given: Any) -> str:
    try:
        "".encode(given)  # Refuses codecs that are not for text.
        return codecs.lookup(given).name
    except LookupError:
        raise ValueError("give an encoding such as utf-8, utf-16 or cp1252") from None


@dataclass(frozen=True)
class ReadOptions(Options):
    symbol: str | None = option(None, "The symbol to take from a file that has several.")
    venue: str | None = option(None, "The exchange to take from a file that has several.")
    from_: str | None = option(
        None, "Leave out ticks before this time.", convert=_moment, metavar="TIME"
    )
    to: str | None = option(
        None, "Leave out ticks from this time on.", convert=_moment, metavar="TIME"
    )
    hours: str | None = option(
        None,
        "Take only these hours of each day, such as 09:30-16:00.",
        convert=_hours,
        metavar="FROM-TO",
    )
    sort: bool = option(False, "Sort the ticks by time, in memory.")
    spikes: str = option(
        "drop", "Ticks at which the price leaps away and back.", choices=("drop", "keep")
    )
    crossed: str = option("drop", "Rows whose ask is below their bid.", choices=("drop", "keep"))
    strict: bool = option(False, "Stop at the first unreadable row.")
    trades: str | None = option(
        None, "A file, folder or pattern of trades, to join with the quotes.", metavar="PATH"
    )
    signal: str | None = option(
        None,
        "The sign of a tick: the mid's move, a trade's side as given or as inferred, or the "
        "quotes' own sign column.  [default: mid; with --trades, trade]",
        choices=("mid", "trade", "lee-ready", "column"),
    )
    fills: str = option(
        "merge",
        "Fills with one time and sign: merge them into an order, or keep them apart.",
        choices=("merge", "keep"),
    )
    columns: str | None = option(
        None,
        "Pick columns by header, JSON key or number, as in time=stamp,bid=p4; the rest are "
        "detected. Or list them all in order, as in date,time,-,bid,ask.",
        convert=_columns,
    )
    trade_columns: str | None = option(
        None, "The same for --trades, as in price=px,size=qty.", convert=_trade_columns
    )
    time_format: str | None = option(
        None,
        "How times are written: a pattern such as '%d/%m/%Y %H:%M:%S', or a unit: s, ms, us or ns.",
        convert=_time_format,
        metavar="FORMAT",
    )
    delimiter: str | None = option(None, "The mark between fields.", convert=_delimiter)
    decimal: str | None = option(None, "The decimal mark.", choices=("point", "comma"))
    encoding: str | None = option(None, "The text encoding.", convert=_encoding)
    day_first: bool = option(False, "Read 01/02/2024 as 1 February.")
    month_first: bool = option(False, "Read 01/02/2024 as 2 January.")
    digits: int | None = option(None, "Decimals of whole-number prices.", low=0, high=18)

    def check(self) -> None:
        if self.day_first and self.month_first:
            raise UsageError("Give --day-first or --month-first, not both.")
        if self.from_ and self.to and parse_moment(self.from_) >= parse_moment(self.to):
            raise UsageError(f"--from {self.from_} is not before --to {self.to}. Swap them.")
        if self.trades and not self.has_orders:
            raise UsageError(f"--signal {self.signal} makes no use of --trades. Leave out one.")
        if self.trade_columns and not self.trades:
            raise UsageError("--trade-columns goes with --trades. For one file, use --columns.")
        if self.trades == "":
            raise UsageError("--trades needs a path.")

    @property
    def chosen_signal(self) -> str:
        return self.signal or ("trade" if self.trades else "mid")

    @property
    def has_orders(self) -> bool:
        """Whether a tick is a trader's order, and not a quote."""
        return self.chosen_signal in ("trade", "lee-ready")

    @property
    def needs_clock(self) -> str | None:
        """The first flag given that makes no sense without times."""
        names = ("from_", "to", "hours", "sort", "trades", *["signal"] * self.has_orders)
        return next(
            (p.flag for p in self.parameters() if p.name in names and getattr(self, p.name)), None
        )

    @property
    def delimiter_mark(self) -> str | None:
        return self.delimiter and _DELIMITERS.get(self.delimiter, self.delimiter)
