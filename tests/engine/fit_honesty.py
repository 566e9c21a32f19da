"""How often a fit's errors cover the truth, and a true model is rejected, on recordings.

The full form: python -m tests.engine.fit_honesty [MODEL,... [FIRST_SEED [RUNS [TICKS]]]]
"""

import contextlib
import io
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import engine
import feeds
from tui.cli.main import run


def game(random):
    """Quote noise from a fraction of the price's moves to more than they are."""
    beta = 10 ** random.uniform(-2.5, -1.5)
    gamma = beta * random.uniform(0.2, 1.5)
    truth = {"beta": beta, "psi": random.uniform(0, 0.35), "gamma_a": gamma, "gamma_b": gamma}
    return truth | {"delta": gamma * random.uniform(4.5, 8)}


def mrr(random):
    sigma = 10 ** random.uniform(-2, 0)
    theta, phi = sigma * random.uniform([1, 0.05], [3, 1])
    return {"theta": theta, "rho": random.uniform(-0.5, 0.7), "phi": phi, "sigma": sigma}


def flicker(random):
    step, spread = 10 ** random.uniform(-4, 0), random.uniform(2, 8)
    lows, highs = [-0.2, 0.7, 0.1, 0, 0.3, 0], [0.6, 1.8, 0.55, 0.8, 1.3, 0.4]
    names = ("rho", "boost", "share", "clustering", "depth", "idle")
    shape = dict(zip(names, random.uniform(lows, highs), strict=True))
    deviation = step * spread * random.uniform(0.1, 0.4)
    return {"step": step, **shape, "spread": step * spread, "spread_std": deviation}


TRUTHS = {"mrr": mrr, "mg": game, "flicker": flicker}


def recording(path, model, parameters):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in parameters.items()]
    quiet = io.StringIO()
    with contextlib.redirect_stdout(quiet), contextlib.redirect_stderr(quiet):
        code = run(["live", model, *flags, "--headless", f"--record={path}", f"--out={path}.out"])
    assert code == 0, quiet.getvalue()
    return feeds.read(path)


def fits(model, seeds, ticks):
    """For each seed: how many errors each estimate lies from the truth, or NaN if it is not pinned
    down; and fit_p."""
    for seed in seeds:
        truth = TRUTHS[model](np.random.default_rng(seed))
        # Half of the recordings are rounded to a grid, as a broker's quotes are. The flicker
        # model's are not, since its fit takes the mids as they are.
        move = truth.get("beta", truth.get("sigma"))
        digits = 9 if seed % 2 or model == "flicker" else round(-np.log10(move / 20))
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            settings = {"seed": seed, "ticks": ticks, "digits": digits, "p0": 10_000}
            feed = recording(Path(folder, "ticks.csv"), model, truth | settings)
            result = engine.fit(feed, feeds.simulate(model, seed=seed))
        found = result.table("fit").set_index("parameter")
        errors = found.error.where(found.loose == 0)
        z = {name: (found.value[name] - value) / errors[name] for name, value in truth.items()}
        z.pop("gamma_b", None)  # It is the same estimate as gamma_a.
        yield z, result.summary.fit_p[0]


def main(models, first=1000, runs=60, ticks=100_000):
    for model in models:
        z, p = zip(*fits(model, range(first, first + runs), ticks), strict=True)
        misses = np.abs([list(one.values()) for one in z])
        print(f"{model}: fit_p < 0.05 in {np.mean(np.array(p) < 0.05):.1%} of {runs} fits")
        for name, each in [*zip(z[0], misses.T, strict=True), ("all", misses)]:
            pinned = each[~np.isnan(each)]
            print(
                f"  {name}: pinned down {pinned.size / each.size:.0%}; of those, within one error "
                f"{np.mean(pinned <= 1):.1%}, two {np.mean(pinned <= 2):.1%}"
            )


if __name__ == "__main__":
    main(sys.argv[1].split(",") if sys.argv[1:] else TRUTHS, *map(int, sys.argv[2:]))
