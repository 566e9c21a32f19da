"""Make docs/screenshot.png from a real run in a pseudo-terminal: python -m docs.screenshot"""

from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont

from tests.terminal import Terminal

COMMAND = "demo --speed max"
WIDTH, HEIGHT = 12, 24
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def colour(name, default):
    return default if name == "default" else f"#{name}" if len(name) == 6 else name


def paint(screen):
    """A picture of a pyte screen. Dots and blocks are drawn as shapes, as terminals draw them."""
    fonts = [ImageFont.truetype(FONTS / f"DejaVuSansMono{s}.ttf", 20) for s in ("", "-Bold")]
    image = Image.new("RGB", (screen.columns * WIDTH, screen.lines * HEIGHT))
    draw = ImageDraw.Draw(image)
    for row in range(screen.lines):
        for column in range(screen.columns):
            cell, x, y = screen.buffer[row][column], column * WIDTH, row * HEIGHT
            ink, ground = colour(cell.fg, "#d0d0d0"), colour(cell.bg, "#000000")
            if cell.reverse:
                ink, ground = ground, ink
            right, bottom, code = x + WIDTH - 1, y + HEIGHT - 1, ord(cell.data[:1] or " ")
            draw.rectangle((x, y, right, bottom), ground)
            if 0x2800 <= code <= 0x28FF:
                for bit, (across, down) in enumerate(BRAILLE_DOTS):
                    if code >> bit & 1:
                        draw.circle((x + 3 + 6 * across, y + 3 + 6 * down), 1.8, ink)
            elif 0x2581 <= code <= 0x2588:
                draw.rectangle((x, y + HEIGHT - 3 * (code - 0x2580), right, bottom), ink)
            elif code == 0x2580:
                draw.rectangle((x, y, right, y + HEIGHT // 2 - 1), ink)
            else:
                draw.text((x, y), cell.data, ink, fonts[cell.bold and code < 0x2500])
    return image


if __name__ == "__main__":
    with Terminal(*COMMAND.split(), size=(132, 42)) as terminal:
        terminal.wait_for("FINISHED")
        while terminal.read(0.5):
            pass
        terminal.text()
        paint(terminal.screen).save(Path(__file__).with_name("screenshot.png"), optimize=True)
