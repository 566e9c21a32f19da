"""What a researcher would write instead. Each is run as its own process, and prints C and R."""

import sys

import numpy as np

MAX_LAG = 100
FORMAT = "%Y/%m/%d %H:%M:%S"


def with_polars(path):
    import polars as pl
    from scipy import fft

    ticks = pl.read_csv(
        path, has_header=False, comment_prefix="#", new_columns=["date", "time", "bid", "ask"]
    )
    ticks = ticks.with_columns((pl.col("date") + " " + pl.col("time")).str.to_datetime(FORMAT))
    doubled = ((ticks["bid"] + ticks["ask"]) * 1000).round().to_numpy()
    size = fft.next_fast_len(len(doubled) + MAX_LAG, real=True)
    move = np.diff(doubled)
    signs, moves = fft.rfft([np.sign(move), move], size, workers=-1)
    products = [signs.conj() * signs, signs.conj() * moves, moves.conj() * moves]
    sums = fft.irfft(products, size, workers=-1)[:, : MAX_LAG + 1]
    means = sums / (len(move) - np.arange(MAX_LAG + 1))
    np.unique((ticks["ask"] - ticks["bid"]).round(3).to_numpy(), return_counts=True)
    return means[0, 1], means[1, 0] / 2000


def with_pandas(path):
    import pandas as pd
    import tidynamics

    ticks = pd.read_csv(path, names=["date", "time", "bid", "ask"], comment="#")
    ticks["when"] = pd.to_datetime(ticks["date"] + " " + ticks["time"], format=FORMAT)
    doubled = ((ticks["bid"] + ticks["ask"]) * 1000).round().to_numpy()
    move = np.diff(doubled)
    correlation = tidynamics.acf(np.sign(move))
    impact = tidynamics.correlation(np.sign(move), move)[len(move) - 1 :]
    tidynamics.msd(doubled / 2000)
    (ticks["ask"] - ticks["bid"]).round(3).value_counts()
    return correlation[1], impact[0] / 2000


def numpy_game(rounds):
    rounds, agents, memory = int(rounds), 1025, 9
    random = np.random.default_rng(1)
    tables = random.choice(np.array([-1, 1], np.int8), (2**memory, 2, agents))
    scores, history, price, last = np.zeros((2, agents)), 0, 100.0, 1.0
    mids, signs = np.empty(rounds), np.empty(rounds)
    for t in range(rounds):
        advice = tables[history]
        decisions = np.where(scores[0] >= scores[1], advice[0], advice[1])
        demand = decisions.sum() / np.sqrt(agents)
        scores -= advice * demand / np.sqrt(agents)
        noise = 0.01 * random.standard_normal(agents)
        mids[t] = price + (noise[decisions > 0].min() + noise[decisions < 0].max()) / 2
        step = 0.01 * (demand + 0.1 * last)
        price, last, signs[t] = price + step, np.sign(demand), np.sign(step)
        history = (2 * history + int(demand > 0)) % 2**memory
    return np.mean(signs[1:] * signs[:-1]), np.mean(signs[:-1] * np.diff(mids))


if __name__ == "__main__":
    print(*globals()[sys.argv[1]](sys.argv[2]))
