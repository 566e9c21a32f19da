"""Rows of text that change with every frame."""

from textual.content import Content
from textual.widgets import Static

DIM = "$foreground 70%"


class TextRows(Static):
    """As high as its lines are many. Updates only on a change."""

    ALLOW_SELECT = False
    _lines: list[Content] | None = None

    def set_lines(self, lines: list[Content]) -> None:
        before, self._lines = self._lines or [], lines
        if len(before) != len(lines) or not all(map(Content.is_same, before, lines)):
            self.update(Content("\n").join(lines), layout=False)
        if len(lines) != len(before):
            self.styles.height = len(lines)
