"""All that a person touches: the command line, the screen and the figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from matplotlib.figure import Figure

    from engine import Result

__all__ = ["plot"]


def plot(*results: Result | Mapping[str, Result], panels: str | Sequence[str] = ()) -> Figure:
    """The four main plots of a result as a matplotlib figure. Several results are overlaid.

    A result is named by its source, or by its key in a dict. `panels` picks other plots by name,
    such as "lambda" or ["returns", "timeline"].
    """
    from tui.export import figure_of_results

    return figure_of_results(results, [panels] if isinstance(panels, str) else panels)
