"""A set of games, played once and measured for any values of the free parameters."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.estimators.base import Estimator
from engine.estimators.lags import Lags
from engine.estimators.listing import ESTIMATORS
from engine.estimators.price_histograms import PriceHistograms
from engine.fitting.model import Draws, Fittable, FittableModel, QuoteRules, Values
from engine.fitting.moments import Moments, Statistics, spread_statistics
from engine.fitting.weights import Scatter, scatter_of_games
from engine.machine.memory import require_memory
from engine.results.snapshot import Snapshot
from engine.running.analysis import Analysis, Measurement
from engine.running.summarise import summarise
from engine.settings import Settings
from engine.source import Source
from engine.ticks import Batch

# A game changes as it settles, so it is played for as long as the file is, up to here.
MOST_ROUNDS = 1_000_000
# Of a longer game only so many rounds are quoted, which bounds the cost of each step of a search.
MOST_KEPT = 100_000
_BYTES_PER_ROUND = 32
# The blocks of this many games are enough to measure the scatter within a game.
_GAMES_FOR_BLOCKS = 6


def check_room(games: int) -> None:
    require_memory(games * MOST_KEPT * _BYTES_PER_ROUND, f"{games:,} games", "Lower --trials.")


@dataclass(frozen=True)
class Simulator:
    """Plays and measures a model as a file of `ticks` ticks was measured."""

    feed: Fittable
    quoting: QuoteRules
    settings: Settings
    ticks: int
    pool: Executor
    # Called often, from any thread. It raises to end the work.
    check: Callable[[], None]

    def model_with(self, values: Values) -> FittableModel:
        return replace(self.feed.model, **values)

    def play(self, games: Iterable[int]) -> list[Draws]:
        return list(self.pool.map(self._play, games))

    def statistics(self, values: Values, games: Sequence[Draws]) -> Statistics:
        """Closed forms where there are any, and else the mean over the games."""
        self.check()
        expected = self.model_with(values).expected(self.quoting)
        if self._suffice(expected):
            return expected
        # The spread's histogram would take longer than all the rest.
        analysis, spreads = Analysis(self.settings, self._source, [Lags]), []
        for ticks in self._quoted(values, games):
            analysis.update(ticks)
            spread = ticks.ask - ticks.bid
            spreads.append((spread.mean(), spread.var()))
        curves = analysis.read(self._source).reading(Lags).values
        return {**curves, **spread_statistics(*np.mean(spreads, axis=0)), **expected}

    def scatter(
        self, values: Values, games: Sequence[Draws], moments: Moments, averaged: int
    ) -> list[Scatter]:
        """What the games add to the file's errors: nothing, if closed forms leave them no part."""
        if self._suffice(self.model_with(values).expected(self.quoting)):
            return []
        each = self.pool.map(lambda one: moments.of(self.statistics(values, [one])), games)
        within = [
            moments.scatter(self._measure(values, [one], [Lags, PriceHistograms])).covariance
            for one in games[:_GAMES_FOR_BLOCKS]
        ]
        return scatter_of_games(np.array(list(each)), np.array(within), averaged)

    def result(self, values: Values, games: Sequence[Draws], like: Settings) -> Snapshot:
        """The games' usual tables, to draw beside those of a file with these settings."""
        settings = like.for_games()
        unstoppable = replace(self, settings=settings, check=lambda: None)
        return summarise([unstoppable._measure(values, games, ESTIMATORS)], settings, complete=True)

    @property
    def _source(self) -> Source:
        return replace(self.feed.source, traces=(), theory=None)

    def _measure(
        self, values: Values, games: Sequence[Draws], estimators: Sequence[type[Estimator[Any]]]
    ) -> Measurement:
        analysis = Analysis(self.settings, self._source, estimators)
        for ticks in self._quoted(values, games):
            analysis.update(ticks)
        return analysis.read(self._source)

    def _quoted(self, values: Values, games: Sequence[Draws]) -> Iterator[Batch]:
        """The games as one stream, in which no pair spans two of them."""
        for draws in games:
            self.check()
            ticks = self.feed.requote(values, draws, self.quoting)
            breaks = np.zeros(len(ticks), np.uint8)
            breaks[0] = 1
            yield replace(ticks, breaks=breaks)

    def _suffice(self, expected: Statistics) -> bool:
        return all(moment.statistic in expected for moment in self.feed.model.moments)

    def _play(self, game: int) -> Draws:
        parts = []
        for part in self.feed.draw(game, min(self.ticks, MOST_ROUNDS), min(self.ticks, MOST_KEPT)):
            self.check()
            parts += [part] if part else []
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
