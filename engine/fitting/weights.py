"""How far a file's moments may lie from the model's by chance, and what follows from that."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass

import numpy as np

from engine.ticks import Floats

# No moment counts as known more closely than this. A constant spread would otherwise be exact.
_FINEST = 1e-4


@dataclass(frozen=True)
class Scatter:
    """A covariance of the moments, and the degrees of freedom of the sample that gave it."""

    covariance: Floats
    freedom: float


def scatter_of_games(moments: Floats, within: Floats, averaged: int) -> list[Scatter]:
    """What games add to a file's own errors, from their moments and some of their covariances.

    Games differ by the luck of their rounds, which the file's blocks measure already, and by
    what each keeps for good, such as its tables. Only the second is added, and the error of the
    mean of the `averaged` games that stand for the model.
    """
    # A game whose rounded price never moved has no moments.
    moments = moments[np.isfinite(moments).all(axis=1)]
    if len(moments) < 2:
        return []
    between = np.cov(moments, rowvar=False)
    root = _root(np.nan_to_num(within).mean(axis=0))
    ratios, directions = np.linalg.eigh(_whitened(between, root))
    lasting = root @ directions * np.sqrt(np.maximum(ratios - 1, 0))
    return [Scatter(lasting @ lasting.T + between / averaged, len(moments) - 1)]


class Weights:
    """The sum of some estimated covariances. Their own noise widens errors and p-values."""

    def __init__(self, *parts: Scatter) -> None:
        self._root = _root(np.sum([part.covariance for part in parts], axis=0))
        self.errors: Floats = np.linalg.norm(self._root, axis=1)
        # Krishnamoorthy and Yu's degrees of freedom for a sum of sample covariances.
        shares = [(_whitened(part.covariance, self._root), part.freedom) for part in parts]
        noise = sum((np.sum(share**2) + np.trace(share) ** 2) / n for share, n in shares)
        size = len(self.errors)
        self._freedom = max(size * (size + 1) / float(noise), size + 2)
        self._divisor = self._root

    def diagonal(self, at_most: Floats) -> Weights:
        """Weights for a model that is wrong: each moment counts by its own error alone.

        The full weights would give up a well known moment, such as the spread, for a small gain
        in some combination of others that the file knows better still. Each error is capped by
        `at_most`, so that chosen moments give way last.
        """
        weights = copy.copy(self)
        weights._divisor = np.diag(np.minimum(self.errors, at_most))
        return weights

    def standardised(self, gaps: Floats) -> Floats:
        """Gaps with a variance of 1, and by the full weights independent. Rows are moments."""
        return np.asarray(np.linalg.solve(self._divisor, gaps), float)

    def chi2(self, gaps: Floats) -> float:
        return float(np.sum(self.standardised(gaps) ** 2))

    def p_value(self, chi2: float, dof: int) -> float:
        """Hotelling's T-squared law, which tends to the chi-squared as the covariance firms up."""
        from scipy.special import fdtrc

        spare = self._freedom - dof + 1
        return float(fdtrc(dof, spare, chi2 * spare / (dof * self._freedom)))

    def parameter_errors(self, slopes: Floats) -> Floats:
        """From the slopes of the standardised gaps; infinite for what the gaps do not feel."""
        spare = self._freedom - (slopes.shape[0] - slopes.shape[1])
        widening = math.sqrt(self._freedom * (self._freedom - 1) / (spare * (spare - 1)))
        noise, errors = self.standardised(self._root), []
        for index, own in enumerate(slopes.T):
            others = np.delete(slopes, index, axis=1)
            alone = own - others @ np.linalg.lstsq(others, own)[0]
            pull = float(alone @ alone)
            errors.append(widening * np.linalg.norm(alone @ noise) / pull if pull else math.inf)
        return np.array(errors)


def _root(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.cholesky(covariance + _FINEST**2 * np.eye(len(covariance))), float)


def _whitened(covariance: Floats, root: Floats) -> Floats:
    return np.linalg.solve(root, np.linalg.solve(root, covariance).T)
