"""The one form in which all text gives numbers and lists. Decimals never have an exponent."""

import math
from collections.abc import Sequence


def number(value: float | None, error: float | None = None, digits: int = 4) -> str:
    """A value with its error, to two digits of that; or without one, to so many `digits`."""
    if value is None or not math.isfinite(value):
        return "none"
    if error is None or not 1e-9 * abs(value) < error < math.inf:
        places = _places(value, digits) if value else 0
        text = f"{value + 0.0:,.{places}f}"
        return text.rstrip("0").rstrip(".") if places else text
    return _with_error(value, error, _places(error, 2))


def rounded(value: float | None, error: float | None) -> str:
    """The same digits, where there is no room for the error."""
    return number(value, error, digits=3).partition(" ±")[0]


def percent(share: float, error: float | None = None) -> str:
    """Such as `16%`, `4.1%` or `16 ± 2%`."""
    if error is None or not 0 < error < math.inf:
        return f"{100 * share:,.{0 if abs(share) >= 0.0995 else 1}f}%"
    places = max(_places(100 * error, 1), int(abs(share) < 0.0995))
    return _with_error(100 * share, 100 * error, min(places, 3)) + "%"


def p_text(p: float) -> str:
    """It is rounded down, so that a value below a threshold never reads as on it."""
    places = 3 if p < 0.01 else 2
    return "p < 0.001" if p < 0.001 else f"p = {math.floor(p * 10**places) / 10**places:.{places}f}"


def listed(items: Sequence[str], last_joint: str = "and") -> str:
    """Such as `a, b and c`."""
    return f" {last_joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _places(size: float, digits: int) -> int:
    """The decimal places that show so many significant digits of a number of this size."""
    return max(digits - 1 - math.floor(math.log10(abs(size))), 0)


def _with_error(value: float, error: float, places: int) -> str:
    return f"{round(value, places) + 0.0:,.{places}f} ± {error:,.{places}f}"
