"""The comparison of several results, as printed text."""

import textwrap

from engine.results.comparison import Cells, Comparison
from engine.results.csv_text import printable
from tui.words import spelled

_WIDTH = 100


def printed_comparison(comparison: Comparison) -> str:
    summaries = comparison.summaries
    seeds = {summary.seed if summary.from_model else None for summary in summaries.values()}
    title = [f"Simulated, seed {seeds.pop()}"] if len(seeds) == 1 and None not in seeds else []
    pooled = comparison.pooled_cells()
    blocks = [
        [*title, *_aligned(comparison.cells())],
        _aligned(pooled) if len(pooled) > 1 else [],
        [textwrap.fill(spelled(sentence), _WIDTH) for sentence in comparison.sentences()],
        [printable(f"{n}: warning: {note}") for n, one in summaries.items() for note in one.notes],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _aligned(cells: Cells) -> list[str]:
    rows = [[spelled(cell) for cell in row] for row in cells]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
