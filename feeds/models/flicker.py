"""The flicker model, which is datui's own: MRR's signs, and a quote that steps out and back.

A tick is idle, a trade or a flicker. A trade moves both quotes, and its sign follows a Markov
chain. A flicker moves the mid up and down by turns. docs/models.md has the closed forms.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from engine.fitting.model import FittedParameter, FreeParameter, PriceText, QuoteRules
from engine.fitting.moments import COMMON_MOMENTS, Moment, Statistics
from engine.machine.compiled import kernel
from engine.options import option
from engine.results.numbers import number, percent
from engine.ticks import PRICE_SCALE, Floats, Ints
from feeds.models.base import Model, Rounds, signs, walk

_SPREAD_MEMORY = math.exp(-1 / 50)
_FLICKERS_PER_SIDE = 2000
# For a fit: the range that its starts are drawn from, then a parameter's scale and its bounds.
_SHAPE_PARAMETERS = {
    "rho": ((-0.5, 0.9), (1, -0.99, 0.99)),
    "boost": ((0.5, 2), (1, 0.05, 20)),
    "share": ((0.02, 0.8), (0.4, 0.001, 0.99)),
    "clustering": ((0, 1), (1, 0, 0.999)),
    "depth": ((0.1, 2), (0.4, 0.01, 100)),
}
_STARTS = 200
# The places in the state that one batch hands to the next.
_IS_FLICKER, _LAST_SIGN, _FLICKERS, _SPREAD_LEVEL = range(4)


@dataclass(frozen=True)
class Flicker(Model):
    """datui's own model, not the paper's: MRR's signs, and a quote that flickers.

    It was not rejected on five files of currency quotes, but was on gold, AMZN and BTC. Its moves
    have three fixed sizes, so it says nothing about the tails of returns.
    """

    name = "flicker"
    moments = (*COMMON_MOMENTS, Moment("spread_std"))
    signal_is_mid, fitted_on_grid = True, False

    step: float = option(0.00123, "Mean move of a trade.", low=1e-9, high=1e6)
    rho: float = option(0.19, "Correlation of successive trades' signs.", low=-1, high=1)
    boost: float = option(1.43, "A repeated sign's move over a reversed one's.", low=0.01, high=100)
    share: float = option(0.32, "Share of the moves that are flickers.", low=0, high=1)
    clustering: float = option(
        0.37, "Chance that a move just copies the last one's kind.", low=0, high=0.999
    )
    depth: float = option(0.62, "A flicker's move of the mid, in steps.", low=0.001, high=100)
    idle: float = option(0.04, "Share of the ticks at which the mid stays.", low=0, high=1)
    spread: float = option(0.00527, "Mean spread, apart from flickers.", low=1e-9, high=1e6)
    spread_std: float = option(0.00128, "Standard deviation of that spread.", low=0, high=1e6)
    sides: str = option(
        "one",
        "Quotes that a flicker moves. With both, the mids are the same and the spread takes no "
        "part.",
        choices=("one", "both"),
    )
    p0: float = option(131.0, "Starting price.", low=0, high=1e6)

    def play(self, random: np.random.Generator, sizes: Iterator[int]) -> Iterator[Rounds]:
        for_moves, for_spread = random.spawn(2)
        is_flicker, sign = random.random() < self.share, 1 if random.random() < 0.5 else -1
        state = np.array([is_flicker, sign, 0, random.standard_normal()], float)
        chances = self.idle, self.clustering, self.share, (1 + self.rho) / 2
        log_variance, price = math.log1p((self.spread_std / self.spread) ** 2), self.p0
        for size in sizes:
            moves, is_out, levels = rounds = np.empty((3, size))
            uniforms, normals = for_moves.random((size, 4)), for_spread.standard_normal(size)
            _play(uniforms, normals, chances, (*self._trade_sizes, self.depth), state, rounds)
            mids = walk(price, self.step * moves)
            calm_spread = self.spread * np.exp(math.sqrt(log_variance) * levels - log_variance / 2)
            # These are rounded, not the quotes, so that a new spread never moves an idle mid.
            mid, half_spread = (
                np.rint(prices * PRICE_SCALE) / PRICE_SCALE
                for prices in (mids[:-1], calm_spread / 2 + self._widening * is_out)
            )
            signal, price = signs(moves), mids[-1]
            yield Rounds(mid - half_spread, 2 * half_spread, signal, signal)

    def exact(self, lags: Ints) -> dict[str, Floats]:
        """Each curve is a sum of lagged products, in which trades and flickers never mix."""
        count, repeats = int(lags.max()) + 1, (1 + self.rho) / 2
        repeat, reversal = self._trade_sizes
        moving, kinds = 1 - self.idle, np.array([1 - self.share, self.share])
        next_kind = self.clustering * np.eye(2) + (1 - self.clustering) * kinds

        def follows(kind: int, memory: float) -> Floats:
            """At lags from 1: the chance of two moves of this kind, times `memory` for each other
            move of the kind between them."""
            factors = np.where(np.arange(2) == kind, memory, 1.0)
            tick = self.idle * np.eye(2) + moving * next_kind * factors
            rows = np.eye(2)[[kind]]
            while len(rows) < count - 1:
                rows, tick = np.concatenate([rows, rows @ tick]), tick @ tick
            return np.asarray(moving**2 * kinds[kind] * rows[: count - 1] @ next_kind[:, kind])

        trades, flickers = follows(0, self.rho), -follows(1, -1.0)
        # The mean move of a trade, in the direction of the trade before it.
        pull = repeats * repeat - (1 - repeats) * reversal
        mean_size = moving * (kinds @ [1, self.depth])
        square = repeats * repeat**2 + (1 - repeats) * reversal**2
        sign_and_later_move = np.append(mean_size, pull * trades + self.depth * flickers)
        sign_and_earlier_move = self.rho * trades + self.depth * flickers
        two_moves = np.append(
            moving * (kinds @ [square, self.depth**2]),
            2 * (pull * trades + self.depth**2 * flickers),
        )
        variance = self.step**2 * walk(0, np.cumsum(two_moves))
        return {
            "C": np.append(moving, self.rho * trades + flickers)[lags],
            "R": self.step * walk(0, sign_and_later_move)[lags],
            "volatility": variance[lags] / np.where(lags > 0, lags, np.nan),
            "R_before": self.step * walk(0, sign_and_earlier_move)[lags],
        }

    def free(
        self, data: Statistics, quoting: QuoteRules, held: Collection[str]
    ) -> list[FreeParameter]:
        """Random shapes, each with the step and the spread that then match the file's."""
        random = np.random.default_rng(0)
        shapes = {
            name: np.full(_STARTS, getattr(self, name))
            if name in held
            else random.uniform(*usual, _STARTS)
            for name, (usual, _) in _SHAPE_PARAMETERS.items()
        }
        moving, mean, deviation = (data[name][0] for name in ("C", "spread_mean", "spread_std"))
        step = data["R"][1] / moving / (1 + shapes["share"] * (shapes["depth"] - 1))
        widening = step * shapes["depth"] * (self.sides == "one")
        spread_std = np.sqrt(np.maximum(deviation**2 - widening**2, deviation**2 / 10))

        def free(name: str, starts: Floats, scale: float, low: float, high: float) -> FreeParameter:
            # Flickers and trades that repeat can cancel, and so pass for a plain random walk.
            vanishes = 2 * low if name == "share" else None
            return FreeParameter(
                (name,),
                starts[0],
                scale,
                low,
                high,
                restarts=starts[1:].tolist(),
                vanishes_below=vanishes,
            )

        return [
            free("step", step, step.min() / 10, 1e-9, 1e6),
            *(free(name, shapes[name], *rules) for name, (_, rules) in _SHAPE_PARAMETERS.items()),
            FreeParameter(("idle",), 1 - moving, scale=1, measured_error=data["C_err"][0]),
            free("spread", np.maximum(mean - widening, mean / 10), step.min() / 10, 1e-9, 1e6),
            free("spread_std", spread_std, deviation / 2, 0, 1e6 if deviation else 0),
        ]

    def omissions(self, data: Statistics) -> list[str]:
        if self.sides == "both" or data["spread_std"][0] > 0:
            return []
        return [
            "The file's spread is constant, so no side can flicker alone. The test leaves that "
            "out; give --sides both."
        ]

    def meaning(self, found: Mapping[str, FittedParameter], price: PriceText) -> list[str]:
        share, depth = (
            found.get(name, FittedParameter(name, getattr(self, name)))
            for name in ("share", "depth")
        )
        loose = " or the ".join(["share"] * share.loose + ["size"] * depth.loose)
        doubt = f" But the ticks do not pin down the {loose}." * bool(loose)
        if share.value < 3 * share.error:
            doubt = " But the ticks do not clearly show that there are any flickers."
        return [
            f"In this model, {percent(share.value, share.error)} of the moves are flickers. Each "
            f"moves the mid by about {price(self.depth * self.step)}, which is "
            f"{number(depth.value, depth.error)} times a trade's mean move.{doubt}"
        ]

    def expected(self, quoting: QuoteRules) -> Statistics:
        """A side stands out half of the time."""
        exact = self.exact(np.arange(max(moment.lag for moment in self.moments) + 1))
        return {
            "C": exact["C"],
            "R": exact["R"],
            "spread_mean": np.array([self.spread + self._widening]),
            "spread_std": np.array([math.hypot(self.spread_std, self._widening)]),
        }

    @property
    def _widening(self) -> float:
        """What a side that stands out adds to half the spread."""
        return self.depth * self.step if self.sides == "one" and self.share else 0.0

    @property
    def _trade_sizes(self) -> tuple[float, float]:
        """The moves of a repeated and of a reversed sign, in steps. Their mean is 1."""
        reversal = 2 / ((1 + self.rho) * self.boost + 1 - self.rho)
        return self.boost * reversal, reversal


@kernel()
def _play(
    uniforms: Floats,
    normals: Floats,
    chances: tuple[float, float, float, float],
    sizes: tuple[float, float, float],
    state: Floats,
    rounds: Floats,
) -> None:
    """Fill the rows of `rounds`: the mid's next move in steps, whether a side stands out, and the
    level of the spread, which has unit variance."""
    (idle, clustering, share, repeats), (repeat, reversal, depth) = chances, sizes
    is_flicker, sign = state[_IS_FLICKER] > 0, state[_LAST_SIGN]
    flickers, level = int(state[_FLICKERS]), state[_SPREAD_LEVEL]
    for t in range(len(normals)):
        move = 0.0
        # The flicker at which the side changes moves both quotes, so the mid's turns never break.
        rounds[1, t] = (flickers + flickers // _FLICKERS_PER_SIDE) % 2
        if uniforms[t, 0] >= idle:
            if uniforms[t, 1] >= clustering:
                is_flicker = uniforms[t, 2] < share
            if is_flicker:
                move = -depth if flickers % 2 else depth
                flickers += 1
            elif uniforms[t, 3] < repeats:
                move = sign * repeat
            else:
                sign = -sign
                move = sign * reversal
        level = _SPREAD_MEMORY * level + math.sqrt(1 - _SPREAD_MEMORY**2) * normals[t]
        rounds[0, t], rounds[2, t] = move, level
    state[_IS_FLICKER], state[_LAST_SIGN] = is_flicker, sign
    state[_FLICKERS], state[_SPREAD_LEVEL] = flickers, level
