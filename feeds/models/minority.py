"""The minority game with a bid-ask spread: its parameters, price and quotes.

p(t+1) = p(t) + beta (A(t) + psi sgn A(t-1)),  A = (sum of decisions) / sqrt(N)
"""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.errors import UsageError
from engine.fitting.model import Draws, FreeParameter, QuoteRules
from engine.fitting.moments import COMMON_MOMENTS, Moment, Statistics
from engine.machine.memory import require_memory
from engine.options import option
from engine.results.summary import Summary
from engine.running.read_ahead import in_advance
from engine.source import Trace
from engine.ticks import Floats, Ints, Signs
from feeds.models.base import Model, Rounds, RoundSpan, signs, walk
from feeds.models.minority_rounds import ADAPTATIONS, Game, Rules
from feeds.models.quotes import Quotes

# Only for a fit's first guess; it depends on the memory and the number of traders.
_USUAL_SIGMA_A = 0.45
# Far beyond any A. It keeps a fit from trading beta for psi without end.
_HIGHEST_PSI = 10


@dataclass(frozen=True)
class MinorityGame(Model):
    """The minority game: competing traders, and a stochastic spread."""

    name = "mg"
    moments = (*COMMON_MOMENTS, Moment("spread_std"))

    agents: int = option(1025, "Number of traders N; odd, so that one side wins.", low=1, high=1e7)
    memory: int = option(9, "Rounds of history M that a strategy looks at.", low=1, high=30)
    strategies: int = option(2, "Strategies that each trader chooses from.", low=1, high=1000)
    beta: float = option(0.01, "Price move per unit of excess demand.", low=0, high=1e6)
    psi: float = option(0.1, "Pull of the last round's sign on the price.", low=0, high=1e6)
    zeta: float = option(0.0, "Share of noise in the history that traders see.", low=0, high=1)
    gamma_a: float = option(0.01, "Scatter of the traders' asks.", low=0, high=1e6)
    gamma_b: float = option(0.01, "Scatter of the traders' bids.", low=0, high=1e6)
    delta: float = option(0.049, "Distance of an average quote from the price.", low=0, high=1e6)
    p0: float = option(100.0, "Starting price.", low=0, high=1e9)
    adapt: str = option(
        "none", "Rewrite tables after the latest round, or the whole history.", choices=ADAPTATIONS
    )
    f1: float = option(0.01, "Chance to rewrite an entry, with adapt latest.", low=0, high=1)
    f2: float = option(1.0, "Chance to restore a rewritten table each round.", low=0, high=1)
    alpha: float = option(0.01, "Highest chance to rewrite, with adapt history.", low=0, high=1)

    def check(self) -> None:
        if self.agents % 2 == 0:
            raise UsageError(
                f"--agents must be odd, so that one side is always the minority. "
                f"Use {self.agents - 1} or {self.agents + 1}."
            )
        require_memory(
            self.footprint(), "The game's tables", "Lower --memory, --agents or --strategies."
        )

    def footprint(self) -> int:
        copies = 2 if self.adapt != "none" and self.f2 < 1 else 1
        return self.agents * (self.strategies * (copies * 2**self.memory + 8) + 100)

    def effort(self) -> float:
        rewrites = {"none": 0, "latest": self.f1, "history": self.alpha}[self.adapt]
        return 100 + self.agents * (self.strategies**2 / 40 + 30 * rewrites)

    def traces(self) -> tuple[Trace, ...]:
        demand = Trace("A", 1 / math.sqrt(self.agents), table="attendance", deviation="sigma_A")
        if self.adapt != "history":
            return (demand,)
        return demand, Trace("omega", table="omega"), Trace("f3", self.alpha / 2**self.memory)

    def play_on_two_cores(
        self, random: np.random.Generator, sizes: Iterator[int]
    ) -> Iterator[Rounds]:
        return self.play(random, sizes, ahead=True)

    def play(
        self, random: np.random.Generator, sizes: Iterator[int], ahead: bool = False
    ) -> Iterator[Rounds]:
        for_game, for_quotes = random.spawn(2)
        game = self._game(for_game)
        quotes = Quotes(for_quotes, self.gamma_a, self.gamma_b, self.delta)
        price, played = self.p0, map(game.play, sizes)
        for excess, omega in in_advance(played) if ahead else played:
            steps = self._steps(excess, signs(omega))
            prices = walk(price, steps)
            buyers = (self.agents + excess) >> 1
            series = {"A": excess}
            if self.adapt == "history":
                series |= {"omega": omega, "f3": np.abs(omega)}
            bid, spread = quotes.draw(prices[:-1], buyers, self.agents - buyers)
            yield Rounds(bid, spread, signs(steps), signs(excess), series)
            price = prices[-1]

    def warnings(self, summary: Summary) -> list[str]:
        sigma = summary.extra["sigma_A"]
        if sigma is None or summary.ticks < 100 or self.psi < sigma:
            return []
        return [
            f"psi = {self.psi:g} is not below sigma_A = {sigma:.3f}, so the bias moves the price "
            "more than the traders do. Lower --psi to stay within the paper's condition."
        ]

    def free(
        self, data: Statistics, quoting: QuoteRules, held: Collection[str]
    ) -> list[FreeParameter]:
        half = np.full(1000, self.agents // 2 + 1)
        spreads = Quotes(np.random.default_rng(0), 1, 1, 0).draw(np.zeros(len(half)), half, half)[1]
        beta = math.sqrt(data["volatility"][10]) / _USUAL_SIGMA_A
        gamma = float(data["spread_std"][0] / spreads.std())
        gammas = [getattr(self, name) if name in held else gamma for name in ("gamma_a", "gamma_b")]
        delta = max(float(data["spread_mean"][0] - np.mean(gammas) * spreads.mean()) / 2, 0)
        # A takes few values, and the sign of a move flips wherever psi passes one. Only the
        # quotes' noise in the signs of the mid smooths that.
        sizes = np.arange(1, self.agents + 1, 2) / math.sqrt(self.agents)
        is_sharp = quoting.signed or np.mean(gammas) < 4 * beta * sizes[0]
        jumps = sizes[sizes < _HIGHEST_PSI].tolist() if is_sharp else []
        return [
            FreeParameter(("beta",), beta, scale=beta / 10),
            FreeParameter(("psi",), 0.1, scale=1, high=_HIGHEST_PSI, jumps=jumps),
            # Any scatter of the quotes would make a constant spread vary.
            FreeParameter(
                ("gamma_a", "gamma_b"), gamma, scale=gamma / 10, high=math.inf if gamma else 0
            ),
            FreeParameter(("delta",), delta, scale=(delta or beta) / 10),
        ]

    def draw(self, random: np.random.Generator, parts: Iterable[RoundSpan]) -> Iterator[Draws]:
        """A(t) does not depend on the price or the quotes, which are linear in gamma and delta."""
        for_game, for_quotes = random.spawn(2)
        game, quotes = self._game(for_game), Quotes(for_quotes, 1, 1, 0)
        for size, wanted in parts:
            excess, omega = game.play(size)
            if not wanted:
                yield {}
                continue
            buyers = (self.agents + excess) >> 1
            bid, spread = quotes.draw(np.zeros(size), buyers, self.agents - buyers)
            yield {"excess": excess, "last": signs(omega), "bid": bid, "ask": bid + spread}

    def requote(self, draws: Draws) -> Rounds:
        steps = self._steps(draws["excess"], draws["last"])
        above = self.delta + self.gamma_a * draws["ask"]
        below = self.delta - self.gamma_b * draws["bid"]
        bid = walk(self.p0, steps)[:-1] - below
        return Rounds(bid, above + below, signs(steps), signs(draws["excess"]))

    def expected(self, quoting: QuoteRules) -> Statistics:
        return {} if self.gamma_a or self.gamma_b else {"spread_mean": np.array([2 * self.delta])}

    def _game(self, random: np.random.Generator) -> Game:
        rules = Rules(ADAPTATIONS.index(self.adapt), self.zeta, self.f1, self.f2, self.alpha)
        return Game(random, self.agents, self.memory, self.strategies, rules)

    def _steps(self, excess: Ints, last: Signs) -> Floats:
        """`last` is sgn A(t-1). It is the sign of Omega, in which that round outweighs the rest."""
        return self.beta * (excess / math.sqrt(self.agents) + self.psi * last)
