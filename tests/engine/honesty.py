"""How often the errors cover the truth, and the tests cry wolf, where the truth is known.

The full form: python -m tests.engine.honesty
"""

import functools
import itertools

import numpy as np

import engine
import feeds
from engine.estimators.derived.mrr import fit_rho, fit_theta
from engine.estimators.lags import Lags
from engine.running.run import Run
from engine.settings import Settings
from tests.conftest import REAL_TICKS
from tests.engine.drifting import Given, decaying, gliding, switching
from tests.support import read

LAGS = np.arange(101)
# The real files with over 20,000 ticks.
LONG_FILES = ["usdjpy.csv", "dukascopy_cadjpy.csv", "darwinex_ws30.csv", "EURUSD"]
LONG_FILES += ["lean_xauusd/20140501_quote.zip", "lean_eurusd/20140501_quote.zip"]


def mrr(seed, rho):
    """The laws of docs/method.md at theta 1.5, phi 0.1 and sigma 1."""
    correlation = rho**LAGS
    shape = 1 - rho**2 - 2 * rho * (1 - correlation) / np.maximum(LAGS, 1)
    truth = {"C": correlation, "R": 1.5 * (1 - correlation), "volatility": 1 + 1.5**2 * shape}
    truth |= {"R_before": rho * truth["R"], "G": np.full(len(LAGS), 1.5 * (1 - rho))}
    return feeds.simulate("mrr", rho=rho, seed=seed, clock="poisson"), truth


class Calibration:
    """`z[name]` is the distance from the truth in errors: by run, and for a curve by lag from 1."""

    def __init__(self, market, runs, ticks, trials=1, **settings):
        z, self.summaries, widening = {}, [], []
        for seed in range(runs):
            feed, truth = market(seed)
            with Run(feed, Settings(ticks=ticks, **settings), trials=trials) as run:
                while not run.advance():
                    pass
                snapshot, curves = run.snapshot(), run.measure()[0].reading(Lags)
            truth |= {"rho": fit_rho(truth["C"]), "theta": fit_theta(truth["C"], truth["R"])}
            lags = {name: column[1:] for name, column in snapshot.tables["lags"].items()}
            found = snapshot.summary.row() | lags
            for name, value in truth.items():
                if np.all(found[f"{name}_err"]):  # A constant spread has no error.
                    miss = found[name] - (value[1:] if name in lags else value)
                    z.setdefault(name, []).append(np.abs(miss) / found[f"{name}_err"])
            self.summaries.append(snapshot.summary)
            widening += [curves.groups.widening(d, LAGS)[1:] for d in curves.deviations.values()]
        self.z = {name: np.array(each) for name, each in z.items()}
        self.widening = np.mean(widening) if widening else 1

    def covers(self, name, errors=1):
        return np.mean(self.z[name] <= errors, axis=0)

    def share(self, column, below):
        return np.mean([getattr(summary, column) < below for summary in self.summaries])


def sixths(folder):
    """How far C(1) and R(1) of neighbouring sixths of real files differ, in combined errors."""
    z = []
    for name in LONG_FILES:
        ticks = read(folder / name)[0]
        ends = itertools.pairwise(np.linspace(0, len(ticks), 7).astype(int))
        parts = [engine.analyse(Given(ticks.rows(slice(*part)))).lags.iloc[1] for part in ends]
        for one, other in itertools.pairwise(parts):
            errors = np.hypot(one[["C_err", "R_err"]], other[["C_err", "R_err"]])
            z += list(np.abs(one - other)[["C", "R"]].to_numpy() / errors.to_numpy())
    return np.array(z)


def main():
    markets = {f"MRR, ρ = {rho}": functools.partial(mrr, rho=rho) for rho in (-0.5, 0.1, 0.5)}
    for tau in (1500, 4000, 10_000):
        markets[f"Gliding, τ = {tau:,}"] = functools.partial(gliding, tau=tau)
    for name, market in (markets | {"Switching": switching, "Decaying impact": decaying}).items():
        found = Calibration(market, 400, 100_000)
        rejects, drifts = found.share("departure_p", 0.05), found.share("drift_p", 0.01)
        print(f"{name}: departure_p < 0.05 in {rejects:.1%}, drift_p < 0.01 in {drifts:.1%}")
        print(f"  errors widened {found.widening:.3f} times")
        for column in found.z:
            one, two = (np.atleast_1d(found.covers(column, errors)) for errors in (1, 2))
            some = [f"{one[i]:.0%} ({two[i]:.0%})" for i in (0, 1, 9, 99) if len(one) > 1]
            by_lag = f"; at lags 1, 2, 10, 100: {', '.join(some)}" if some else ""
            print(f"  {column} within one error {one.mean():.1%} (two: {two.mean():.1%}){by_lag}")
    if REAL_TICKS.exists():
        z = sixths(REAL_TICKS)
        print(f"Sixths: {np.mean(z <= 1):.0%} within one error, {np.mean(z > 3):.0%} beyond three")


if __name__ == "__main__":
    main()
