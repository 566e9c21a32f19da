"""What the name of a column says about it."""

import re
from collections.abc import Sequence
from pathlib import PurePath

_SIDES = {"bid": "bid|买", "ask": "ask|offer|ofr|卖"}
_PRICE_WORDS = "best|price|prc|px|rate|quote|top|申|委|价格?"
_AMOUNT = (
    "vol|size|siz$|qty|quant|amount|amt|sz|count|cnt|^ct\\d*$|depth|liquid|orders|lots|notional"
    "|量|额"
)
_BAR = "open|high|low|close"
_NOT_A_QUOTE = f"{_AMOUNT}|{_BAR}|time|date|exch|venue|chang|chg|delta|flag|cond|spread|yield"
# Trades may name the orders that met in them, as in bid_order_id.
_SERIAL = "id$|seq|order|no$|num|序号|编号"
_OTHER_PRICE = f"{_BAR}|adj|last|trade|price|px|mid|vwap|value|o|h|l|c"
_OF_A_TRADE = "(last|trade|trd|deal|exec|execution|fill|tick)?"
_NUMERALS = str.maketrans("一二三四五六七八九", "123456789")
# The whole names that a column of each kind may have, the plainest first.
_NAMES = {
    "symbol": [
        "(symbol|sym|symroot|ticker|instrument|pair|currencypair|ccypair|ric|security|contract|asset"
        "|product|inst|coin|stock|sec|scrip|isin|cusip|permno)(name|id|code|token|key|no|number)?"
        "|(合约|证券|股票)?代码"
    ],
    "venue": [
        "(exchange|exch|ex|venue|mic|marketcent(er|re)|publisher|ecn|provider|dealer|broker"
        "|source|src|lp|liquidityprovider|contributor|marketmaker|mm(?=id))(name|id|code)?"
        "|交易所(代码)?"
    ],
    "type": [
        "(tick|event|msg|message|record|row|update|data|quote)?(type|kind)|event|action|field"
    ],
    # These may be symbols, or codes of something else.
    "code": ["(ts|wind|issue|local)?code|token|conid"],
    "sign": ["sign", "signal|epsilon"],
    "price": [f"{_OF_A_TRADE}(price|prc|px)|成交价格?", "last|ltp|最新价|trade", "p|rate|value"],
    "size": [
        "volumereal",
        f"{_OF_A_TRADE}(base)?(size|sz|qty|quantity|shares)|现手",
        f"{_OF_A_TRADE}(amount|volume|vol)|成交量",
        "q|v|s",
    ],
    "side": [
        "(is)?(buyer|buy|seller|sell)(is)?maker|(taker|aggressor|initiator|aggr)(side|flag)?",
        "(is)?(buy|sell)(er)?(is)?(initiated|aggressor|taker)",
        f"{_OF_A_TRADE}(maker)?(side|sign)|is(buy|sell)(er)?|buy|buysell|bs(flag)?|(买卖)?方向",
        f"{_OF_A_TRADE}(direction|dir)|m",
    ],
}
_UNITS = {
    10**6: "ms$|msc|msec|milli|毫秒",
    10**3: "^us$|timeus$|usec|micro",
    1: "^ns$|timens$|nsec|nano",
    10**9: "^seconds",
}


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower()).translate(_NUMERALS)


def plainness(kind: str, name: str) -> int:
    """How plainly a name says that its column is of this kind; 0 if it does not."""
    forms, word = _NAMES[kind], plain(name)
    return next((len(forms) - i for i, form in enumerate(forms) if re.fullmatch(form, word)), 0)


def is_named(kind: str, name: str) -> bool:
    return plainness(kind, name) > 0


def is_safe_to_type(name: str) -> bool:
    return re.fullmatch(r"[^\W\d][\w .]*", name) is not None and name == name.strip()


def side_columns(names: Sequence[str], side: str) -> list[int]:
    """The columns that are most plainly named as this side's price."""
    other = _SIDES["ask" if side == "bid" else "bid"]
    exact, numbered, loose = list[int](), list[int](), list[int]()
    for index, name in enumerate(map(plain, names)):
        rest, found = re.subn(_SIDES[side], "", name)
        if found and not re.search(f"{other}|{_NOT_A_QUOTE}|{_SERIAL}", rest):
            rest = re.sub(f"{_PRICE_WORDS}|^s(?=\\d)", "", rest)
            (numbered if rest.isdigit() else loose if rest else exact).append(index)
    return exact or numbered or loose


def names_quotes(names: Sequence[str]) -> bool:
    return bool(side_columns(names, "bid") and side_columns(names, "ask"))


def names_prices(names: Sequence[str]) -> bool:
    return names_quotes(names) or any(is_named("price", name) for name in names)


def lone_side(names: Sequence[str], source: str) -> str:
    """The side that a header or a file's name mentions without the other, if there is one."""
    words = re.split(r"[\W_\d]+", PurePath(source).name.lower())
    sides = [s for s in _SIDES if side_columns(names, s) or {s, f"{s}s"} & set(words)]
    return sides[0] if len(sides) == 1 else ""


def is_size_of(name: str, price: str) -> bool:
    """Whether two names differ only in that one says size, as bid_sz_00 and bid_px_00 do."""
    stem, found = re.subn("size|siz|sz|qty|quantity|amount|volume|vol|量", "", plain(name))
    return bool(found) and stem == re.sub("price|prc|px|价格?", "", plain(price))


def is_of_a_bar(name: str) -> bool:
    return re.search(f"{_BAR}|开盘|最高|最低|收盘|^[ohlc]$", plain(name)) is not None


def names_bars(names: Sequence[str]) -> bool:
    words = list(map(plain, names))
    parts = sum(any(part in name for name in words) for part in _BAR.split("|"))
    return parts >= 2 or set("ohlc") <= set(words)


def rules_out_quote(name: str) -> bool:
    word = plain(name)
    return bool(re.search(_NOT_A_QUOTE, word) or re.fullmatch(f"({_OTHER_PRICE})+", word))


def rules_out_symbol(name: str) -> bool:
    words = "exch|venue|side|flag|cond|type|source|provider|broker|comment|note|deal|status|id$"
    return re.search(words, plain(name)) is not None


def is_time(name: str) -> bool:
    words = "time|date|stamp|epoch|unix|^ts|(exch|local|recv|event)ts$|^dt$|^t$|utc|gmt|时间|日期"
    return re.search(words, plain(name)) is not None and not rules_out_time(name)


def counts_time(name: str) -> bool:
    return is_time(name) or re.search("ofday|midnight|^(ms|seconds)$", plain(name)) is not None


def rules_out_time(name: str) -> bool:
    pattern = f"{_AMOUNT}|id$|seq|expir|matur|settle"
    return re.search(pattern, plain(name)) is not None


def lateness(name: str) -> int:
    """How long after the fact a time is taken: by the exchange, in its message, or on receipt."""
    word = plain(name)
    if re.search("transact|exch|match|participant", word):
        return 0
    return 3 if re.search("rec(v|ei)|local|arriv|captur|tsinit", word) else 1 + ("event" in word)


def time_unit(name: str) -> int | None:
    """The nanoseconds in the unit that a name mentions."""
    return next((unit for unit, words in _UNITS.items() if re.search(words, plain(name))), None)
