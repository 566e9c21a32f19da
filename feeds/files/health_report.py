"""A file's health in words: what was detected, its first ticks, and its faults."""

from collections.abc import Iterator

from engine.ticks import PRICE_SCALE, SECOND, time_text
from feeds.files.clean.labels import listing
from feeds.files.feed import RowFeed
from feeds.files.health import Anomaly, Health
from feeds.stages.orders import in_words


def _row(name: str, text: str) -> str:
    return f"  {name:<14}{text}"


def report_lines(feed: RowFeed, health: Health) -> Iterator[str]:
    """The report. It quotes the file as it stands, so the caller must make it printable."""
    for origin in health.layouts:
        yield origin.name + (f" (of {len(feed.files):,} files)" if len(feed.files) > 1 else "")
        yield from (_row(name, fact) for name, fact in origin.facts.items())
        if origin.remark:
            yield _row("says", origin.remark)
    yield _row("symbols", listing(feed.cleaner.symbols.counts) or "none named")
    if feed.cleaner.venues.counts:
        yield _row("venues", listing(feed.cleaner.venues.counts))
    if health.summary.ticks:
        yield _row("digits", str(health.digits))
        yield from _first_ticks(health, feed.source.has_clock)
        yield from _health(health, feed.source.has_clock)
    if health.notes:
        yield from ["", "Notes", *(f"  {note}" for note in health.notes)]


def _price(value: int, digits: int) -> str:
    whole, fraction = divmod(int(value), PRICE_SCALE)
    return f"{whole}.{fraction:09d}"[: len(str(whole)) + 1 + digits].rstrip(".")


def _first_ticks(health: Health, has_clock: bool) -> Iterator[str]:
    yield from ["", "First ticks"]
    for time, bid, ask in zip(health.first.time, health.first.bid, health.first.ask, strict=True):
        moment = f"{time_text(time)}  " if has_clock else ""
        yield f"  {moment}bid {_price(bid, health.digits)}  ask {_price(ask, health.digits)}"


def _health(health: Health, has_clock: bool) -> Iterator[str]:
    summary = health.summary
    yield from ["", "Health"]
    if has_clock:
        first, last = int(health.first.time[0]), int(health.last.time[0])
        yield _row("span", f"{time_text(first)} to {time_text(last)} ({_length(last - first)})")
    yield _row("rows", f"{summary.rows:,}")
    yield _row("ticks", f"{summary.ticks:,}, of which {health.unmoved:,} leave the mid unmoved")
    if trades := in_words(summary.extra):
        yield _row("trades", trades)
    yield _row("bad", f"{summary.skipped_bad:,} rows")
    yield _row("crossed", f"{summary.skipped_crossed:,} rows")
    yield _row("one-sided", f"{summary.skipped_one_sided:,} rows")
    yield _row("filtered", f"{summary.filtered:,} rows")
    if has_clock:
        yield _row("steps back", f"{summary.steps_back:,}")
        yield from (_found(_length(found.size), found, True) for found in health.furthest_back)
        yield _row("long pauses", f"{summary.long_pauses:,} over an hour; the longest pauses:")
        yield from (_found(_length(found.size), found, True) for found in health.longest_pauses)
    yield _row("largest jumps", "of the mid:" if health.largest_jumps else "none")
    for found in health.largest_jumps:
        yield _found(f"{found.signed / (2 * PRICE_SCALE):+.{health.digits + 1}f}", found, has_clock)


def _found(size: str, found: Anomaly, has_clock: bool) -> str:
    return f"    {size:>11} {found.place}" + f", {time_text(found.time)}" * has_clock


def _length(nanoseconds: int) -> str:
    seconds = nanoseconds / SECOND
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if abs(seconds) >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.4g} s"
