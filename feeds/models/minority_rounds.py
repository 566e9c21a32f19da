"""The rounds of the minority game, compiled: the history, and the rewriting of tables.

Tables are laid out [history][strategy][trader] in int8, so that a round reads one short run of
memory. The few traders who adapt in a round are found by geometric skips.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.machine.compiled import helper, kernel
from engine.ticks import Floats, Ints, Signs
from feeds.models.minority_scores import Scoring, new_scoring, play_round

ADAPTATIONS = ("none", "latest", "history")
_HISTORY = ADAPTATIONS.index("history")
# The places in a game's state: the latest signs as bits, and how many traders' tables are changed.
_SIGNS, _CHANGED = range(2)
# Rewrites remembered per trader. With more, the whole table is copied back.
_REMEMBERED = 16

Indices = NDArray[np.int32]


class Rules(NamedTuple):
    adapt: int
    zeta: float
    f1: float
    f2: float
    alpha: float


class _Rewrites(NamedTuple):
    original: Signs
    # The traders whose tables differ from the original, and where each one's do.
    traders: Indices
    counts: Indices
    histories: Indices
    # Room for one history's entries.
    row: Signs


class Game:
    def __init__(
        self, random: np.random.Generator, agents: int, memory: int, strategies: int, rules: Rules
    ) -> None:
        self._random, self._rules = random, rules
        self.tables = random.integers(0, 2, (2**memory, strategies, agents), np.int8)
        self.tables *= 2
        self.tables -= 1
        # A(t-1), A(t-2) and so on. The game starts from a random history.
        self._recent = random.standard_normal(memory)
        signs = sum(1 << place for place, value in enumerate(self._recent[::-1]) if value > 0)
        self._state = np.array([signs, 0])
        self._scoring = new_scoring(strategies, agents)
        self._rewrites = _Rewrites(
            self.tables.copy() if rules.adapt and rules.f2 < 1 else self.tables,
            np.zeros(agents, np.int32),
            np.zeros(agents, np.int32),
            np.zeros((agents, _REMEMBERED), np.int32),
            self.tables[0].copy(),
        )

    def play(self, count: int) -> tuple[Ints, Ints]:
        """Buyers less sellers in each of the next rounds, and the Omega before each."""
        excess, omega = np.empty(count, np.int64), np.empty(count, np.int64)
        state = (self.tables, self._recent, self._state)
        _play(self._random, self._rules, state, self._rewrites, self._scoring, (excess, omega))
        return excess, omega


@kernel()
def _play(
    random: np.random.Generator,
    rules: Rules,
    state: tuple[Signs, Floats, Ints],
    rewrites: _Rewrites,
    scoring: Scoring,
    out: tuple[Ints, Ints],
) -> None:
    tables, recent, counters = state
    excess, omegas = out
    memory, agents = len(recent), tables.shape[2]
    signs, changed = counters[_SIGNS], counters[_CHANGED]
    for t in range(len(excess)):
        # The latest sign is the highest bit, so the bits spell Omega.
        omega = 2 * signs - ((1 << memory) - 1)
        history = signs
        if rules.zeta > 0:
            history = 0
            for place in range(memory):
                seen = (1 - rules.zeta) * recent[place] + rules.zeta * random.standard_normal()
                history = 2 * history + (seen > 0)
        advice = tables[history]
        if rules.adapt:
            chance = rules.f1
            if rules.adapt == _HISTORY:
                chance = rules.alpha * abs(omega) / (1 << memory)
            if rules.f2 == 1:
                advice = _for_one_round(random, chance, advice, rewrites.row, np.sign(omega))
            else:
                changed = _restore(random, rules.f2, tables, rewrites, changed)
                changed = _rewrite(
                    random, chance, tables, rewrites, changed, history, np.sign(omega)
                )
        total = play_round(advice, scoring)
        excess[t], omegas[t] = total, omega
        signs = (signs >> 1) | ((total > 0) << (memory - 1))
        if rules.zeta > 0:
            for place in range(memory - 1, 0, -1):
                recent[place] = recent[place - 1]
            recent[0] = total / math.sqrt(agents)
    counters[_SIGNS], counters[_CHANGED] = signs, changed


@helper(forceinline=True)
def _skip(random: np.random.Generator, rate: float) -> int:
    """How far it is to the next chosen trader; `rate` is -log(1 - chance)."""
    if rate == math.inf:
        return 1
    return 1 + int(min(random.standard_exponential() / rate, 1e9)) if rate > 0 else 10**9


@helper(forceinline=True)
def _for_one_round(
    random: np.random.Generator, chance: float, entries: Signs, row: Signs, advice: int
) -> Signs:
    """For f2 = 1, where no rewrite outlasts its round: rewrite a copy of this round's entries."""
    for strategy in range(len(row)):
        source, copy = entries[strategy], row[strategy]
        for trader in range(len(copy)):
            copy[trader] = source[trader]
    rate = -np.log1p(-chance)
    trader = _skip(random, rate) - 1
    while trader < row.shape[1]:
        for strategy in range(len(row)):
            row[strategy, trader] = advice
        trader += _skip(random, rate)
    return row


@helper(forceinline=True)
def _restore(
    random: np.random.Generator, chance: float, tables: Signs, rewrites: _Rewrites, changed: int
) -> int:
    """Give some traders their original tables back. Returns how many tables stay changed."""
    rate = -np.log1p(-chance)
    place = changed - _skip(random, rate)
    while place >= 0:
        trader = rewrites.traders[place]
        count = rewrites.counts[trader]
        for k in range(count if count <= _REMEMBERED else len(tables)):
            history = rewrites.histories[trader, k] if count <= _REMEMBERED else k
            for strategy in range(tables.shape[1]):
                tables[history, strategy, trader] = rewrites.original[history, strategy, trader]
        rewrites.counts[trader] = 0
        changed -= 1
        rewrites.traders[place] = rewrites.traders[changed]
        place -= _skip(random, rate)
    return changed


@helper(forceinline=True)
def _rewrite(
    random: np.random.Generator,
    chance: float,
    tables: Signs,
    rewrites: _Rewrites,
    changed: int,
    history: int,
    advice: int,
) -> int:
    """Set some traders' entries for this history. Returns how many tables are now changed."""
    rate = -np.log1p(-chance)
    trader = _skip(random, rate) - 1
    while trader < tables.shape[2]:
        for strategy in range(tables.shape[1]):
            tables[history, strategy, trader] = advice
        count = rewrites.counts[trader]
        if count == 0:
            rewrites.traders[changed] = trader
            changed += 1
        if count < _REMEMBERED:
            rewrites.histories[trader, count] = history
        rewrites.counts[trader] = min(count, _REMEMBERED) + 1
        trader += _skip(random, rate)
    return changed
