"""`datui inspect`: what was detected in a file, its first ticks, and its health."""

from engine.results.csv_text import printable
from feeds.files.health import examine
from feeds.files.health_report import report_lines
from tui.console.exit_codes import INTERRUPTED
from tui.console.messages import interruption, progress_bar, tell
from tui.recipe import Replay


def run_inspect(recipe: Replay) -> int:
    feed = recipe.feed()
    with interruption() as stop, progress_bar(feed.source.name) as report:
        health = examine(feed, stop, lambda share, ticks: report(share, f"{ticks:,} ticks"))
    if health.layouts:
        print("\n".join(map(printable, report_lines(feed, health))))
    if health.failure:
        raise health.failure
    if stop.is_set():
        tell("Stopped before the end of the input.")
        return INTERRUPTED
    return 0
