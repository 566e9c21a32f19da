"""The figures of docs/fit.md that `fit_honesty` does not give: real files, and known weak spots.

python -m tests.engine.fit_limits [real] [steady] [walks] [tails] [splitting]
"""

import os
import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import engine
import feeds
from engine.estimators.error_groups import ErrorGroups
from engine.ticks import Batch
from tests.engine.drifting import Given

TICKS = Path(os.environ.get("DATUI_TICKS", "../shared/ticks"))
TRADES = TICKS.parent / "trades"
AMZN = "AMZN_2012-06-21_34200000_57600000_{}_1.csv.gz"
IBM = {"hours": "09:30-16:00", "digits": 4}
QUOTES = {
    "USD/JPY": (TICKS / "usdjpy.csv", {}),
    "CAD/JPY": (TICKS / "dukascopy_cadjpy.csv", {}),
    "EUR/USD, Dukascopy": (TICKS / "EURUSD", {}),
    "EUR/USD, Lean": (TICKS / "lean_eurusd", {}),
    "EUR/USD, HistData": (TICKS / "histdata_eurusd.csv", {}),
    "WS30": (TICKS / "darwinex_ws30.csv", {}),
    "Gold": (TICKS / "lean_xauusd", {}),
    "IBM": (TRADES / "ibm/20131007_quote.zip", IBM),
    "AMZN": (TRADES / AMZN.format("orderbook"), {}),
    "BTC": (TRADES / "btc_quotes.csv.gz", {}),
}
ORDERS = {
    f"{name} orders": (QUOTES[name][0], {**QUOTES[name][1], "trades": TRADES / trades})
    for name, trades in [
        ("IBM", "ibm/20131007_trade.zip"),
        ("AMZN", AMZN.format("message")),
        ("BTC", "btc_trades.csv.gz"),
    ]
}


def sizes(result):
    """The model's mean spread and R(1), over the file's."""
    table = result.table("moments").set_index("moment").loc[["log spread_mean", "log R(1)"]]
    return np.exp(table.model - table.data).tolist()


def real(files=QUOTES | ORDERS, models=("mg", "mrr", "flicker")):
    for name, (path, options) in files.items():
        for model in models:
            result = engine.fit(feeds.read(path, **options), feeds.simulate(model, seed=1))
            row, widening = result.summary.iloc[0], result.table("moments").drift_widening.median()
            print(
                f"{name}, {row.ticks} ticks, {model}: chi2 {row.chi2:.1f}, p {row.fit_p:.3f}, "
                f"drift x{widening:.1f}, spread and R(1) x{np.round(sizes(result), 2)}"
                + ", says that it cannot"
                * ("cannot match" in result.verdict),
                flush=True,
            )


def steady():
    """The flicker model again, with errors that are not widened for drift."""
    with mock.patch.object(ErrorGroups, "of_blocks", lambda weights, _: ErrorGroups(weights)):
        real(QUOTES, ["flicker"])


def walks(runs=60, ticks=20_000):
    """How often the verdict on a Gaussian random walk gives a share of flickers with no doubt."""
    claims = 0
    for seed in range(runs):
        walk = feeds.simulate("mrr", theta=0, seed=seed, signal="mid")
        result = engine.fit(walk, feeds.simulate("flicker", sides="both", seed=1), ticks=ticks)
        claims += "are flickers" in result.verdict and "not clearly show" not in result.verdict
    print(f"fit flicker finds flickers in {claims} of {runs} random walks")
    return claims


def market(moves):
    bid = np.rint((1e4 + np.cumsum([0, *moves[:-1]])) * 1e9).astype(np.int64)
    return Batch(np.arange(len(bid)), bid, bid + 3_200_000_000)


def tails(runs=40, ticks=100_000):
    """MRR at its defaults, but with Student's t noise of 3 degrees of freedom."""
    rejected = 0
    for seed in range(runs):
        random = np.random.default_rng(seed)
        signs = np.cumprod(random.choice([1, -1], ticks, p=[0.75, 0.25]))
        feed = Given(market(0.75 * signs + random.standard_t(3, ticks) / np.sqrt(3)))
        rejected += engine.fit(feed, feeds.simulate("mrr", seed=seed)).summary.fit_p[0] < 0.05
    print(f"fit mrr rejects {rejected} of {runs} markets with heavy tails")


def splitting(runs=200, ticks=100_000):
    """Orders come in runs with P(length >= k) = k^-1.5, and each moves the mid by 1 for good."""
    from scipy.special import zeta

    correlation = zeta(1.5, np.arange(1, 102)) / zeta(1.5)
    truth = {"C": correlation, "R": np.cumsum([0, *correlation[:-1]])}
    covered = {name: [] for name in truth}
    for seed in range(runs):
        random = np.random.default_rng(seed)
        lengths = np.minimum(random.pareto(1.5, 2 * ticks) + 1, 2 * ticks).astype(int)
        signs = np.repeat(random.choice([-1.0, 1.0], len(lengths)), lengths)[ticks : 2 * ticks]
        lags = engine.analyse(Given(market(signs))).lags
        for name, values in truth.items():
            covered[name].append((abs(lags[name] - values) <= 2 * lags[f"{name}_err"])[2:].mean())
    print({name: f"{np.mean(each):.0%} within two errors" for name, each in covered.items()})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("real", "steady", "walks", "tails", "splitting"):
        globals()[part]()
