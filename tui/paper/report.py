"""The report: its findings, one row per claim, and how each was decided."""

import re
from collections.abc import Mapping, Sequence

from engine.results.csv_text import printable
from engine.version import VERSION
from tui.paper.experiments import Experiment
from tui.paper.rules import CONFIDENCE, FAILS, HOLDS, UNDECIDED, Claim

# Of one claim, and of several.
_SAID = {
    HOLDS: ("holds", "hold"),
    FAILS: ("does not hold", "do not hold"),
    UNDECIDED: ("is undecided", "are undecided"),
}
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
same tables in every game, so differences between games are taken trial by trial."""


def findings(central: Sequence[Claim], models: Sequence[Claim], files: Sequence[Claim]) -> str:
    """The verdicts in a few sentences: the central claims, and then whatever did not hold."""
    told = "; ".join(f'"{c.paper}" {_SAID[c.verdict][0]} ({c.measured})' for c in central)
    paragraphs = [f"The paper's central claims are about the λ: {told}."]
    for claims, about in ((models, "the models"), (files, "the files")):
        if not claims:
            continue
        held = sum(claim.verdict == HOLDS for claim in claims)
        sentences = [
            f"Of the {len(claims)} claims about {about}, {held} {_SAID[HOLDS][held != 1]}."
        ]
        for verdict in (FAILS, UNDECIDED):
            if named := [f'"{claim.paper}"' for claim in claims if claim.verdict == verdict]:
                start = "These" if len(named) > 1 else "This"
                sentences.append(f"{start} {_SAID[verdict][len(named) > 1]}: {'; '.join(named)}.")
        paragraphs.append(" ".join(sentences))
    return "\n\n".join(map(_escaped, paragraphs))


def report_text(
    opening: str, claims: Sequence[Claim], runs: Mapping[str, Experiment], heading: str
) -> str:
    lines = [
        "# Ibuki and Inoue's claims, rerun",
        "",
        opening,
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
