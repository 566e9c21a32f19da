"""The paper's claims about real ticks, judged on one file."""

import math
from collections.abc import Iterator

import numpy as np

from engine.results.numbers import number, percent
from engine.results.snapshot import Snapshot
from tui.paper.rules import FAILS, HOLDS, UNDECIDED, Claim, opposite
from tui.words import line_verdict

# A spread counts as constant if one value has this share of the ticks.
_CONSTANT = 0.95
_SMALL_DEPARTURE = 0.1
_BEYOND_FOUR = math.erfc(4 / math.sqrt(2))


def file_name(snapshot: Snapshot) -> str:
    return snapshot.summary.source + " (simulated)" * snapshot.summary.simulated


def data_claims(snapshot: Snapshot) -> Iterator[Claim]:
    summary, name = snapshot.summary, file_name(snapshot)
    yield _heavy_tails(snapshot, name)

    is_constant = snapshot.tables["spread"]["probability"].max() >= _CONSTANT
    departure, p = summary.departure, summary.departure_p
    broken = UNDECIDED
    if p is None or departure is None:
        broken = UNDECIDED
    elif departure <= _SMALL_DEPARTURE and p >= 0.05:
        broken = FAILS
    elif departure > _SMALL_DEPARTURE and p < 0.01:
        broken = HOLDS
    yield Claim(
        f"{name}: with a constant spread, R and C lie on a line"
        if is_constant
        else f"{name}: with a stochastic spread, the line is broken",
        f"Departure {'none' if departure is None else percent(departure)}: {line_verdict(summary)}",
        f"broken if the departure is over {_SMALL_DEPARTURE:.0%} with p < 0.01; "
        f"a line if it is at most {_SMALL_DEPARTURE:.0%} with p >= 0.05",
        opposite(broken) if is_constant else broken,
    )
    if not is_constant:
        fall, error = summary.overshoot, summary.overshoot_err
        verdict = UNDECIDED
        if fall is not None and error is not None:
            verdict = HOLDS if fall > 4 * error else FAILS if fall + 3 * error < 0.02 else UNDECIDED
        yield Claim(
            f"{name}: with a stochastic spread, R rises and then falls",
            f"Overshoot {number(fall, error)}",
            "holds above four errors, as a peak is picked from many lags; "
            "fails if three errors more are still under 0.02",
            verdict,
        )


def _heavy_tails(snapshot: Snapshot, name: str) -> Claim:
    table, summary = snapshot.tables["returns"], snapshot.summary
    reach = 4 * math.sqrt(summary.return_variance or 0) + table["width"] / 2
    far = int(table["count"][np.abs(table["return"] - (summary.return_mean or 0)) > reach].sum())
    expected = _BEYOND_FOUR * table["count"].sum()
    low, high = far - 3 * math.sqrt(far), far + 3 * math.sqrt(far + 1)
    return Claim(
        f"{name}: returns have heavy tails",
        f"{far:,} ± {math.sqrt(far):.0f} moves beyond 4 std; a Gaussian has {expected:.1f}",
        "the count, give or take three Poisson errors, is above (or below) thrice the Gaussian's",
        HOLDS if low > 3 * expected else FAILS if high < 3 * expected else UNDECIDED,
    )
