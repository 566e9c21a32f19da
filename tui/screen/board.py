"""The grid of panels: which are shown, and what they all draw."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import Grid
from textual.message import Message
from textual.widgets import Static

from engine.results.snapshot import Snapshot
from tui.drawing.glyphs import Glyphs
from tui.plots import KINDS
from tui.plots.description import PanelKind, View
from tui.screen.panel import Panel
from tui.screen.views import PAGES, Page

# In less room than this, four panels would show nothing, so the focused one gets it all.
_LEAST_FOR_FOUR = (44, 12)


class Board(Grid):
    class Turned(Message):
        """Sent when the view, or the set of views that have tabs, may have changed."""

    def __init__(self, kinds: Sequence[PanelKind] = KINDS) -> None:
        super().__init__()
        self.page = PAGES[0]
        self.maximised = False
        self.panels = [Panel(kind) for kind in kinds]
        self.current = self.panels[0]
        self.shown: list[Panel] = []
        # Until there is a snapshot, nothing tells which panels apply.
        self._available = self.panels[:4]
        self._content: tuple[View | None, Glyphs, object] = (None, Glyphs(), None)
        self._placeholder = Static(id="placeholder")

    @property
    def pages(self) -> list[Page]:
        return [page for page in PAGES if page is self.page or self._has_tab(page)]

    def compose(self) -> ComposeResult:
        yield from self.panels
        yield self._placeholder

    def on_mount(self) -> None:
        self._arrange()

    def on_resize(self) -> None:
        self._arrange()

    def on_panel_clicked(self, message: Panel.Clicked) -> None:
        self.current = message.panel
        self.maximise(not self.maximised)

    def show(self, view: View | None, glyphs: Glyphs, epoch: object) -> None:
        self._content = (view, glyphs, epoch)
        if view:
            self._offer(view.main)
        for panel in self.shown:
            panel.show(view, glyphs, epoch)

    def turn_to(self, page: Page) -> None:
        self.page, self.maximised = page, self.maximised and page is self.page
        if (panels := self._on(page)) and self.current not in panels:
            self.current = panels[0]
        self._arrange()
        self.post_message(self.Turned())

    def focus_next_panel(self, by: int) -> None:
        if panels := self._on(self.page):
            self.current = panels[(panels.index(self.current) + by) % len(panels)]
            self._arrange()

    def maximise(self, on: bool) -> None:
        self.maximised = on
        self._arrange()

    def _offer(self, snapshot: Snapshot) -> None:
        available = [panel for panel in self.panels if panel.kind.applies(snapshot)]
        changed, self._available = available != self._available, available
        # A run that starts again has no tables at first, which is no reason to leave its view.
        if snapshot.summary.ticks and not self._has_tab(self.page):
            self.turn_to(PAGES[0])
        elif changed:
            self.turn_to(self.page)

    def _has_tab(self, page: Page) -> bool:
        return bool(page.when_empty or self._on(page))

    def _on(self, page: Page) -> list[Panel]:
        return [panel for panel in self._available if panel.kind.page == page.name]

    def _arrange(self) -> None:
        width, height = self.size
        cramped = 0 < width < _LEAST_FOR_FOUR[0] or 0 < height < _LEAST_FOR_FOUR[1]
        panels = self._on(self.page)
        shown = self.shown = [self.current] if panels and (self.maximised or cramped) else panels
        columns = self.styles.grid_size_columns = 2 if len(shown) > 2 else 1
        self.styles.grid_size_rows = max(-(-len(shown) // columns), 1)
        self._placeholder.display = not shown
        if not shown:
            self._placeholder.update(self.page.when_empty)
        for panel in self.panels:
            panel.display = panel in shown
            panel.cursor = (panel.cursor or 0) if self.maximised and panel.display else None
            panel.is_current = panel is self.current
        for panel in shown:
            # If the number of panels is odd, the first takes the whole top row.
            panel.styles.column_span = columns if panel is shown[0] and len(shown) % 2 else 1
            panel.show(*self._content)
