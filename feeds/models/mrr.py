"""The Madhavan-Richardson-Roomans model.

p(t+1) = p(t) + theta (e(t) - rho e(t-1)) + xi(t)
ask, bid = p(t) + theta (+-1 - rho e(t-1)) +- phi
"""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.fitting.model import Draws, FreeParameter, QuoteRules
from engine.fitting.moments import COMMON_MOMENTS, Moment, Statistics
from engine.options import option
from engine.results.numbers import percent
from engine.ticks import Floats, Ints, Signs
from feeds.models.base import Model, Rounds, RoundSpan, walk

# A spread whose deviation is under this share of its mean is as good as constant.
_NEARLY_CONSTANT = 0.02


@dataclass(frozen=True)
class Mrr(Model):
    """The Madhavan-Richardson-Roomans model: constant spread, exact laws."""

    name = "mrr"
    moments = (*COMMON_MOMENTS, Moment("volatility", 1), Moment("volatility", 10, over=1))

    theta: float = option(1.5, "How far a surprise in the signal moves the price.", low=0, high=1e6)
    rho: float = option(0.5, "Correlation of successive trades' signs.", low=-1, high=1)
    phi: float = option(0.1, "Transaction cost, added to each side.", low=0, high=1e6)
    sigma: float = option(1.0, "Standard deviation of the price noise.", low=0, high=1e6)
    p0: float = option(100_000.0, "Starting price.", low=0, high=1e9)

    def play(self, random: np.random.Generator, sizes: Iterator[int]) -> Iterator[Rounds]:
        chain, noise = random.spawn(2)
        price, last = self.p0, 1 if random.random() < 0.5 else -1
        for size in sizes:
            signal = self._chain(last, chain.random(size))
            rounds, price = self._rounds(price, last, signal, noise.standard_normal(size))
            yield rounds
            last = int(signal[-1])

    def exact(self, lags: Ints) -> dict[str, Floats]:
        correlation = np.power(self.rho, lags, dtype=np.float64)
        per_lag = (1 - correlation) / np.where(lags > 0, lags, np.nan)
        shape = 1 - self.rho**2 - 2 * self.rho * per_lag
        return {
            "C": correlation,
            "R": self.theta * (1 - correlation),
            "volatility": self.sigma**2 + self.theta**2 * shape,
            "R_before": self.theta * self.rho * (1 - correlation),
            "G": np.where(lags > 0, self.theta * (1 - self.rho), 0.0),
        }

    def free(
        self, data: Statistics, quoting: QuoteRules, held: Collection[str]
    ) -> list[FreeParameter]:
        """The guess is that signal and noise move the mid equally, which halves the mid's C."""
        rho = self.rho if "rho" in held else float(2 * data["C"][1] / data["C"][0])
        rho, sigma = min(max(rho, -0.8), 0.8), math.sqrt(data["volatility"][1] / 2)
        half_spread = max(float(data["spread_mean"][0]) / 2, 0) or sigma
        theta = self.theta if "theta" in held else min(sigma / (1 - rho), 0.9 * half_spread)
        return [
            FreeParameter(("theta",), theta, scale=sigma / 3),
            FreeParameter(("rho",), rho, scale=1, low=-0.99, high=0.99),
            FreeParameter(("phi",), max(half_spread - theta, half_spread / 10), scale=half_spread),
            FreeParameter(("sigma",), sigma, scale=sigma),
        ]

    def obstacles(self, data: Statistics, quoting: QuoteRules) -> list[str]:
        """Theta is at most half the spread. So is R, by true signs that tend to repeat."""
        spread, response = data["spread_mean"][0], data["R"][1]
        is_beyond = response - 2 * data["R_err"][1] > spread / 2 > 0
        if not (is_beyond and quoting.signed and data["C"][1] >= 0):
            return []
        return [
            "No parameters can work: MRR's response is at most half its spread, and the file's "
            f"R(1) is {percent(response / spread)} of its spread."
        ]

    def omissions(self, data: Statistics) -> list[str]:
        spread, deviation = data["spread_mean"][0], data["spread_std"][0]
        if not deviation > _NEARLY_CONSTANT * spread > 0:
            return []
        return [
            f"MRR's spread is constant, but the file's varies by {percent(deviation / spread)}. "
            "The test leaves that out."
        ]

    def draw(self, random: np.random.Generator, parts: Iterable[RoundSpan]) -> Iterator[Draws]:
        for size, wanted in parts:
            yield (
                {"turn": random.random(size), "news": random.standard_normal(size)}
                if wanted
                else {}
            )

    def requote(self, draws: Draws) -> Rounds:
        # One more turn flips all later signals. The noise flips with them, so that little changes.
        signal = self._chain(1, draws["turn"])
        return self._rounds(self.p0, 1, signal, np.multiply(draws["news"], signal))[0]

    def expected(self, quoting: QuoteRules) -> Statistics:
        """The mid moves by theta (1 - rho) e + xi, so its sign is e, now and then reversed."""
        spread = {"spread_mean": np.array([2 * (self.theta + self.phi)])}
        if quoting.grid > 1:
            return spread
        lags = np.arange(max(moment.lag for moment in self.moments) + 1)
        exact, push = self.exact(lags), self.theta * (1 - self.rho)
        curves = {name: exact[name] for name in ("C", "R", "volatility")}
        if not quoting.signed:
            clarity = push / (self.sigma * math.sqrt(2)) if self.sigma else math.inf
            agreement = math.erf(clarity)
            from_noise = self.sigma * math.sqrt(2 / math.pi) * math.exp(-clarity * clarity)
            curves["C"] = np.where(lags > 0, agreement**2 * curves["C"], 1)
            curves["R"] = agreement * curves["R"] + from_noise * (lags > 0)
        return curves | spread

    def _chain(self, last: int, uniforms: Floats) -> Signs:
        turns = uniforms >= (1 + self.rho) / 2
        return (last - 2 * last * np.logical_xor.accumulate(turns)).astype(np.int8)

    def _rounds(
        self, price: float, last: int, signal: Signs, noise: Floats
    ) -> tuple[Rounds, float]:
        """The rounds that follow a price and a signal, and the price after them."""
        expected, half_spread = (
            self.rho * np.concatenate([[last], signal[:-1]]),
            self.theta + self.phi,
        )
        prices = walk(price, self.theta * (signal - expected) + self.sigma * noise)
        bid = prices[:-1] - self.theta * expected - half_spread
        return Rounds(bid, np.full(len(bid), 2 * half_spread), signal, signal), prices[-1]
