"""The result in words and numbers: the verdict below the plots, and the column beside them."""

import re
import textwrap

from textual.content import Content

from engine.results.csv_text import printable
from engine.results.headline import headline_numbers
from engine.results.snapshot import Snapshot
from engine.results.summary import Summary
from engine.results.verdict import verdict
from feeds.stages.orders import in_words
from tui.drawing.glyphs import Glyphs
from tui.plots.description import View
from tui.screen.text import DIM, TextRows
from tui.words import skipped_rows

# The status, the tabs, the footer and one small panel come before a long verdict.
_ROWS_FOR_THE_REST = 9
# Inside the border and padding of the width in style.tcss.
_NUMBERS_WIDTH = 34


def warnings_of(view: View) -> list[str]:
    """Those of the run in front, and then those of each overlay under its name."""
    others = [f"{run.label}: {note}" for run in view.runs[1:] for note in run.snapshot.notes]
    return [*view.main.notes, *others]


class Verdict(TextRows):
    """While the words change it keeps the rows it once needed, so that the plots do not jump."""

    _rows, _room = 1, (0, 0)

    def show(self, view: View | None, glyphs: Glyphs, is_changing: bool = True) -> None:
        width, height = room = self.app.size
        width, most_rows = max(width - 2, 1), max(height - _ROWS_FOR_THE_REST, 1)
        lines = _wrapped(view.main.summary, width, glyphs) if view else []
        self._rows = max(len(lines), self._rows if is_changing and room == self._room else 1)
        self._room = room
        lines += [Content("")] * (self._rows - len(lines))
        if warnings := warnings_of(view) if view else []:
            count = f"{len(warnings)} warning{'s' * (len(warnings) > 1)} (i): "
            first = glyphs.spell(printable(warnings[0]))
            line = Content.assemble((count, "bold $warning"), (first, "$warning"))
            lines[most_rows - 1 :] = [line.truncate(width, ellipsis=True)]
        self.set_lines(lines[:most_rows])

    async def on_click(self) -> None:
        await self.run_action("screen.report")


def _wrapped(summary: Summary, width: int, glyphs: Glyphs) -> list[Content]:
    if not summary.ticks:
        return []
    # No row may end inside "p < 0.01" or "3 ± 1%".
    bound = re.sub(r" ([<=±]|\+-) ", r"_\1_", glyphs.spell(" ".join(verdict(summary))))
    return [Content(row.replace("_", " ")) for row in textwrap.wrap(bound, width)]


class Numbers(TextRows):
    BORDER_TITLE = "Numbers"

    def show(self, snapshot: Snapshot, glyphs: Glyphs) -> None:
        summary = snapshot.summary
        rows = headline_numbers(snapshot)
        if not summary.from_model:
            rows += [
                ("from", summary.start or "no times"),
                ("rows", f"{summary.rows:,}"),
                ("left out", skipped_rows(summary) or "none"),
                ("pauses", f"{summary.long_pauses:,} over an hour"),
                ("trades", in_words(summary.extra)),
            ]
        settings = [
            (name.replace("_", "-"), printable(str(value)))
            for name, value in summary.parameters.items()
            if name != "paths" and value is not None and value is not False
        ]
        lines = _table([(name, glyphs.spell(text)) for name, text in rows])
        self.set_lines([*lines, Content(""), Content.styled("Settings", "bold"), *_table(settings)])


def _table(rows: list[tuple[str, str]]) -> list[Content]:
    """Each part of a value, between its commas, has a line or more to itself."""
    indent = max((len(name) for name, _ in rows), default=0) + 1
    room, lines = max(_NUMBERS_WIDTH - indent, 8), []
    for name, text in rows:
        pieces = [piece for part in text.split(", ") for piece in textwrap.wrap(part, room)]
        for index, piece in enumerate(pieces):
            lines.append(Content.assemble((f"{name * (not index):<{indent}}", DIM), piece))
    return lines
