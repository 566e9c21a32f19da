"""The verdict on a run: the one place where its tests are put into words.

A test that finds nothing is never worded as agreement, unless its error rules out an effect of
any size that matters. No sentence names a cause.
"""

from typing import NamedTuple

from engine.results.numbers import p_text, percent
from engine.results.summary import Summary

BEND_LAGS = 6
# With fewer blocks or trials, no outcome of the tests could be clear.
FEWEST_GROUPS = 7
# A finding is clear below the first p-value, and worth a mention below the second.
CLEAR_BELOW, _HINT_BELOW = 0.01, 0.05
# An estimate that has no p-value is so beyond these many errors.
_CLEAR_ERRORS, _HINT_ERRORS = 3, 1.65
STRAIGHT_WITHIN = 0.1
# Below these sizes an effect is negligible. The paper's game has a fall of 5% and a C(1) of 0.1.
NEGLIGIBLE_FALL, NEGLIGIBLE_C, _NEGLIGIBLE_ZIGZAG = 0.02, 0.02, 0.01


class Finding(NamedTuple):
    sentence: str
    # A few words, for a caption or a table.
    brief: str


def verdict(summary: Summary) -> list[str]:
    return [finding.sentence for finding in findings(summary).values()]


def brief_verdict(summary: Summary) -> list[str]:
    return [finding.brief for finding in findings(summary).values()]


def findings(summary: Summary) -> dict[str, Finding]:
    """By topic: `bend`, `fall` and `zigzag`, or else `untested`; and `drift` if there is any."""
    if untested := _untested(summary):
        found = {"untested": untested}
    else:
        found = {"bend": _bend(summary), "fall": _fall(summary), "zigzag": _zigzag(summary)}
    return found | ({"drift": drift} if (drift := _drift(summary)) else {})


def _untested(summary: Summary) -> Finding | None:
    if summary.line is None:
        return Finding(
            "This result is from an earlier release, and lacks the bend, the fall and the zigzag. "
            "Run it again for a verdict.",
            "no verdict: from an earlier release",
        )
    if (summary.parameters.get("max_lag") or BEND_LAGS) < BEND_LAGS:
        return Finding("A verdict needs six lags. Raise --max-lag to 6 or more.", "needs six lags")
    if 1 < summary.trials < FEWEST_GROUPS:
        sentence = f"Too few trials for a verdict. Give --trials {FEWEST_GROUPS} or more."
        return Finding(sentence, "too few trials to tell")
    if summary.R1 == 0 and summary.R1_err is not None:
        return Finding("The mid does not respond at all, so there is no verdict.", "no response")
    if summary.bend_p is None:
        sentence = "Too few ticks in a row for a verdict, which needs a few hundred."
        return Finding(sentence, "too few ticks to tell")
    return None


def _bend(summary: Summary) -> Finding:
    bend, error, p = summary.bend or 0, summary.bend_err or 0, summary.bend_p or 0
    size, limit = percent(bend, error), percent(bend + 2 * error)
    if summary.line == "bent":
        bent = "slightly bent" if bend + 2 * error < STRAIGHT_WITHIN / 2 else "bent"
        sentence = f"The first lags are {bent}, {size} off a straight line ({p_text(p)})."
        return Finding(sentence, f"bent by {percent(bend)}")
    if summary.line == "straight":
        straight = f"straight to within {limit}"
        return Finding(f"The first lags are {straight}.", straight)
    sentence = f"It is too noisy to tell whether the first lags are bent ({size}, {p_text(p)})."
    return Finding(sentence, "bend: too noisy to tell")


def has_lambda(summary: Summary) -> bool | None:
    """The paper's λ has two legs: a positive C(1), and a fall of R. None if it is undecided."""
    if _untested(summary):
        return None
    legs = (_has_positive_c1(summary), _has_fall(summary))
    return False if False in legs else None if None in legs else True


def _has_positive_c1(summary: Summary) -> bool | None:
    first, margin = summary.C1 or 0, _CLEAR_ERRORS * (summary.C1_err or 0)
    return True if first > margin else False if first + margin < NEGLIGIBLE_C else None


def _has_fall(summary: Summary) -> bool | None:
    if summary.fall_p is not None and summary.fall_p < CLEAR_BELOW:
        return True
    return False if (summary.fall_limit or 0) < NEGLIGIBLE_FALL else None


def _fall(summary: Summary) -> Finding:
    if summary.fall is None or summary.fall_p is None or summary.fall_limit is None:
        return Finding("R is not above zero, so it has no fall and there is no λ.", "no λ")
    span = f"from lag {summary.fall_from} to {summary.fall_to}"
    drop, falls = f"{percent(summary.fall, summary.fall_err)} {span}", _has_fall(summary)
    limit = percent(max(summary.fall_limit, 0.001))
    if falls is False:
        return Finding(f"R does not fall by over {limit}, so there is no λ.", "no fall, no λ")
    if falls:
        seen = f"R falls {drop}"
    elif summary.fall_p < _HINT_BELOW:
        seen = f"R may fall {drop} ({p_text(summary.fall_p)})"
    elif summary.fall_limit < 1:
        seen = f"No fall of R is seen, but noise could hide one of {limit}"
    else:
        seen = "R is too noisy to tell whether it falls"
    brief = f"R falls {percent(summary.fall)}, " * bool(falls)
    if has_lambda(summary):
        return Finding(f"{seen} and C(1) is positive, so there is a λ.", f"{brief}a λ")
    if has_lambda(summary) is False:
        first = "negative" if (summary.C1 or 0) < -NEGLIGIBLE_C else "about zero"
        return Finding(f"{seen}; C(1) is {first}, so there is no λ.", f"{brief}no λ")
    doubt = ", but C(1) is not clearly positive" * bool(falls)
    return Finding(f"{seen}{doubt}, so a λ is undecided.", f"{brief}λ undecided")


def _zigzag(summary: Summary) -> Finding:
    signs, error = summary.zigzag or 0, summary.zigzag_err
    if error is not None and signs + 2 * error < _NEGLIGIBLE_ZIGZAG:
        return Finding("The signs do not zigzag.", "no zigzag")
    if error is None or signs <= max(_HINT_ERRORS * error, _NEGLIGIBLE_ZIGZAG):
        sentence = "It is too noisy to tell whether the signs zigzag."
        return Finding(sentence, "zigzag: too noisy to tell")
    zigzag = "zigzag" if signs > _CLEAR_ERRORS * error else "seem to zigzag"
    sides, margin = summary.zigzag_spread or 0, 2 * (summary.zigzag_spread_err or 0)
    if sides > max(margin, signs / 2):
        spread = ", and one side's flicker takes part"
    elif sides + margin < signs / 2:
        spread = ", with both quotes swinging together"
    else:
        spread = "; whether one side's flicker takes part is unclear"
    return Finding(f"The signs {zigzag}{spread}.", f"signs {zigzag}")


def _drift(summary: Summary) -> Finding | None:
    if summary.drift_p is None or summary.drift_p >= CLEAR_BELOW or summary.C1_low is None:
        return None
    low, high = (f"{round(end or 0, 2) + 0.0:.2f}" for end in (summary.C1_low, summary.C1_high))
    changes = [f"C(1) ranges from {low} to {high}"] * (low != high)
    if summary.R1_change is not None:
        changes.append(f"R(1) varies by {percent(summary.R1_change)}")
    what = "The model is still settling" if summary.settling else "The market changes"
    cure = " or add --burn-in" if summary.settling else ""
    sentence = f"{what}: {' and '.join(changes)}; see the timeline{cure}."
    brief = "still settling" if summary.settling else f"C(1) ranges from {low} to {high}"
    return Finding(sentence, brief)
