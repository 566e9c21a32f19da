"""The status lines above the plots."""

import numpy as np
from textual.content import Content

from engine.errors import describe
from engine.results.csv_text import printable
from engine.results.snapshot import Snapshot
from engine.results.summary import Summary
from tui.drawing.glyphs import Glyphs
from tui.drawing.inks import INKS
from tui.playback.frame import Frame
from tui.plots.description import Series, View
from tui.screen.text import DIM, TextRows
from tui.words import skipped_rows

_STATE_COLOURS = {
    "playing": "$success",
    "finished": "$primary",
    "stored": "$primary",
    "failed": "$error",
}
# A piece of a line: how much it matters when room is short, its text and its style.
Piece = tuple[int, str, str]


class Status(TextRows):
    def show(self, frame: Frame, view: View | None, notices: list[str], glyphs: Glyphs) -> None:
        width = max(self.app.size.width - 2, 1)
        first = _fitted(_first(frame, bool(view and view.normalised), width), width, glyphs)
        lines = [first.truncate(width, ellipsis=True), _fitted(_second(frame), width, glyphs)]
        if frame.failure:
            reason = Content.styled(printable(describe(frame.failure)), "bold $error")
            reason += " Press s to save what is shown." * bool(frame.ticks)
            lines += reason.wrap(width)[:4]
        if notices:
            lines += Content.styled(" ".join(notices), "$accent").wrap(width)[:2]
        if view and len(view.runs) > 2:
            lines.append(_legend(view, width, glyphs, self.app.current_theme.dark))
        self.set_lines(lines)


def _legend(view: View, width: int, glyphs: Glyphs, dark: bool) -> Content:
    """Each run's mark and name in its colour, since a panel has room to name only one or two."""
    room, entries, no_points = max(width // len(view.runs) - 2, 4), [], np.empty(0)
    for run, ink in view.inked():
        mark = glyphs.marker(Series("", no_points, no_points, "points", ink))
        entry = Content.styled(f"{mark} {printable(run.label)}", INKS[ink][not dark])
        entries.append(entry.truncate(room, ellipsis=True))
    return Content("  ").join(entries)


def _first(frame: Frame, normalised: bool, width: int) -> list[Piece]:
    summary = frame.snapshot.summary if frame.snapshot else Summary("", 0)
    label, recipe, room = frame.label, frame.recipe, max(width // 2, 20)
    colour = _STATE_COLOURS.get(frame.state, "$warning")
    skipped = skipped_rows(summary)
    window, by = recipe.settings.window, recipe.settings.by
    return [
        (9, f" {frame.state.upper()} ", f"bold $background on {colour}"),
        (8, label if len(label) <= room else label[: room - 1] + "…", "bold"),
        (5, printable(summary.source) * (frame.state == "stored" and label != summary.source), ""),
        (7, "simulated" if summary.simulated else "", "$secondary"),
        (1, f"seed {summary.seed}" if summary.from_model else "", DIM),
        (3, f"{recipe.trials} trials" if recipe.trials > 1 else "", ""),
        (4, str(frame.pace) * (frame.state != "stored"), DIM),
        (6, f"last {window:,}" if window else "", "$accent"),
        (2, f"by {by}" if by else "", "$accent"),
        (5, f"skipped {skipped}" if skipped else "", "$warning"),
        (2, "normalised" * normalised, "$accent"),
        (2, "recording" * frame.is_recording, "$accent"),
    ]


def _second(frame: Frame) -> list[Piece]:
    if not frame.snapshot or not frame.snapshot.summary.ticks:
        starting = "starting; the very first run also compiles, for some seconds"
        text = {"waiting": "waiting for ticks", "starting": starting}.get(
            frame.state, "no ticks yet"
        )
        return [(1, text, DIM)]
    summary = frame.snapshot.summary
    counted = "sample" if frame.recipe.settings.every else "tick"
    pieces = [
        (3, "" if summary.from_model else (summary.end or "")[:19], DIM),
        (4, _latest_quote(frame.snapshot), ""),
        (6, f"{frame.ticks:,} {counted}{'s' * (frame.ticks != 1)}", "bold"),
        (2, f"{_short(frame.rate)}/s" if frame.rate else "", DIM),
    ]
    if frame.progress is not None:
        done = round(frame.progress * 12)
        pieces.append((5, f"{int(frame.progress * 100)}%", ""))
        pieces.append((1, "━" * done + "─" * (12 - done), "$primary"))
    return pieces


def _latest_quote(snapshot: Snapshot) -> str:
    """Empty for a result of an earlier release that did not store it."""
    if not (latest := snapshot.tables.get("latest")) or not snapshot.summary.point:
        return ""
    bid, ask = latest["bid"][-1], latest["ask"][-1]
    digits = min(len(f"{snapshot.summary.point:.9f}".rstrip("0")) - 2, 9 if bid < 0.1 else 5)
    return f"{bid:.{digits}f} / {ask:.{digits}f}"


def _short(rate: float) -> str:
    if rate >= 999_500:
        return f"{rate / 1e6:.1f}M"
    return f"{rate / 1e3:.1f}k" if rate >= 999.5 else f"{rate:.0f}"


def _fitted(pieces: list[Piece], width: int, glyphs: Glyphs) -> Content:
    pieces = [(rank, glyphs.spell(text), style) for rank, text, style in pieces if text]
    while len(pieces) > 1 and sum(len(text) + 2 for _, text, _ in pieces) - 2 > width:
        pieces.remove(min(pieces))
    return Content("  ").join(Content.styled(text, style) for _, text, style in pieces)
