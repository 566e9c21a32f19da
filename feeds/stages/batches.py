"""Joining and thinning batches so that skips and notes keep their places among the ticks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.ticks import Batch, Ints, Skip, join


def chain(batches: Sequence[Batch]) -> Batch:
    """Several batches of one feed as one."""
    batches = [batch for batch in batches if not batch.is_blank]
    if len(batches) < 2:
        return batches[0] if batches else Batch()
    starts = np.cumsum([0, *map(len, batches)]).tolist()
    placed = list(zip(starts, batches, strict=False))
    return replace(
        join(batches),
        skip_at=np.concatenate([batch.skip_at + start for start, batch in placed]),
        skip_reason=np.concatenate([batch.skip_reason for batch in batches]),
        notes=tuple((start + at, note) for start, batch in placed for at, note in batch.notes),
    )


def cut(batch: Batch, count: int) -> tuple[Batch, Batch]:
    """As `Batch.split`, but what follows the last tick goes with it."""
    return batch.split(count) if count < len(batch) else (batch, Batch())


def without(batch: Batch, gone: Ints, reason: Skip | None) -> Batch:
    """Remove the ticks with these rising indices. With a reason, they count as skipped."""
    if not len(gone):
        return batch
    if reason:
        batch = with_skips(batch, gone, np.full(len(gone), reason))
    kept = np.ones(len(batch), bool)
    kept[gone] = False
    return replace(
        batch.rows(np.flatnonzero(kept)),
        skip_at=batch.skip_at - np.searchsorted(gone, batch.skip_at),
        skip_reason=batch.skip_reason,
        notes=tuple((at - int(np.searchsorted(gone, at)), note) for at, note in batch.notes),
    )


def with_skips(batch: Batch, at: Ints, reasons: Ints) -> Batch:
    at, reasons = np.append(batch.skip_at, at), np.append(batch.skip_reason, reasons)
    order = np.argsort(at, kind="stable")
    return replace(batch, skip_at=at[order], skip_reason=reasons[order])


def with_notes(batch: Batch, notes: Sequence[tuple[int, str]], first: bool = False) -> Batch:
    """`first` puts them before the batch's own notes at the same tick."""
    if not notes:
        return batch
    every = [*notes, *batch.notes] if first else [*batch.notes, *notes]
    return replace(batch, notes=tuple(sorted(every, key=lambda note: note[0])))
