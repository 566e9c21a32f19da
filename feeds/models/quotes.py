"""The best quotes of a crowd, in which each trader quotes the price plus Gaussian noise."""

import numpy as np

from engine.ticks import Floats, Ints


class Quotes:
    """ask = p + delta + min over buyers of gamma_a g; bid = p - delta + max over sellers."""

    def __init__(
        self, random: np.random.Generator, gamma_a: float, gamma_b: float, delta: float
    ) -> None:
        self._asks, self._bids = (_Side(stream) for stream in random.spawn(2))
        self._gamma_a, self._gamma_b, self._delta = gamma_a, gamma_b, delta

    def draw(self, price: Floats, buyers: Ints, sellers: Ints) -> tuple[Floats, Floats]:
        """The bid and the spread of each round."""
        above = self._delta - self._gamma_a * self._asks.best_of(buyers)
        below = self._delta - self._gamma_b * self._bids.best_of(sellers)
        return price - below, above + below


class _Side:
    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._last = 0.0

    def best_of(self, traders: Ints) -> Floats:
        """The largest of so many Gaussians, or the last such draw where there is no trader."""
        from scipy.special import ndtri

        # The largest of k uniforms is exp(-E / k), with E exponential; this is what lies above.
        exponents = self._random.standard_exponential(len(traders)) / np.maximum(traders, 1)
        best = -ndtri(np.clip(-np.expm1(-exponents), 1e-300, 1 - 1e-16))
        if not traders.all():
            latest = np.maximum.accumulate(np.where(traders > 0, np.arange(len(traders)), -1))
            best = np.where(latest >= 0, best[latest], self._last)
        self._last = best[-1]
        return best
