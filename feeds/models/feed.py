"""A model's rounds as a feed of ticks."""

from __future__ import annotations

import itertools
import secrets
from collections.abc import Collection, Generator, Iterator
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from engine.errors import InputError, UsageError
from engine.fitting.model import (
    Draws,
    Fittable,
    QuoteRules,
    Values,
)
from engine.options import Options, option
from engine.results.summary import Summary
from engine.settings import TRIALS, Settings
from engine.source import Source
from engine.ticks import MAX_PRICE, PRICE_SCALE, SECOND, Batch, Floats, Ints
from feeds.models.base import Model, Rounds, RoundSpan

_FIRST_SECOND = 946_857_600  # Monday 3 January 2000.
# The clock starts again before it would leave the range of an int64.
_CLOCK_SPAN = 1 << 32
# Half the limit for files, since a model's price can also be negative.
_PRICE_LIMIT = MAX_PRICE / PRICE_SCALE / 4
_BATCH_NANOSECONDS = 30e6
# A fit's games are numbered from here, so that none is a trial of a run with the same seed.
_FIRST_GAME = 1 << 31
_STRETCHES = 20


@dataclass(frozen=True)
class LiveOptions(Options):
    seed: int | None = option(None, "Seed; one is drawn and reported if not given.", low=0)
    signal: str = option(
        "model",
        "The sign to correlate: of the model's price, of the order flow, or of the quoted mid.",
        choices=("model", "flow", "mid"),
    )
    burn_in: int = option(0, "Rounds to play and drop before the first tick.", low=0, high=1e12)
    digits: int = option(9, "Round quotes to this many decimals.", low=0, high=9)
    clock: str = option(
        "regular",
        "Tick once a second, or at random times with that mean.",
        choices=("regular", "poisson"),
    )

    def seeded(self) -> LiveOptions:
        return self if self.seed is not None else replace(self, seed=secrets.randbelow(10**9))


@dataclass(frozen=True)
class _Theory:
    model: Model
    options: LiveOptions

    def exact(self, lags: Ints) -> dict[str, Floats]:
        mid_agrees = self.model.signal_is_mid and self.options.digits == 9
        return self.model.exact(lags) if self.options.signal != "mid" or mid_agrees else {}

    def warnings(self, summary: Summary) -> list[str]:
        return self.model.warnings(summary)


class ModelFeed(Fittable):
    model: Model
    endless = True

    def __init__(
        self, model: Model, options: LiveOptions, trial: int = 0, held: Collection[str] = ()
    ) -> None:
        self.model, self.options, self._trial = model, options.seeded(), trial
        self.held, self._play = frozenset(held), model.play
        self.footprint, self.estimators = model.footprint(), model.estimators
        taken = {TRIALS.key, *Settings().values(), *self.options.values()}
        if clashes := sorted(taken & {*model.values()}):
            raise UsageError(f"{model.name}'s parameter {clashes[0]} is also a setting. Rename it.")
        parameters = {**self.options.values(), **model.values()}
        self.source = Source(
            model.name,
            from_model=True,
            simulated=True,
            seed=parameters.pop("seed"),
            parameters=parameters,
            traces=model.traces(),
            theory=_Theory(model, self.options),
        )

    def trial(self, index: int) -> ModelFeed:
        return ModelFeed(self.model, self.options, index, self.held)

    def with_spare_core(self) -> ModelFeed:
        feed = self.trial(self._trial)
        feed._play = self.model.play_on_two_cores
        return feed

    def sizes(self) -> Iterator[int]:
        """Short batches at first, so that short runs waste little; then efficient ones."""
        longest = self._longest_batch
        return itertools.chain([min(longest, 1 << 13)] * 16, itertools.repeat(longest))

    def batches(self, stop: Event) -> Generator[Batch, None, None]:
        for_model, for_clock = self._random(self._trial).spawn(2)
        played, elapsed = -self.options.burn_in, 0.0
        for rounds in self._play(for_model, self.sizes()):
            size = len(rounds.bid)
            if self.options.clock == "poisson":
                times = np.cumsum(np.append(elapsed, for_clock.standard_exponential(size)))
                seconds, elapsed = times[:-1].astype(np.int64), times[-1]
            else:
                seconds = np.arange(played, played + size) + self.options.burn_in
            usable = _in_range(rounds)
            ticks = self._ticks(rounds, seconds, usable).rows(slice(max(-played, 0), None))
            crossed = ticks.ask < ticks.bid
            if np.count_nonzero(crossed) > len(ticks) / 1000:
                note = "Some quotes cross (ask below bid), and are kept. Raise --delta to avoid it."
                ticks = replace(ticks, notes=((int(np.argmax(crossed)), note),))
            yield ticks
            played += usable
            if usable < size:
                raise InputError(
                    f"The model's price ran out of range in round {played + self.options.burn_in:,}"
                    ". Choose parameters that move it less in a round."
                )

    def draw(self, game: int, rounds: int, kept: int) -> Iterator[Draws]:
        count = _STRETCHES if kept < rounds else 1
        gap = (rounds - kept) // (2 * count)
        stretch = [RoundSpan(gap, False), RoundSpan(kept // count, True), RoundSpan(gap, False)]
        plan, longest = (
            [RoundSpan(self.options.burn_in, False), *stretch * count],
            self._longest_batch,
        )
        parts = (
            RoundSpan(min(longest, size - start), wanted)
            for size, wanted in plan
            for start in range(0, size, longest)
        )
        return self.model.draw(self._random(_FIRST_GAME + game), parts)

    def requote(self, values: Values, draws: Draws, quoting: QuoteRules) -> Batch:
        rounds = replace(self.model, **values).requote(draws)
        bid, ask = _on_grid(rounds.bid, rounds.spread, quoting.grid)
        signal = rounds.flow if self.options.signal == "flow" else rounds.signal
        return Batch(np.arange(len(bid)) * SECOND, bid, ask, signal if quoting.signed else None)

    @property
    def _longest_batch(self) -> int:
        return int(min(max(_BATCH_NANOSECONDS / self.model.effort(), 1), 1 << 16))

    def _random(self, run: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.options.seed, spawn_key=(run,)))

    def _ticks(self, rounds: Rounds, seconds: Ints, count: int) -> Batch:
        grid = 10 ** (9 - self.options.digits)
        rounded = _around_mid if self.model.signal_is_mid else _on_grid
        bid, ask = rounded(rounds.bid[:count], rounds.spread[:count], grid)
        signal = {"model": rounds.signal, "flow": rounds.flow}.get(self.options.signal)
        return Batch(
            ((seconds[:count] & (_CLOCK_SPAN - 1)) + _FIRST_SECOND) * SECOND,
            bid,
            ask,
            None if signal is None else signal[:count],
            {name: values[:count] for name, values in rounds.series.items()},
        )


def _on_grid(bid: Floats, spread: Floats, grid: int) -> tuple[Ints, Ints]:
    """The bid and the ask. Rounding the spread, not the ask, keeps a constant spread constant."""
    whole_bid, whole_spread = (
        np.rint(prices * (PRICE_SCALE / grid)).astype(np.int64) * grid for prices in (bid, spread)
    )
    return whole_bid, whole_bid + whole_spread


def _around_mid(bid: Floats, spread: Floats, grid: int) -> tuple[Ints, Ints]:
    """The bid and the ask. Rounding the mid itself keeps a change of the spread from moving it."""
    exact_bid, exact_ask = _on_grid(bid, spread, 1)
    mid, half = ((exact_ask + side + grid) // (2 * grid) * grid for side in (exact_bid, -exact_bid))
    return mid - half, mid + half


def _in_range(rounds: Rounds) -> int:
    """How many rounds come before the first price that integers cannot hold."""
    if rounds.bid.min() >= -_PRICE_LIMIT and rounds.bid.max() <= _PRICE_LIMIT:
        return len(rounds.bid)
    return int(np.argmin(np.abs(rounds.bid) <= _PRICE_LIMIT))
