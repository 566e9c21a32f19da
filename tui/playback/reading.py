"""The jobs of dialogs, which read a source without playing it."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.results.csv_text import printable
from tui.playback.serving import Port
from tui.recipe import Recipe


@dataclass(frozen=True)
class Reading:
    text: str = "Reading…"
    # The recipe, once it has proved to run.
    recipe: Recipe | None = None


def try_out(port: Port, make: Callable[[], Recipe]) -> None:
    recipe = make()
    recipe.try_out(port.stop)
    port.publish(recipe=recipe)


def inspect(port: Port, recipe: Recipe) -> None:
    def report(share: float) -> None:
        port.publish(text=f"Reading… {share:.0%}")

    lines: list[str] = []
    try:
        for line in recipe.inspect(port.stop, report):
            lines.append(printable(line))
    finally:  # What was found before a fault helps to explain it.
        port.publish(text="\n".join(lines))
