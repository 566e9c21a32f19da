"""Hold the first bytes of an input until they show its format and layout, and then parse it."""

from collections.abc import Iterator
from typing import Any

from engine.errors import InputError
from feeds.files.layout.request import DateEvidence, Request
from feeds.files.layout.sample import SAMPLE_ROWS
from feeds.files.options import ReadOptions
from feeds.files.parse.decoding import Decoder
from feeds.files.parse.text import SAMPLE_LINES, TextParser, binary_refusal
from feeds.files.rows import NotTicks, Parser, RowKinds, Rows, notice
from feeds.files.vendors.dukascopy import Bi5Parser
from feeds.files.vendors.metatrader import RawParser, refuse_bars

_HEAD = 4096
# Without a pause, the first attempt waits for this many bytes, or for a sample's lines.
_FIRST_ATTEMPT = 64 << 10
# With no row yet, more NULs than this are no accident.
_MOST_NULS = 64 << 20
_UNPACK = "Unpack it, or pipe it in: datui replay - reads standard input."
_CONVERT = "Load it in Python, and save it as Parquet or use feeds.from_frame."
_FOREIGN = {
    b"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    b"Rar!": f"a RAR archive. {_UNPACK}",
    b"%PDF": "a PDF document, not ticks. Export the ticks as CSV.",
    b"\x89HDF": f"an HDF5 file. {_CONVERT}",
    b"\x93NUMPY": f"a NumPy array. {_CONVERT}",
    b"SQLite format": "an SQLite database. Export the ticks as CSV.",
    **{b"DBN%c" % n: "in Databento's DBN. Convert it with DBNStore.to_csv." for n in range(1, 9)},
    **{
        b"\x80%c" % n: f"a pickle, which is not safe to open unseen. {_CONVERT}"
        for n in range(2, 6)
    },
}


class AnyParser:
    """Takes an input's bytes in pieces of any size."""

    def __init__(
        self,
        name: str,
        path: str,
        options: ReadOptions,
        evidence: DateEvidence,
        wanted: RowKinds = RowKinds.QUOTES,
    ) -> None:
        self._request, self._path = Request(name, options, wanted, evidence), path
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
            yield from self._begin(ended=True, whole=whole)
        assert self._parser
        yield from self._parser.finish(whole)

    def _begin(
        self, paused: bool = False, ended: bool = False, whole: bool = False
    ) -> Iterator[Rows]:
        """Start to parse, unless more bytes are to come and could lead to another reading."""
        data, self._tried = bytes(self._held), len(self._held)
        self._parser = self._binary_parser(data[:_HEAD])
        if not self._parser:
            decoder = Decoder(data[:_HEAD], self._request.options)
            data = decoder.decode(data)
            if decoder.nuls > _MOST_NULS and len(data) < _HEAD:
                raise binary_refusal(self._request.name)
            if not (found := self._text_parser(data, decoder.encoding, paused, ended, whole)):
                return
            (self._parser, data), self._decoder = found, decoder
        self._held.clear()
        yield from self._parse(data)

    def _text_parser(
        self, text: bytes, encoding: str, paused: bool, ended: bool, whole: bool
    ) -> tuple[Parser, bytes] | None:
        """The parser, and the text to feed it."""
        kind: Any = TextParser
        most_held, is_table = TextParser.most_held, False
        if (
            b"{" in text[:_FIRST_ATTEMPT] or b"[" in text[:_FIRST_ATTEMPT]
        ):  # Spares CSV the imports.
            from feeds.files.parse import json_parser, json_split

            if json := json_split.find_json(text):
                text, kind, is_table = json, json_parser.JsonParser, json_split.is_whole_table(json)
                most_held = json_split.LARGEST_TABLE if is_table else kind.most_held
        is_last = ended or len(text) >= most_held
        is_last |= paused and not is_table and len(text.splitlines()) > kind.patience
        try:
            if is_table:
                text = json_split.as_array_of_records(text, self._request.name)
            parser = kind(text, self._request, {"format": "text", "encoding": encoding}, whole)
        except InputError:
            if is_last:
                raise
            return None
        is_safe = parser.is_certain and (paused or parser.sample_rows >= SAMPLE_ROWS)
        return (parser, text) if is_safe or is_last else None

    def _binary_parser(self, head: bytes) -> Parser | None:
        name = self._request.name
        if self._path.lower().endswith(".bi5"):
            return Bi5Parser(self._request, self._path)
        refuse_bars(head, name, self._path)
        if head[257:262] == b"ustar":
            raise NotTicks(f"{name} is a tar archive. Unpack it, and give the folder.")
        for start, what in _FOREIGN.items():
            if head.startswith(start):
                raise NotTicks(f"{name} is {what}")
        return RawParser(self._request) if RawParser.recognises(head) else None

    def _parse(self, data: bytes) -> Iterator[Rows]:
        assert self._parser
        yield from self._parser.feed(data)
        if self._decoder and self._decoder.nuls and not self._said_nuls:
            self._said_nuls = True
            note = "has a run of NUL bytes, as a power cut leaves. Ticks may be missing there."
            yield notice(self._request.name, f"{self._request.name} {note}")
