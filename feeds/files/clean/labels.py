"""Count the rows of each symbol or venue, and pick those of the wanted one."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Mapping

import numpy as np

from engine.errors import InputError
from engine.ticks import Bytes, Ints
from feeds.files.rows import SYMBOL, Labels, Rows

_MOST_LISTED = 30
# More than any market lists. Beyond it, memory stays bounded by counting only the wanted label.
MOST_COUNTED = 100_000
ALL_ROWS = np.empty(0, np.uint8)


def _key(label: str) -> str:
    return unicodedata.normalize("NFKC", label).upper().replace("/", "").replace(" ", "")


def listing(counts: Mapping[str, int]) -> str:
    ranked = sorted(counts.items(), key=lambda count: (-count[1], count[0]))
    more = len(ranked) - _MOST_LISTED
    listed = ", ".join(f"{name} ({count:,})" for name, count in ranked[:_MOST_LISTED])
    return listed + (
        f" and {'over ' * (len(ranked) > MOST_COUNTED)}{more:,} more" if more > 0 else ""
    )


def numbered(labels: Labels) -> tuple[list[str], Ints]:
    """The names, and each row's index among them. A bad row gets any."""
    codes = sorted(labels.names)
    indices = np.searchsorted(codes[:-1], labels.codes)
    return [labels.names[code] for code in codes] or [""], indices


class LabelFilter:
    """`kind` is that of the labels, and also the name of the flag that picks one."""

    def __init__(self, kind: str, wanted: str | None) -> None:
        self._kind, self._wanted = kind, wanted
        self._spellings: dict[str, str] = {}
        self.counts: Counter[str] = Counter()

    @property
    def is_mixed(self) -> bool:
        return self._wanted is None and len(self.counts) > 1

    @property
    def is_uncountable(self) -> bool:
        return len(self.counts) > MOST_COUNTED

    @property
    def sole(self) -> str:
        """The one label so far, unless the user has picked it."""
        return "" if self._wanted else next(iter(self.counts), "")

    def spelling(self, label: str) -> str:
        """The label as the input first wrote it; empty if it has not been counted."""
        return self._spellings.get(_key(label), "")

    def lacks_column(self, rows: Rows) -> str:
        """A message if a label is wanted but the rows have no such column; otherwise empty."""
        # A file of one symbol may well have that in its name alone.
        is_named = self._kind == SYMBOL and _key(self._wanted or "") in _key(rows.origin.name)
        if not self._wanted or is_named or self._kind in rows.labels or not rows.is_priced.any():
            return ""
        return (
            f"{rows.origin.name} has no {self._kind} column, so --{self._kind} cannot pick from it."
        )

    def unwanted(self, rows: Rows) -> Bytes:
        """1 for each row with another label; `ALL_ROWS` if there is none."""
        if self._kind not in rows.labels:
            return ALL_ROWS
        labels, sound = rows.labels[self._kind], rows.bid >= 0
        names, indices = list(labels.names.values()), np.zeros(1, np.int64)
        counts = [int(np.count_nonzero(sound))]
        if len(names) != 1:  # The usual case needs no look at the codes.
            names, indices = numbered(labels)
            counts = np.bincount(indices[sound], minlength=len(names)).tolist()
        keys = [_key(name) for name in names]
        others = [key != _key(self._wanted) for key in keys] if self._wanted else []
        for index, (name, key, count) in enumerate(zip(names, keys, counts, strict=True)):
            is_counted = not self.is_uncountable or key in self._spellings
            if name and count and (is_counted or (others and not others[index])):
                self.counts[self._spellings.setdefault(key, name)] += count
        return (np.array(others)[indices] & sound).view(np.uint8) if any(others) else ALL_ROWS

    def refusal(self, source: str) -> InputError:
        example = self.counts.most_common(1)[0][0]
        message = f"{source} has several {self._kind}s: {listing(self.counts)}. Pick one."
        return InputError(message, retry=[f"--{self._kind}", example])

    def require_wanted(self, source: str) -> None:
        if self._wanted and self.counts and not self.spelling(self._wanted):
            nearest = difflib.get_close_matches(_key(self._wanted), self._spellings, 1, 0)[0]
            raise InputError(
                f"{source} has no {self._wanted}. "
                f"Give --{self._kind} one of {listing(self.counts)}.",
                retry=[f"--{self._kind}", self._spellings[nearest]],
            )
