"""The border around a plot, with its title above and its findings below."""

from collections.abc import Sequence

from rich.cells import cell_len

from tui.drawing.glyphs import Glyphs
from tui.drawing.grid import TextSpan

BORDER, FOCUS, PLAIN, TITLE = "border", "focus", "plain", "text"


def framed(
    rows: list[list[TextSpan]],
    width: int,
    title: str,
    captions: Sequence[str],
    focused: bool,
    glyphs: Glyphs,
) -> list[list[TextSpan]]:
    """`rows` are `width` wide, and the result two cells wider and higher."""
    frames = ("++++-|", "++++=|") if glyphs.ascii else ("╭╮╰╯─│", "┏┓┗┛━┃")
    top_left, top_right, bottom_left, bottom_right, across, down = list(frames[focused])
    ink, spell = FOCUS if focused else BORDER, glyphs.spell
    parts = list(map(spell, captions))
    while len(parts) > 1 and len(" · ".join(parts)) > width - 4:
        parts.pop()
    above, below = (_padded(text, width - 2) for text in (spell(title), spell(" · ").join(parts)))
    lead = across * min(width, 1)
    rest_above, rest_below = (across * (width - len(lead + text)) for text in (above, below))
    top = [
        (top_left + lead, ink),
        (above, FOCUS if focused else TITLE),
        (rest_above + top_right, ink),
    ]
    bottom = [(bottom_left + rest_below, ink), (below, PLAIN), (lead + bottom_right, ink)]
    side = (down, ink, False)
    first, last = ([(text, its_ink, False) for text, its_ink in edge] for edge in (top, bottom))
    return [first, *([side, *row, side] for row in rows), last]


def _padded(text: str, room: int) -> str:
    text = "".join(char if cell_len(char) == 1 else "?" for char in text)
    if not text or room < 4:
        return ""
    return f" {text} " if len(text) + 2 <= room else f" {text[: room - 3]}… "
