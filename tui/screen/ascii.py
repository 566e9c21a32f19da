"""ASCII mode for all that Textual draws: borders, the footer and dialogs."""

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

_STAND_INS = {
    **dict.fromkeys("─━═▔▁▄▀╸╺", "-"),
    **dict.fromkeys("│┃║▏▕▊▎▌▐·", "|"),
    **dict.fromkeys("╭╮╰╯┌┐└┘┏┓┗┛╔╗╚╝", "+"),
    **dict.fromkeys("█▂▃▅▆▇", "#"),
    **dict(zip("←→↑↓…⏎▼▲", "<>^v~<v^", strict=True)),
}


class AsciiFilter(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [
            segment if segment.text.isascii() else segment._replace(text=_plain(segment.text))
            for segment in segments
        ]


def _plain(text: str) -> str:
    return "".join(c if c.isascii() else _STAND_INS.get(c, "?" * cell_len(c)) for c in text)
