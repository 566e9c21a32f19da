"""The views, and the row of tabs that shows which there are."""

from collections.abc import Sequence
from typing import NamedTuple

from textual import events
from textual.content import Content

from tui.screen.text import DIM, TextRows


class Page(NamedTuple):
    """The view that shows the panels whose `page` is this name."""

    name: str
    about: str
    # A few words that are shown to the right of the tabs.
    hint: str = ""
    # If given, the view has its tab even without panels, and says this.
    when_empty: str = ""

    @property
    def title(self) -> str:
        return self.name.capitalize()


CLASSES = Page(
    "classes",
    "C and R for each class of ticks, to see where the response comes from. Press b for the next "
    "way to class them.",
    hint="b: next kind",
    when_empty="Where does the response come from?\n\nPress b to split the ticks into classes: by "
    "how the spread moves, and with further presses by the spread, the hour or the order's size.",
)
# In the order of their keys, from 1. The one that a file lacks comes last, and leaves no gap.
PAGES = (
    Page("main", "How buying and selling persist, and what they do to the price."),
    Page("detail", "The quotes themselves, and how large and how frequent their moves are."),
    Page(
        "timeline",
        "Whether the market stays the same through the run. A click on the plot goes to that "
        "place and pauses; so does enter, once m has brought up the cursor.",
        hint="click to go there",
    ),
    Page(
        "impact",
        "What one buy or sell does to the price. R mixes its effect with that of the similar "
        "orders around it, and the propagator G takes theirs out.",
    ),
    CLASSES,
    Page("model", "What goes on inside the model."),
)


class Tabs(TextRows):
    """One row high, where Textual's own tabs take two and the arrow keys."""

    _page_of_column: Sequence[Page] = ()

    def show(self, pages: list[Page], current: Page) -> None:
        is_roomy = sum(len(page.title) + 4 for page in pages) <= self.app.size.width
        tabs, self._page_of_column = [], list[Page]()
        for page in pages:
            key, is_current = f" {PAGES.index(page) + 1} ", page is current
            title = f"{page.title} " * (is_roomy or is_current)
            if is_current:  # Underlined too, for terminals without colour.
                tabs.append(Content.styled(key + title, "bold underline $background on $primary"))
            else:
                tabs.append(Content.assemble((key, "bold $accent"), (title, DIM)))
            self._page_of_column += [page] * len(key + title)
        room = self.app.size.width - 1 - len(self._page_of_column)
        hint = current.hint.rjust(room) if len(current.hint) < room else ""
        self.set_lines([Content.assemble(*tabs, (hint, "$accent"))])

    async def on_click(self, event: events.Click) -> None:
        if event.x < len(self._page_of_column):
            await self.run_action(f"screen.page({PAGES.index(self._page_of_column[event.x])})")
