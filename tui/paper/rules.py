"""The rules that turn measurements into verdicts. None of them knows which claim it judges."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from engine.results.numbers import number
from engine.ticks import Floats

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"
CONFIDENCE = 0.99


@dataclass(frozen=True)
class Claim:
    paper: str
    measured: str
    rule: str
    verdict: str
    # What the report's opening calls the claim; or for a central one, its whole sentence there.
    subject: str = ""
    sentence: str = ""

    def row(self) -> dict[str, str]:
        return {name: getattr(self, name) for name in ("paper", "measured", "rule", "verdict")}


@dataclass(frozen=True)
class Estimate:
    """Means over trials of one or more quantities, with intervals that hold for all at once."""

    mean: Floats
    error: Floats
    reach: Floats

    @classmethod
    def of(cls, *samples: Floats) -> Estimate:
        """Each of `samples` is trials by quantities, and may have its own number of trials."""
        columns = [column for each in samples for column in each.reshape(len(each), -1).T]
        trials = np.array([len(column) for column in columns])
        error = np.array([column.std(ddof=1) for column in columns]) / np.sqrt(trials)
        quantile = stats.t.isf((1 - CONFIDENCE) / (2 * len(columns)), trials - 1)
        return cls(np.array([column.mean() for column in columns]), error, quantile * error)

    def text(self, scale: float = 1.0) -> str:
        pairs = zip(self.mean * scale, self.error * scale, strict=True)
        return "; ".join(number(mean, error) for mean, error in pairs)

    def largest(self, scale: float = 1.0) -> str:
        index = int(np.argmax(np.abs(self.mean)))
        return number(self.mean[index] * scale, self.error[index] * scale)

    def positive(self, negligible: float) -> str:
        """Holds if every interval is above zero; fails if one is all below `negligible`."""
        if (self.mean - self.reach > 0).all():
            return HOLDS
        return FAILS if (self.mean + self.reach < negligible).any() else UNDECIDED

    def zero(self, margin: float) -> str:
        """Holds if every interval is within the margin of zero; fails if one is all outside."""
        if (np.abs(self.mean) + self.reach < margin).all():
            return HOLDS
        return FAILS if (np.abs(self.mean) - self.reach > margin).any() else UNDECIDED


def like_one_run(value: float, samples: Floats, precision: float) -> str:
    """Whether a figure from one run lies where one more of our runs would."""
    trials = len(samples)
    reach = stats.t.isf((1 - CONFIDENCE) / 2, trials - 1) * samples.std(ddof=1)
    reach *= np.sqrt(1 + 1 / trials)
    if abs(value - samples.mean()) > reach:
        return FAILS
    return HOLDS if reach < precision * abs(value) else UNDECIDED


def opposite(verdict: str) -> str:
    return {HOLDS: FAILS, FAILS: HOLDS}.get(verdict, verdict)


def either(verdicts: Iterable[str]) -> str:
    found = set(verdicts)
    return HOLDS if HOLDS in found else FAILS if found == {FAILS} else UNDECIDED
