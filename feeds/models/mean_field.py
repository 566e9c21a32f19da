"""The Vikram-Sinha mean-field model.

Each trader acts with probability exp(-mu |log(p / moving average)|), and then buys or sells on a
fair coin. p(t+1) = p(t) (1 + A) / (1 - A), with A = (sum of decisions) / N.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.machine.compiled import kernel
from engine.options import option
from engine.source import Trace
from engine.ticks import MAX_PRICE, PRICE_SCALE, Floats, Ints
from feeds.models.base import Model, Rounds, signs
from feeds.models.quotes import Quotes

_PRICE, _SUM, _ROUND = range(3)


@dataclass(frozen=True)
class MeanField(Model):
    """The Vikram-Sinha mean-field model: traders who act near the average price."""

    name = "vs"

    agents: int = option(20_000, "Number of traders N.", low=2, high=1e9)
    mu: float = option(100.0, "How fast trading dies away from the average.", low=0, high=1e9)
    tau: int = option(10_000, "Rounds in the moving average.", low=1, high=1e7)
    gamma_a: float = option(0.001, "Scatter of the traders' asks.", low=0, high=1e6)
    gamma_b: float = option(0.001, "Scatter of the traders' bids.", low=0, high=1e6)
    delta: float = option(0.02, "Distance of an average quote from the price.", low=0, high=1e6)
    p0: float = option(131.0, "Starting price.", low=1e-6, high=1e9)

    def footprint(self) -> int:
        return 8 * self.tau

    def effort(self) -> float:
        return 300

    def traces(self) -> tuple[Trace, ...]:
        return Trace("price", 1 / PRICE_SCALE), Trace("moving_average", 1 / PRICE_SCALE)

    def play(self, random: np.random.Generator, sizes: Iterator[int]) -> Iterator[Rounds]:
        for_trades, for_quotes = random.spawn(2)
        quotes = Quotes(for_quotes, self.gamma_a, self.gamma_b, self.delta)
        state, window = np.array([self.p0, 0.0, 0.0]), np.zeros(self.tau)
        for size in sizes:
            prices, traders = np.empty((2, size)), np.empty((2, size), np.int64)
            _trade(for_trades, self.agents, self.mu, state, window, prices, traders)
            bid, spread = quotes.draw(prices[0], *traders)
            signal = signs(traders[0] - traders[1])
            price, average = np.fmin(prices * PRICE_SCALE, MAX_PRICE).round().astype(np.int64)
            yield Rounds(bid, spread, signal, signal, {"price": price, "moving_average": average})


@kernel(_nrt=True)
def _trade(
    random: np.random.Generator,
    agents: int,
    mu: float,
    state: Floats,
    window: Floats,
    prices: Floats,
    traders: Ints,
) -> None:
    price, total, played = state[_PRICE], state[_SUM], int(state[_ROUND])
    for t in range(prices.shape[1]):
        place = played % len(window)
        total += price - window[place]
        window[place] = price
        if place == len(window) - 1:  # Start afresh, so that rounding does not build up.
            total = 0.0
            for past in window:
                total += past
        played += 1
        average = total / min(played, len(window))
        chance = math.exp(-mu * abs(math.log(price / average)))
        active = random.binomial(agents, chance) if chance > 0 else 0
        buyers = random.binomial(active, 0.5) if active else 0
        prices[0, t], prices[1, t] = price, average
        traders[0, t], traders[1, t] = buyers, active - buyers
        demand = (2 * buyers - active) / agents
        # If all sell, the price is zero for good. The feed reports that as out of range.
        price = price * (1 + demand) / (1 - demand) or math.nan
    state[_PRICE], state[_SUM], state[_ROUND] = price, total, played
