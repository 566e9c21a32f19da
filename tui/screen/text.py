"""Rows of text that change with every frame."""

from textual.content import Content
from textual.widgets import Static

DIM = "$foreground 70%"


class TextRows(Static):
    """A text with one row for each of its lines, which is redrawn only when a line changes."""

    ALLOW_SELECT = False
    _lines: list[Content] | None = None

    def set_lines(self, lines: list[Content]) -> None:
        before, self._lines = self._lines or [], lines
        if len(before) != len(lines) or not all(map(Content.is_same, before, lines)):
            self.update(Content("\n").join(lines), layout=False)
        if len(lines) != len(before):
            self.styles.height = len(lines)
