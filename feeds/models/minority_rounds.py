"""The rounds of the minority game, compiled.

Tables are laid out [history][strategy][trader] in int8 and scores are whole numbers, in units of
1 / N, so that a round is a few vectorised passes over the traders.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.compiled import helper, kernel
from engine.ticks import Floats, Ints, Signs

ADAPTATIONS = ("none", "latest", "history")
_HISTORY = ADAPTATIONS.index("history")
_SIGNS, _CHANGED = range(2)
# Rewrites remembered per trader. With more, the whole table is copied back.
_REMEMBERED = 16
_SCORE_LIMIT = 1 << 30

Leads = NDArray[np.int32]


class Rules(NamedTuple):
    adapt: int
    zeta: float
    f1: float
    f2: float
    alpha: float


class _Rewrites(NamedTuple):
    original: Signs
    # The traders whose tables differ from the original, and where each one's do.
    traders: Leads
    counts: Leads
    histories: Leads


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
        self.scores = np.zeros((strategies, agents), np.int64)
        self._rewrites = _Rewrites(
            self.tables.copy() if rules.adapt else self.tables,
            np.zeros(agents, np.int32),
            np.zeros(agents, np.int32),
            np.zeros((agents, _REMEMBERED), np.int32),
        )

    def play(self, count: int) -> tuple[Ints, Ints]:
        """Buyers less sellers in each of the next rounds, and the Omega before each."""
        excess, omega = np.empty(count, np.int64), np.empty(count, np.int64)
        # Scores grow without bound, but 32 bits are twice as fast. So the kernel works on each
        # score's distance from its trader's best, cut off where it cannot matter in these rounds.
        stretch = max(1, _SCORE_LIMIT // (4 * self.scores.shape[1]))
        for start in range(0, count, stretch):
            before = np.maximum(self.scores - self.scores.max(axis=0), -_SCORE_LIMIT)
            leads = before.astype(np.int32)
            out = (excess[start : start + stretch], omega[start : start + stretch])
            work = (leads, np.empty_like(leads[0]), np.empty_like(leads[0]))
            state = (self.tables, self._recent, self._state)
            _play(self._random, self._rules, state, self._rewrites, work, out)
            self.scores += leads - before
        return excess, omega


@kernel(_nrt=True)
def _play(
    random: np.random.Generator,
    rules: Rules,
    state: tuple[Signs, Floats, Ints],
    rewrites: _Rewrites,
    work: tuple[Leads, Leads, Leads],
    out: tuple[Ints, Ints],
) -> None:
    tables, recent, counters = state
    leads, best, decisions = work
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
        if rules.adapt:
            chance = rules.f1
            if rules.adapt == _HISTORY:
                chance = rules.alpha * abs(omega) / (1 << memory)
            changed = _restore(random, rules.f2, tables, rewrites, changed)
            changed = _rewrite(random, chance, tables, rewrites, changed, history, np.sign(omega))
        if tables.shape[1] == 2:
            total = _round_of_two(tables, history, leads)
        else:
            total = _round_of_many(tables, history, leads, best, decisions)
        excess[t], omegas[t] = total, omega
        signs = (signs >> 1) | ((total > 0) << (memory - 1))
        if rules.zeta > 0:
            for place in range(memory - 1, 0, -1):
                recent[place] = recent[place - 1]
            recent[0] = total / math.sqrt(agents)
    counters[_SIGNS], counters[_CHANGED] = signs, changed


@helper()
def _round_of_two(tables: Signs, history: int, leads: Leads) -> int:
    """With two strategies only their difference matters, so the second's score stands still."""
    first, second, score, rival = tables[history, 0], tables[history, 1], leads[0], leads[1]
    total = np.int32(0)
    for i in range(len(first)):
        one, other = first[i], second[i]
        total = np.int32(total + (one if score[i] >= rival[i] else other))
    for i in range(len(first)):
        score[i] -= (first[i] - second[i]) * total
    return int(total)


@helper()
def _round_of_many(tables: Signs, history: int, leads: Leads, best: Leads, decisions: Leads) -> int:
    for strategy in range(len(leads)):
        advice, score = tables[history, strategy], leads[strategy]
        for i in range(len(best)):
            new, new_score, old, old_score = advice[i], score[i], decisions[i], best[i]
            better = (strategy == 0) | (new_score > old_score)
            decisions[i] = new if better else old
            best[i] = new_score if better else old_score
    total = np.int32(0)
    for i in range(len(best)):
        total = np.int32(total + decisions[i])
    for strategy in range(len(leads)):
        advice, score = tables[history, strategy], leads[strategy]
        for i in range(len(best)):
            score[i] -= advice[i] * total
    return int(total)


@helper()
def _skip(random: np.random.Generator, rate: float) -> int:
    """How far it is to the next chosen trader; `rate` is -log(1 - chance)."""
    if rate == math.inf:
        return 1
    return 1 + int(min(random.standard_exponential() / rate, 1e9)) if rate > 0 else 10**9


@helper()
def _restore(
    random: np.random.Generator, chance: float, tables: Signs, rewrites: _Rewrites, changed: int
) -> int:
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


@helper()
def _rewrite(
    random: np.random.Generator,
    chance: float,
    tables: Signs,
    rewrites: _Rewrites,
    changed: int,
    history: int,
    advice: int,
) -> int:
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
