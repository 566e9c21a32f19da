"""What is known of a table while its layout is worked out, and how candidates are narrowed."""

import difflib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from engine.errors import InputError, UsageError, shell_line
from feeds.files.layout import names
from feeds.files.layout.request import Request, Vendor
from feeds.files.layout.sample import Column
from feeds.files.options import NO_COLUMN, column_choices
from feeds.files.rows import SYMBOL, NoPrices, NotTicks

Candidate = TypeVar("Candidate")
_MOST_LISTED = 60


def best(candidates: Iterable[Candidate], *merits: Callable[[Candidate], Any]) -> list[Candidate]:
    """For each merit in turn, drop the candidates that have less of it than another has."""
    left = list(candidates)
    for merit in merits:
        if len(left) > 1:
            scores = list(map(merit, left))
            top = max(scores)
            left = [each for each, score in zip(left, scores, strict=True) if score == top]
    return left


def listing(columns: Iterable[Column]) -> str:
    labels = [label for _, label in sorted({(column.index, column.label) for column in columns})]
    return ", ".join(labels[:_MOST_LISTED]) + " and more" * (len(labels) > _MOST_LISTED)


class Draft:
    """A layout in the making. It starts with the columns that the user and the vendor name."""

    def __init__(self, sample: Sequence[Column], request: Request, vendor: Vendor) -> None:
        self.sample = [column.without(vendor.no_price) for column in sample]
        self.request, self.source, self.vendor = request, request.name, vendor
        # By the words of `--columns`. None stands for a column that is not to be looked for.
        self.given = self._look_up(request.columns)
        preset = self._look_up(vendor.columns)
        # A list in order of position names every column that is to be used.
        is_listed, is_preset = (bool(t) and "=" not in t for t in (request.columns, vendor.columns))
        self._is_complete = is_listed or is_preset
        # The vendor's columns yield to the user's, but its side goes with its type.
        kept = {w: c for w, c in preset.items() if not is_listed and c not in self.given.values()}
        if "side" in preset and preset["side"] is self.given.get("type"):
            kept["side"] = preset["side"]
        self.columns = {word: column for word, column in (kept | self.given).items() if column}
        meanings = vendor.meanings.items()
        self.meanings = {word: m for word, m in meanings if self.columns.get(word) is preset[word]}
        self.time_columns: list[int] = []
        # False while every spread seen is zero, so that bid and ask could be the other way round.
        self.is_certain = True
        self.notes: list[str] = []
        self.watched: dict[str, str] = {}

    def _look_up(self, choices: str) -> dict[str, Column | None]:
        found: dict[str, Column | None] = {}
        for word, name in column_choices(choices).items():
            column = None if name == NO_COLUMN else self._column_called(name)
            words = {word, *(other for other in found if found[other] is column)}
            if column and len(words) > 1 and words != {"type", "side"}:
                raise UsageError(f"Give {' and '.join(sorted(words))} a column each, not {name}.")
            found[word] = column
        return found

    def _column_called(self, name: str) -> Column:
        """By its header or its key, as written or else in any case; or by its number."""
        flag, plain = self.request.flag, names.plain
        is_number = name.isdecimal()
        by_position = is_number and "=" not in self.request.columns
        tests: list[Callable[[Column], bool]] = [
            lambda column: column.title == name and not by_position,
            lambda column: column.key.endswith(f".{name}") and not is_number,
            lambda column: str(column.index + 1) == name,
            lambda column: plain(name) in {plain(column.title), plain(column.name)} - {""},
        ]
        found = next(filter(None, (list(filter(test, self.sample)) for test in tests)), [])
        if len(found) != 1:
            titles = [self._name_for(column) for column in found or self.sample]
            guess = titles if found else difflib.get_close_matches(name, titles)
            choices = column_choices(self.request.columns).items()
            mended = (f"{word}={guess[0] if old == name else old}" for word, old in choices)
            raise NoPrices(
                f"{self.source} has {'more than one' if found else 'no'} column {name}. "
                f"Give {flag} the name or the number of one of {listing(found or self.sample)}.",
                [flag, ",".join(mended)] if guess and not is_number else (),
            )
        return found[0]

    @property
    def rest(self) -> list[Column]:
        """The columns that have no use yet, and may get one."""
        taken = {*(column.index for column in self.columns.values()), *self.time_columns}
        return [c for c in self.sample if c.index not in taken and not self._is_complete]

    @property
    def sides(self) -> list[Column]:
        """The bid and the ask, once both are known."""
        found = [self.columns[side] for side in ("bid", "ask") if side in self.columns]
        return found if len(found) == 2 else []

    def choose(self, word: str, candidates: Sequence[Column]) -> None:
        """Give the word to the one candidate, unless it is settled. Copies count as one."""
        if word in self.columns or word in self.given or not candidates:
            return
        first, *others = (self.sample[column.index] for column in candidates)
        if rivals := [other for other in others if other.cells != first.cells]:
            if word == "price":
                raise self.refuse_tie("the price", [first, *rivals], {word: first})
            self.warn_of_tie(word, first, rivals[0])
        self.columns[word] = first

    def watch(self, word: str, column: Column, warning: str) -> None:
        """Read the column only to give this warning if later rows call for it."""
        self.columns[word], self.watched[word] = column, f"{self.source}: {warning}"

    def warn_of_tie(self, word: str, taken: Column, rival: Column) -> None:
        self.notes.append(
            f"{self.source}: column {taken.label} is taken as the {word}, but {rival.label} fits "
            f"as well. For that one, pass {shell_line(self.flag_for({word: rival}))}"
        )

    def refuse_tie(
        self, what: str, among: Iterable[Column], likeliest: Mapping[str, Column]
    ) -> InputError:
        cause = f"{self.source}: cannot tell {what} among columns {listing(among)}."
        kind = NotTicks if self.request.needs_quotes else NoPrices
        return kind(
            f"{cause} Name the right ones; what follows is only a guess.", self.flag_for(likeliest)
        )

    def flag_for(self, changes: Mapping[str, Column]) -> list[str]:
        """`--columns` with a value that keeps the user's choices, apart from these changes."""
        choices = (
            f"{word}={self._name_for(column) if column else NO_COLUMN}"
            for word, column in {**self.given, **changes}.items()
        )
        return [self.request.flag, ",".join(choices)]

    def _name_for(self, column: Column) -> str:
        """Its number, if its name would not lead to it or might upset a shell."""
        is_unique = [other.title for other in self.sample].count(column.title) == 1
        is_safe = (column.key or column.name) and names.is_safe_to_type(column.title)
        return column.title if is_unique and is_safe else str(column.index + 1)

    def how_to_name(self) -> str:
        example = "bid=3,ask=4" if self.request.needs_quotes else "price=2,size=3"
        advice = f"Name the columns by header or number, as in {self.request.flag} {example}."
        has_header = any(column.name for column in self.sample)
        return advice + f" They are {listing(self.sample)}." * has_header

    def of_one_symbol(self, columns: Sequence[Column]) -> Sequence[Column]:
        """The rows of the commonest symbol, since only one symbol's prices move smoothly."""
        symbol = self.columns.get(SYMBOL)
        if not symbol or len(symbol.words) < 2:
            return columns
        commonest = Counter(symbol.filled).most_common(1)[0][0]
        rows = [row for row, cell in enumerate(symbol.cells) if cell == commonest]
        return [column.only(rows) for column in columns]
