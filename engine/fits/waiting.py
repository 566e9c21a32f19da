"""Exponential and Mittag-Leffler laws, fitted to binned waits by maximum likelihood.

The chance of waiting longer than t is E_beta(-(t / scale)^beta), which is exp(-t / scale) at
beta = 1 and has a power-law tail below.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.ticks import Floats, Ints

_LOWEST_BETA = 0.1
_CLASSES_PER_OCTAVE = 2
_FEWEST_WAITS = 10


@dataclass(frozen=True)
class WaitingLaw:
    scale: float = math.nan
    beta: float = math.nan

    def survival(self, waits: Floats) -> Floats:
        scaled = waits / self.scale
        if not self.beta < 1:
            return np.exp(-scaled)
        # The law is a mixture of exponentials with rates (sin(a u) / sin(a (1 - u)))^(1 / beta),
        # for u uniform and a = pi beta. In logit(u) the trapezoid rule converges geometrically.
        logit = np.arange(-24, 24, 0.5 * self.beta)
        share, rest = 1 / (1 + np.exp(-logit)), 1 / (1 + np.exp(logit))
        angle = math.pi * self.beta
        rates = (np.sin(angle * share) / np.sin(angle * rest)) ** (1 / self.beta)
        weights = share * rest / np.sum(share * rest)
        return np.sum(np.exp(-np.minimum(np.outer(scaled, rates), 700)) * weights, axis=1)

    def probability(self, low: Floats, high: Floats) -> Floats:
        return np.maximum(self.survival(low) - self.survival(high), 0)


def fit_waiting(low: Floats, high: Floats, counts: Ints) -> tuple[WaitingLaw, WaitingLaw]:
    """The best exponential and Mittag-Leffler laws for waits counted in [low, high)."""
    if len(counts) < 2 or counts.sum() < _FEWEST_WAITS:
        return WaitingLaw(), WaitingLaw()
    # Merge neighbours into classes that widen geometrically, which loses next to nothing.
    group = np.floor(np.log2(high) * _CLASSES_PER_OCTAVE)
    firsts = np.flatnonzero(np.diff(group, prepend=-np.inf))
    lasts = np.append(firsts[1:], len(counts)) - 1
    classes = (low[firsts], high[lasts], np.add.reduceat(counts, firsts) / counts.sum())
    middle = (low + high) / 2
    mean = float(np.average(middle, weights=counts))
    median = float(middle[np.searchsorted(np.cumsum(counts), counts.sum() / 2)])

    def exponential(point: Floats) -> float:
        # In logs, since one weekend is enough to make its probability underflow.
        start, end, shares = classes
        rate = math.exp(-point[0])
        return float(np.sum(shares * (rate * start - np.log(-np.expm1(rate * (start - end))))))

    def mittag_leffler(point: Floats) -> float:
        start, end, shares = classes
        chances = _law(point).probability(start, end)
        return float(-np.sum(shares * np.log(chances + 1e-300)))

    plain = _minimise(exponential, np.array([math.log(mean)]))
    heavy = _minimise(mittag_leffler, np.array([math.log(median), 1.0]))
    simple = WaitingLaw(math.exp(plain[0]), 1.0)
    return simple, _law(heavy) if mittag_leffler(heavy) < exponential(plain) else simple


def _law(point: Floats) -> WaitingLaw:
    """The law at a point of the plane: log scale, and a logit that keeps beta in its range."""
    beta = _LOWEST_BETA + (1 - _LOWEST_BETA) / (1 + math.exp(-point[1]))
    return WaitingLaw(math.exp(point[0]), beta)


def _minimise(loss: Callable[[Floats], float], point: Floats) -> Floats:
    """Damped Newton steps. Importing scipy.optimize would take longer than most whole runs."""
    nudges = np.eye(len(point)) * 1e-3
    value = loss(point)
    for _ in range(40):
        up = np.array([loss(point + nudge) for nudge in nudges])
        down = np.array([loss(point - nudge) for nudge in nudges])
        curvature = np.diag(up - 2 * value + down)
        if len(point) == 2:
            curvature[0, 1] = curvature[1, 0] = loss(point + nudges.sum(axis=0)) - up.sum() + value
        sizes, axes = np.linalg.eigh(curvature)
        step = -1e-3 * axes @ (axes.T @ (up - down) / 2 / np.maximum(np.abs(sizes), 1e-16))
        step /= max(1.0, np.abs(step).max() / 2)
        for _ in range(12):
            if (lower := loss(point + step)) < value:
                break
            step /= 2
        else:
            break
        point, value, gain = point + step, lower, value - lower
        if gain < 1e-9:
            break
    return point
