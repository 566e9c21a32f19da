"""A test of many correlated estimates at once, which allows for picking the most extreme.

If an estimate's true value is zero, each group (a block, or a trial) is as likely to pull it up
as down. So the p-value is the share of random sign flips of whole groups that give as large a
standardised sum, in any column, as the one seen. Flipping whole groups keeps the correlation
between columns. Standardising by the groups' raw squares, which no flip changes, keeps the test
honest with few groups, where a bootstrap rejects too often. Where blocks drift together, the sum
that is seen is standardised by a scatter that is widened as an error would be.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from engine.ticks import Floats

_FLIPS = 1999


def flip_test(pulls: Floats, widening: Floats, upwards_only: bool = False) -> float:
    """The p-value that every column of `pulls`, which has a row for each group, has mean zero."""
    size = np.sqrt(np.sum(pulls**2, axis=0))
    if not size.any():
        return 1.0
    standard = pulls[:, size > 0] / size[size > 0]
    # The part of the raw squares that comes from the mean is no scatter, and is not widened.
    sums = standard.sum(axis=0) if upwards_only else np.abs(standard.sum(axis=0))
    own = sums**2 / len(pulls)
    seen = np.max(sums / np.sqrt(own + (1 - own) * widening[size > 0] ** 2))
    totals = standard.T.astype(np.float32) @ flips(len(pulls))
    largest = (totals if upwards_only else np.abs(totals, out=totals)).max(axis=0)
    return float(np.mean(largest >= min(seen, largest[0]) - 1e-5))


def flips(groups: int) -> NDArray[np.float32]:
    """Columns of signs, the first all +1. Fixed, so that the same data gives the same p."""
    return _flip_table(max(groups, 64))[:groups]


@functools.lru_cache(maxsize=2)
def _flip_table(groups: int) -> NDArray[np.float32]:
    signs = np.random.default_rng(0).integers(0, 2, (groups, _FLIPS + 1)) * 2.0 - 1
    signs[:, 0] = 1
    return signs.astype(np.float32)
