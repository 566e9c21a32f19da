"""The paper's claims about real ticks, judged on one file."""

import math
from collections.abc import Iterator

import numpy as np

from engine.results.snapshot import Snapshot
from engine.results.verdict import (
    CLEAR_BELOW,
    NEGLIGIBLE_FALL,
    STRAIGHT_WITHIN,
    findings,
    has_lambda,
)
from tui.paper.rules import FAILS, HOLDS, UNDECIDED, Claim, opposite

# A spread counts as constant if one value has this share of the ticks.
_CONSTANT = 0.95
_BEYOND_FOUR = math.erfc(4 / math.sqrt(2))


def file_name(snapshot: Snapshot) -> str:
    return snapshot.summary.source + " (simulated)" * snapshot.summary.simulated


def data_claims(snapshot: Snapshot) -> Iterator[Claim]:
    summary, name = snapshot.summary, file_name(snapshot)
    yield _heavy_tails(snapshot, name)

    found = findings(summary)
    bend, fall = (found.get(topic) or found["untested"] for topic in ("bend", "fall"))
    bent = {"bent": HOLDS, "straight": FAILS}.get(summary.line or "", UNDECIDED)
    rule = (
        f"bent if bend_p < {CLEAR_BELOW}; straight if the bend plus two errors is under "
        f"{STRAIGHT_WITHIN:.0%}. One file cannot show that its spread is the cause"
    )
    if snapshot.tables["spread"]["probability"].max() >= _CONSTANT:
        claim = f"{name}: with a constant spread, R and C lie on a line"
        yield Claim(claim, bend.sentence, rule, opposite(bent))
        return
    claim = f"{name}: with a stochastic spread, the line is broken"
    yield Claim(claim, bend.sentence, rule, bent)
    yield Claim(
        f"{name}: with a stochastic spread, R rises and then falls",
        fall.sentence,
        f"a λ needs a positive C(1) and fall_p < {CLEAR_BELOW}; there is none if C(1) is negative "
        f"or negligible, or if no fall can be over {NEGLIGIBLE_FALL:.0%}",
        {True: HOLDS, False: FAILS, None: UNDECIDED}[has_lambda(summary)],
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
