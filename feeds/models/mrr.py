"""The Madhavan-Richardson-Roomans model.

p(t+1) = p(t) + theta (e(t) - rho e(t-1)) + xi(t)
ask, bid = p(t) + theta (+-1 - rho e(t-1)) +- phi
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.options import option
from engine.ticks import Floats, Ints
from feeds.models.base import Model, Rounds, walk


@dataclass(frozen=True)
class Mrr(Model):
    """The Madhavan-Richardson-Roomans model: constant spread, exact laws."""

    name = "mrr"

    theta: float = option(1.5, "How far a surprise in the signal moves the price.", low=0, high=1e6)
    rho: float = option(0.5, "Correlation of one signal with the next.", low=-1, high=1)
    phi: float = option(0.1, "Transaction cost, added to each side.", low=0, high=1e6)
    sigma: float = option(1.0, "Standard deviation of the price noise.", low=0, high=1e6)
    p0: float = option(100_000.0, "Starting price.", low=0, high=1e9)

    def play(self, random: np.random.Generator, sizes: Iterator[int]) -> Iterator[Rounds]:
        chain, noise = random.spawn(2)
        price, last = self.p0, 1 if random.random() < 0.5 else -1
        half_spread = self.theta + self.phi
        for size in sizes:
            turns = chain.random(size) >= (1 + self.rho) / 2
            signal = (last - 2 * last * np.logical_xor.accumulate(turns)).astype(np.int8)
            expected = self.rho * np.concatenate([[last], signal[:-1]])
            news = self.sigma * noise.standard_normal(size)
            prices = walk(price, self.theta * (signal - expected) + news)
            bid = prices[:-1] - self.theta * expected - half_spread
            yield Rounds(bid, np.full(size, 2 * half_spread), signal, signal)
            price, last = prices[-1], int(signal[-1])

    def exact(self, lags: Ints) -> dict[str, Floats]:
        correlation = np.power(self.rho, lags, dtype=np.float64)
        per_lag = (1 - correlation) / np.where(lags > 0, lags, np.nan)
        shape = 1 - self.rho**2 - 2 * self.rho * per_lag
        return {
            "C": correlation,
            "R": self.theta * (1 - correlation),
            "volatility": self.sigma**2 + self.theta**2 * shape,
        }
