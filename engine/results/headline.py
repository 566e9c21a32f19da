"""A run's headline numbers with their names, for the printout, the screen and a notebook."""

from engine.results.numbers import number, percent
from engine.results.snapshot import Snapshot
from engine.results.units import price_unit


def headline_numbers(snapshot: Snapshot) -> list[tuple[str, str]]:
    """Prices are in the unit of the plots, which the first row names unless it is 1."""
    summary, lags, unit = snapshot.summary, snapshot.tables["lags"], price_unit(snapshot)

    def price(value: float | None, error: float | None = None, digits: int = 4) -> str:
        return number(value and value / unit.size, error and error / unit.size, digits)

    spread = price(summary.spread_mean, summary.spread_mean_err)
    rows = [("prices", f"in {unit.name}")] * (unit.size != 1)
    rows.append(("spread", f"{spread}, std {price(summary.spread_std, digits=3)}"))
    rows += [(f"C({lag})", number(lags["C"][lag], lags["C_err"][lag])) for lag in (0, 1)]
    for lag in sorted({1, len(lags["lag"]) - 1}):
        rows.append((f"R({lag})", price(lags["R"][lag], lags["R_err"][lag])))
    decay = number(summary.rho, summary.rho_err, digits=3)
    rows.append(("curves", f"decay of C {decay}, θ {price(summary.theta, summary.theta_err)}"))
    if summary.bend is not None:
        rows.append(("bend", percent(summary.bend, summary.bend_err)))
    if summary.zigzag is not None:
        signs = number(summary.zigzag, summary.zigzag_err, digits=2)
        sides = number(summary.zigzag_spread, summary.zigzag_spread_err, digits=2)
        rows.append(("zigzag", f"signs {signs}, spread {sides}"))
    if "sigma_A" in summary.extra:
        rows.append(("sigma_A", number(summary.extra["sigma_A"], summary.extra.get("sigma_A_err"))))
    return rows
