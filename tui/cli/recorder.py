"""`datui recorder`: hand over the program that records ticks in MetaTrader."""

import os
from pathlib import Path

import click

import feeds
from engine.errors import InputError
from engine.results.csv_text import printable
from engine.results.folder import WHY_KEPT, unused
from tui.console.messages import tell

_NAMES = ("TickRecorder.mq4", "TickRecorder.mq5")
_STEPS = r"""Wrote TickRecorder.mq4 and TickRecorder.mq5 in {out}

1. In MetaTrader choose File > Open Data Folder. Copy TickRecorder.mq4 to MQL4\Experts,
   or TickRecorder.mq5 to MQL5\Experts.
2. Open it there in MetaEditor, and press F7 to compile it.
3. Drag TickRecorder from the Navigator's Expert Advisors onto a chart of each symbol to record.
   It never trades, and needs no permission to.
4. Watch the ticks arrive, with your symbol in place of USDJPY:

   datui replay "{data}\MetaQuotes\Terminal\Common\Files\datui\USDJPY" --follow

The recorder has been tested against a stand-in for MetaTrader, not in MetaTrader itself."""


@click.command()
@click.option("--out", metavar="DIR", required=True, help="Folder for the two source files.")
def recorder(out: str) -> int:
    """Write a tick recorder for MetaTrader 4 and 5."""
    source = (Path(feeds.__file__).parent / "TickRecorder.mql").read_text(encoding="ascii")
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
        for name in _NAMES:
            _write(Path(out, name), source.replace("\n", "\r\n").encode())
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error.strerror}. Choose another folder with --out."
        ) from None
    # Spelled out where it is known, since PowerShell does not expand %APPDATA%.
    data = os.environ.get("APPDATA", "%APPDATA%")
    print(_STEPS.format(out=printable(out), data=printable(data)))
    return 0


def _write(path: Path, content: bytes) -> None:
    if path.is_file() and path.read_bytes() == content:
        return
    if os.path.lexists(path):
        tell(f"Kept the earlier {path} as {path.rename(unused(path, 'kept')).name}, {WHY_KEPT}.")
    path.write_bytes(content)
