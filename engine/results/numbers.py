"""The one form in which all text gives numbers."""

import math


def number(value: float | None, error: float | None = None, digits: int = 4) -> str:
    """A value, to the precision that its error warrants."""
    if value is None or not math.isfinite(value):
        return "none"
    if error is None or not 1e-12 * abs(value) < error < math.inf:
        return f"{value:.{digits}g}" if abs(value) < 10**digits else f"{value:,.0f}"
    places = max(1 - math.floor(math.log10(error)), 0)
    if places > 7:
        return f"{value:.3e} ± {error:.1e}"
    return f"{round(value, places) + 0.0:.{places}f} ± {error:.{places}f}"


def rounded(value: float | None, error: float | None) -> str:
    """The same digits, where there is no room for the error."""
    return number(value, error, digits=3).partition(" ±")[0]


def percent(share: float) -> str:
    return f"{100 * share:,.{0 if abs(share) >= 0.0995 else 1}f}%"
