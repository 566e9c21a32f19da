"""The report: its findings, one row per claim, and how each was decided."""

import re
from collections.abc import Mapping, Sequence

from engine.results.csv_text import printable
from engine.results.numbers import listed
from engine.results.summary import Summary
from engine.results.verdict import verdict
from engine.version import VERSION
from tui.paper.experiments import Experiment
from tui.paper.rules import CONFIDENCE, FAILS, HOLDS, UNDECIDED, Claim

_RULES = f"""\
± is one standard error across the trials. Intervals are {CONFIDENCE:.0%} Student intervals, \
widened (Bonferroni) to hold for all the values of a row at once.

- **positive:** holds if every interval is above zero. Does not hold if one lies wholly below \
the negligible size.
- **zero:** holds if every interval lies within the margin. Does not hold if one lies wholly \
outside it.
- **like one run:** does not hold if the paper's figure lies outside the range predicted for one \
more run. Holds if it lies inside, and the range is as narrow as stated.
- Anything else is undecided, and more `--trials` may decide it.

The fall of R is from its mean over lags 5-14 to its mean over lags 91-100. Fixed tables are the \
games with ψ = 0.05 and 0.1, adaptive ones the two adaptive games with f2 = 1. Trial k has the \
same tables in every game, so differences between games are taken trial by trial. The control \
plays those four games again with γ = 0, which only holds the spread constant."""


def opening(models: Sequence[Claim], files: Mapping[str, Summary]) -> list[str]:
    """The findings as paragraphs: the λ, the other claims about the models, and each file."""
    others = [claim for claim in models if not claim.sentence]
    held = sum(claim.verdict == HOLDS for claim in others)
    rest = [f"Of the {len(others)} other claims about the models, {held} hold{'s' * (held == 1)}."]
    for outcome, start in ((FAILS, "The rerun contradicts"), (UNDECIDED, "It cannot decide")):
        if subjects := [claim.subject for claim in others if claim.verdict == outcome]:
            rest.append(f"{start} {listed(subjects)}.")
    return [
        " ".join(claim.sentence for claim in models if claim.sentence),
        " ".join(rest),
        *(f"{name}: {' '.join(verdict(summary))}" for name, summary in files.items()),
    ]


def report_text(
    paragraphs: Sequence[str], claims: Sequence[Claim], runs: Mapping[str, Experiment], heading: str
) -> str:
    lines = [
        "# Ibuki and Inoue's claims, rerun",
        "",
        "\n\n".join(map(_escaped, paragraphs)),
        "",
        "## Claims",
        "",
        f"{heading} Made by datui {VERSION}.",
        "",
        "| The paper says | Measured | Rule | Verdict |",
        "|---|---|---|---|",
        *(_row(c.paper, c.measured, c.rule)[:-1] + f"| **{c.verdict}** |" for c in claims),
        "",
        "## Rules",
        "",
        _RULES,
        "",
        "## Runs",
        "",
        "| Run | Command |",
        "|---|---|",
        *(f"| {name} | `{run.recipe.command()}` |" for name, run in runs.items()),
    ]
    return "\n".join(lines) + "\n"


def _row(*cells: str) -> str:
    return "| " + " | ".join(map(_escaped, cells)) + " |"


def _escaped(text: str) -> str:
    """A file's name must not turn into markup."""
    return re.sub(r"([|<>\[\]*`\\])", r"\\\1", printable(text))
