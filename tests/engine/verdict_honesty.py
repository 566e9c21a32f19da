"""How often the verdict's tests find a bend or a fall, in markets where the truth is known.

The full form: python -m tests.engine.verdict_honesty
"""

import numpy as np
from scipy import signal

import engine
import feeds
from engine.ticks import SECOND, Batch
from tests.engine.drifting import Given

POINT = 10**6


def markov_signs(random, rho, ticks):
    return np.cumprod(np.where(random.random(ticks) < (1 + rho) / 2, 1, -1))


def log_ar1(random, tau, ticks):
    """A positive series whose logarithm has a deviation of 0.5 and this correlation time."""
    keeps, shocks = np.exp(-1 / tau), random.standard_normal(ticks)
    shocks[1:] *= np.sqrt(1 - keeps**2)
    return np.exp(0.5 * signal.lfilter([1], [1, -keeps], shocks))


def quoted(moves, half_spreads=1600):
    """Quotes around a mid with these moves, in thousands of points."""
    mid = np.rint((10**8 + 1000 * np.cumsum(moves)) * POINT).astype(np.int64)
    half = np.asarray(half_spreads * POINT).astype(np.int64)
    return Given(Batch(np.arange(len(mid)) * SECOND, mid - half, mid + half))


def mrr_moves(random, rho, noise):
    return 1.5 * (1 - rho) * markov_signs(random, rho, len(noise)) + noise


def heavy_tails(random, ticks, rho):
    return quoted(mrr_moves(random, rho, random.standard_t(3, ticks)))


def clustered(random, ticks):
    moves = mrr_moves(random, 0.5, random.standard_normal(ticks))
    return quoted(moves * log_ar1(random, 200, ticks))


def idle(random, ticks):
    moving, moves = random.random(ticks) < 0.5, np.zeros(ticks)
    moves[moving] = markov_signs(random, 0.4, moving.sum())
    return quoted(moves)


def restless(random, ticks):
    """Noise whose size drifts for a tenth of the run, rare jumps, and a noisy spread."""
    noise = random.laplace(size=ticks) * log_ar1(random, ticks / 10, ticks)
    jumps = (random.random(ticks) < 0.001) * random.normal(0, 20, ticks)
    return quoted(mrr_moves(random, 0.7, noise + jumps), random.integers(1000, 3000, ticks))


def echo(random, ticks):
    """Each move echoes the third before it, by a share that drifts about zero."""
    moves = markov_signs(random, 0.4, ticks) + random.standard_normal(ticks)
    moves[3:] += 0.2 * np.log(log_ar1(random, ticks / 30, ticks))[3:] * moves[:-3]
    return quoted(moves)


def model(name, **parameters):
    return lambda random, _: feeds.simulate(name, seed=int(random.integers(10**9)), **parameters)


# In all of these the first lags lie on a line in the long run, and R never falls.
STRAIGHT_AND_RISING = {
    "MRR, own signs": model("mrr"),
    "MRR, the mid's signs": model("mrr", signal="mid"),
    "t₃ noise": lambda random, ticks: heavy_tails(random, ticks, 0.5),
    "Clustered volatility": clustered,
    "Half the ticks idle": idle,
    "Independent signs": model("mrr", rho=0),
    "Drifting noise, jumps, noisy spread": restless,
}
STRAIGHT = STRAIGHT_AND_RISING | {
    "t₃ noise, ρ = -0.4": lambda random, ticks: heavy_tails(random, ticks, -0.4),
    "A drifting echo": echo,
}
MARKETS = STRAIGHT | {"Flicker": model("flicker")}


def summaries(name, runs, ticks, **settings):
    made = (MARKETS[name](np.random.default_rng([run, ticks]), ticks) for run in range(runs))
    return [engine.analyse(feed, ticks=ticks, **settings)._snapshot.summary for feed in made]


def share_below(found, column, level=0.05):
    return np.mean([getattr(summary, column) < level for summary in found])


def main():
    print("| Market | `bend_p` < 0.05 | `fall_p` < 0.05 |\n|---|---|---|")
    for name in MARKETS:
        found = [summaries(name, 400, ticks) for ticks in (2000, 20_000, 100_000)]
        bends, falls = (
            "; ".join(f"{100 * share_below(each, column):.1f}" for each in found) + "%"
            for column in ("bend_p", "fall_p")
        )
        print(f"| {name} | {bends} | {falls} |", flush=True)


if __name__ == "__main__":
    main()
