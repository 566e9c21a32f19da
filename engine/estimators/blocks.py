"""Sums over consecutive blocks of a stream, from which any statistic can take its errors."""

from collections.abc import Iterator

import numpy as np

from engine.ticks import Floats

MOST_BLOCKS = 64


class Blocks:
    """Sums of the given shape. When the blocks run out, neighbours merge and the length doubles."""

    def __init__(self, shape: tuple[int, ...], length: int = 32) -> None:
        self._sums = np.zeros((MOST_BLOCKS, *shape))
        self.length, self.items = length, 0

    @property
    def current(self) -> Floats:
        """The sums of the block that the next item belongs to, to be added to in place."""
        return self._sums[self.items // self.length]

    def advance(self, count: int) -> None:
        """Count items that have been added to the current block."""
        self.items += count
        if self.items == MOST_BLOCKS * self.length:
            for block in range(MOST_BLOCKS // 2):
                np.add(self._sums[2 * block], self._sums[2 * block + 1], out=self._sums[block])
            self._sums[MOST_BLOCKS // 2 :] = 0
            self.length *= 2

    def parts(self, count: int) -> Iterator[slice]:
        """Cut the next items at the blocks' ends. Each part is to be added to `current` in turn."""
        start = 0
        while start < count:
            size = min(count - start, self.length - self.items % self.length)
            yield slice(start, start + size)
            self.advance(size)
            start += size

    def used(self, uncounted: int = 0) -> Floats:
        """The blocks themselves, not a copy, with room for items that are not counted yet."""
        return self._sums[: max(1, -(-(self.items + uncounted) // self.length))]
