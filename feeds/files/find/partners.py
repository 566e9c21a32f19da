"""Which files hold quotes and which trades; and for a batch, which go together."""

import re
from collections.abc import Sequence
from pathlib import Path

from engine.errors import InputError
from feeds.files.find.paths import find_files

_TRADES = r"(agg)?trades?|fills?|messages?|executions?"
_KINDS = re.compile(rf"{_TRADES}|quotes?|(order|book)+(ticker)?|ticks?|bbo|nbbo|tbbo|mbp")


def _words(name: str) -> list[str]:
    """The words of a name, such as its symbol and date, without those such as quotes or trades."""
    stem = re.sub(r"(\.[a-z]\w*)+$", "", name.lower())
    return [word for word in re.findall(r"[^\W\d_]+|\d+", stem) if not _KINDS.fullmatch(word)]


def find_both(
    quotes: Sequence[str], trades: Sequence[str], must_exist: bool = True
) -> tuple[list[Path], list[Path]]:
    """The files of the quotes and those of the trades, from the paths given for each."""
    return _keep_apart(find_files(quotes, must_exist), find_files(trades, must_exist))


def _keep_apart(quotes: Sequence[Path], trades: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The trades may lie in the quotes' folder, or one folder or file be given for both."""
    places = {file.resolve() for file in trades}
    if places and places >= {file.resolve() for file in quotes}:
        trades = [file for file in trades if re.search(_TRADES, file.name.lower())] or trades
        places = {file.resolve() for file in trades}
    others = [file for file in quotes if not places or file.resolve() not in places]
    return others or list(quotes), list(trades)


class Partners:
    """Files go together if their names are the same but for words such as quote and trade."""

    def __init__(self, files: Sequence[Path], trades: str | None) -> None:
        self._given = trades
        files, self._trades = _keep_apart(files, find_files([trades]) if trades else [])
        # LOBSTER's messages are read with their book, trades or no trades.
        books = {tuple(_words(file.name)) for file in files if "_orderbook_" in file.name}
        self.quotes = [
            file
            for file in files
            if not ("_message_" in file.name and tuple(_words(file.name)) in books)
        ]

    def trades_of(self, file: Path) -> str | None:
        if not self._given or len(self.quotes) == 1:
            return self._given
        if len(self._trades) == 1:
            return str(self._trades[0])
        alike = [other for other in self._trades if _words(other.name) == _words(file.name)]
        shared = [len(_folder_words(other) & _folder_words(file)) for other in alike]
        if shared.count(max(shared, default=0)) != 1:
            raise InputError(
                f"{'More than one' if alike else 'No'} file of {self._given} is named like "
                f"{file.name}. Name them alike, as in 0108_quotes.csv and 0108_trades.csv."
            )
        return str(alike[shared.index(max(shared))])


def _folder_words(file: Path) -> set[str]:
    return {word for folder in file.absolute().parent.parts for word in _words(folder)}
