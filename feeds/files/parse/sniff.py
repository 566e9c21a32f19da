"""Hold the first bytes of an input until they show its format and layout, and then parse it."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from engine.errors import InputError
from feeds.files.layout.request import Request
from feeds.files.layout.sample import SAMPLE_ROWS
from feeds.files.parse.decoding import Decoder
from feeds.files.parse.text import SAMPLE_LINES, TextParser, binary_refusal
from feeds.files.rows import NotTicks, Parser, Rows, notice
from feeds.files.vendors.dukascopy import Bi5Parser
from feeds.files.vendors.metatrader import RawParser, refuse_bars

if TYPE_CHECKING:
    from feeds.files.parse.json_parser import JsonParser

_HEAD = 4096
# Without a pause, the first attempt waits for this many bytes, or for a sample's lines.
_FIRST_ATTEMPT = 64 << 10
# With no row yet, more NULs than this are no accident.
_MOST_NULS = 64 << 20
_UNPACK = "Unpack it, or pipe it in: datui replay - reads standard input."
_CONVERT = "Load it in Python, and save it as Parquet or use feeds.from_frame."
_FOREIGN = {
    rb"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!": f"a RAR archive. {_UNPACK}",
    rb"(?s).{257}ustar": "a tar archive. Unpack it, and give the folder.",
    rb"%PDF": "a PDF document, not ticks. Export the ticks as CSV.",
    rb"\x89HDF": f"an HDF5 file. {_CONVERT}",
    rb"\x93NUMPY": f"a NumPy array. {_CONVERT}",
    rb"\x80[\x02-\x05]": f"a pickle, which could run code if it were opened. {_CONVERT}",
    rb"SQLite format": "an SQLite database. Export the ticks as CSV.",
    rb"DBN[\x01-\x08]": "in Databento's DBN. Convert it with DBNStore.to_csv or to_parquet.",
}


class AnyParser:
    """Takes an input's bytes in pieces of any size."""

    def __init__(self, request: Request, path: str) -> None:
        self._request, self._path = request, path
        self._held = bytearray()
        # The bytes held at the last attempt to find the layout, and at the last one in a pause.
        self._tried = self._tried_in_pause = 0
        self._parser: Parser | None = None
        self._decoder: Decoder | None = None
        self._said_nuls = False

    def feed(self, data: bytes) -> Iterator[Rows]:
        if self._parser:
            yield from self._parse(self._decoder.decode(data) if self._decoder else data)
            return
        self._held += data
        has_grown = len(self._held) - self._tried >= min(self._tried / 2, 8 << 20)
        if has_grown and (len(self._held) >= _FIRST_ATTEMPT or self._held.count(10) > SAMPLE_LINES):
            yield from self._begin()

    def idle(self) -> Iterator[Rows]:
        """No more bytes for now: make do with a short sample, if that is safe."""
        if not self._parser and len(self._held) > self._tried_in_pause:
            self._tried_in_pause = len(self._held)
            yield from self._begin(paused=True)

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        if not self._parser:
            yield from self._begin(whole=whole)
        assert self._parser
        yield from self._parser.finish(whole)

    def _begin(self, paused: bool = False, whole: bool | None = None) -> Iterator[Rows]:
        """Start to parse, unless more bytes could change the reading. `whole` marks the end."""
        data, self._tried = bytes(self._held), len(self._held)
        self._parser = self._binary_parser(data[:_HEAD])
        if not self._parser:
            self._decoder = Decoder(data[:_HEAD], self._request.options)
            kind, text = _text_format(self._decoder.decode(data))
            if self._decoder.nuls > _MOST_NULS and len(text) < _HEAD:
                raise binary_refusal(self._request.name)
            facts = {"format": "text", "encoding": self._decoder.encoding}
            must_decide = whole is not None or kind.is_enough(text, paused)
            try:
                parser = kind(text, self._request, facts, ended=bool(whole))
            except InputError:
                if must_decide:
                    raise
                return
            is_safe = parser.is_certain and (paused or parser.sample_rows >= SAMPLE_ROWS)
            if not (is_safe or must_decide):
                return
            self._parser, data = parser, parser.first_data
        self._held.clear()
        yield from self._parse(data)

    def _binary_parser(self, head: bytes) -> Parser | None:
        self._decoder, name = None, self._request.name
        if self._path.lower().endswith(".bi5"):
            return Bi5Parser(self._request, self._path)
        refuse_bars(head, name, self._path)
        for start, what in _FOREIGN.items():
            if re.match(start, head):
                raise NotTicks(f"{name} is {what}")
        return RawParser(self._request) if RawParser.recognises(head) else None

    def _parse(self, data: bytes) -> Iterator[Rows]:
        assert self._parser
        yield from self._parser.feed(data)
        if self._decoder and self._decoder.nuls and not self._said_nuls:
            self._said_nuls = True
            note = "has a run of NUL bytes, as a power cut leaves. Ticks may be missing there."
            yield notice(self._request.name, f"{self._request.name} {note}")


def _text_format(text: bytes) -> "tuple[type[TextParser | JsonParser], bytes]":
    if re.search(rb"[{\[]", text[:_FIRST_ATTEMPT]):  # Plain text is spared the imports.
        from feeds.files.parse import json_parser, json_split

        if json := json_split.without_greeting(text):
            return json_parser.JsonParser, json
    return TextParser, text
