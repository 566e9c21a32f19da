"""Exponential and Mittag-Leffler laws, fitted to binned waits by maximum likelihood.

The chance of waiting longer than t is E_beta(-(t / scale)^beta), which is exp(-t / scale) at
beta = 1 and has a power-law tail below.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.machine.compiled import kernel
from engine.ticks import Floats, Ints

_LOWEST_BETA = 0.1
_CLASSES_PER_OCTAVE = 2
_FEWEST_WAITS = 10
_FAINT_TAIL = 9.0  # The logit of beta = 0.9999.


class WaitingLaw(NamedTuple):
    scale: float = math.nan
    beta: float = math.nan

    def probability(self, low: Floats, high: Floats) -> Floats:
        """The chance of a wait from `low` up to `high`."""
        start, width = low / self.scale, (high - low) / self.scale
        if not self.beta < 1:
            return np.exp(-start) * -np.expm1(-width)
        chances = np.zeros(len(low))
        _add_mixture(start, width, self.beta, chances)
        return chances


@kernel()
def _add_mixture(start: Floats, width: Floats, beta: float, chances: Floats) -> None:
    # The law is a mixture of exponentials with rates (sin(a u) / sin(a (1 - u)))^(1 / beta), for
    # u uniform and a = pi beta. In logit(u) the trapezoid rule converges geometrically.
    angle, step = math.pi * beta, 0.5 * beta
    for node in range(-int(24 / step), int(24 / step) + 1):
        odds = math.exp(node * step)
        share, rest = odds / (1 + odds), 1 / (1 + odds)
        rate = (math.sin(angle * share) / math.sin(angle * rest)) ** (1 / beta)
        for i in range(len(start)):
            if rate * start[i] < 700:
                within = math.exp(-rate * start[i]) * -math.expm1(-rate * width[i])
                chances[i] += step * share * rest * within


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
    simple, least = WaitingLaw(math.exp(plain[0]), 1.0), exponential(plain)
    # If even a faint tail fits worse than none, the best beta is 1, which no search would reach.
    if mittag_leffler(np.array([plain[0], _FAINT_TAIL])) > least:
        return simple, simple
    heavy = _minimise(mittag_leffler, np.array([math.log(median), 1.0]))
    return simple, _law(heavy) if mittag_leffler(heavy) < least else simple


def _law(point: Floats) -> WaitingLaw:
    """The law at a point of the plane: log scale, and a logit that keeps beta in its range."""
    beta = _LOWEST_BETA + (1 - _LOWEST_BETA) / (1 + math.exp(-point[1]))
    return WaitingLaw(math.exp(point[0]), beta)


def _minimise(loss: Callable[[Floats], float], point: Floats) -> Floats:
    """Damped Newton steps.

    SciPy's optimiser is not used, because every run fits waits: importing it was measured to take
    over twice as long as importing NumPy and numba together, which would double a short run.
    """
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
        if gain < 1e-10:
            break
    return point
