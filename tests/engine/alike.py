"""How often `same_p` calls alike runs different. Run it as `python -m tests.engine.alike`."""

import collections
import itertools

import engine
import feeds
from engine.results.pooling import pool

# By name: the ticks of each run in a set, the trials of each, and the model.
SETS = {
    "MRR, 2 runs of 20,000 ticks": ([20_000] * 2, 1, "mrr"),
    "MRR, 5 runs of 20,000": ([20_000] * 5, 1, "mrr"),
    "MRR, 20 runs of 5,000": ([5000] * 20, 1, "mrr"),
    "MRR, 3 of 2,000 and 3 of 50,000": ([2000, 50_000] * 3, 1, "mrr"),
    "MRR, 3 means of 4 trials of 2,000": ([2000] * 3, 4, "mrr"),
    "Flicker, 5 runs of 20,000": ([20_000] * 5, 1, "flicker"),
}


def false_alarms(lengths, trials=1, model="mrr", sets=200):
    """By quantity, the share of sets with `same_p` below 0.05."""
    seeds, alarms = itertools.count(1), collections.defaultdict(list)
    for _ in range(sets):
        markets = (feeds.simulate(model, seed=next(seeds)) for _ in lengths)
        results = [
            engine.analyse(market, ticks=ticks, trials=trials)
            for market, ticks in zip(markets, lengths, strict=True)
        ]
        for pooled in pool([result._snapshot.summary for result in results]):
            alarms[pooled.quantity].append(pooled.same_p < 0.05)
    return {quantity: sum(found) / len(found) for quantity, found in alarms.items()}


if __name__ == "__main__":
    for name, details in SETS.items():
        shares = false_alarms(*details)
        print(f"{name}:", ", ".join(f"{k} {v:.1%}" for k, v in shares.items()), flush=True)
