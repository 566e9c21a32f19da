"""Choose the parser for some bytes by how they begin. A new binary layout is a line here."""

import codecs
import re
from collections.abc import Iterator

from feeds.files.layout.request import DateEvidence, Request
from feeds.files.options import ReadOptions
from feeds.files.parse.decoding import Decoder
from feeds.files.parse.records import Bi5Parser, RawParser
from feeds.files.parse.text import TextParser, binary_refusal
from feeds.files.rows import NotTicks, Parser, RowKinds, Rows, bars_refusal, notice

_ENOUGH = 320
_HEAD = 4096
# With no row yet, more NULs than this are no accident.
_MOST_NULS = 64 << 20
_UNPACK = "Unpack it, or pipe it in: datui replay - reads standard input."
_FOREIGN = {
    b"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    b"Rar!": f"a RAR archive. {_UNPACK}",
    b"%PDF": "a PDF document, not ticks. Export the ticks as CSV.",
    b"ARROW1": "an Arrow file. Save it as Parquet, or use feeds.from_frame.",
    b"\x89HDF": "an HDF5 file. Save it as Parquet, or use feeds.from_frame.",
    b"SQLite format": "an SQLite database. Export the ticks as CSV.",
}


class AnyParser:
    """Holds the first bytes back until they show which parser they need."""

    def __init__(
        self,
        name: str,
        path: str,
        options: ReadOptions,
        evidence: DateEvidence,
        wanted: RowKinds = RowKinds.QUOTES,
    ) -> None:
        self._request, self._path = Request(name, options, wanted, evidence), path
        self._head = b""
        self._parser: Parser | None = None

    def feed(self, data: bytes) -> Iterator[Rows]:
        if self._parser:
            yield from self._parser.feed(data)
            return
        self._head += data
        if len(self._head) >= _ENOUGH:
            yield from self._begin()

    def idle(self) -> Iterator[Rows]:
        is_text = b"\n" in self._head and b"\0" not in self._head
        if not self._parser and (is_text or len(self._head) >= 40):
            yield from self._begin()
        if self._parser:
            yield from self._parser.idle()

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        if not self._parser:
            yield from self._begin()
        assert self._parser is not None
        yield from self._parser.finish(whole)

    def _begin(self) -> Iterator[Rows]:
        head, self._head = self._head, b""
        self._parser = self._choose(head[:_HEAD])
        return self._parser.feed(head)

    def _choose(self, head: bytes) -> Parser:
        name, version = self._request.name, int.from_bytes(head[:4], "little")
        if self._path.lower().endswith(".bi5"):
            self._refuse_fills()
            return Bi5Parser(name, self._path, self._request.options.digits)
        if version in (400, 401):
            raise bars_refusal(f"{name}, a MetaTrader .hst history,")
        if version in (403, 404, 405) or self._path.lower().endswith(".fxt"):
            raise NotTicks(
                f"{name} is a MetaTrader .fxt file: bars and modelled bids for the strategy "
                "tester, with no ask. Use the ticks that it was made from."
            )
        if head[257:262] == b"ustar":
            raise NotTicks(f"{name} is a tar archive. Unpack it, and give the folder.")
        for start, what in _FOREIGN.items():
            if head.startswith(start):
                raise NotTicks(f"{name} is {what}")
        if RawParser.recognises(head):
            self._refuse_fills()
            return RawParser(name)
        return _Decoded(self._request, head)

    def _refuse_fills(self) -> None:
        if self._request.needs_fills:
            raise NotTicks(
                f"{self._request.name} holds quotes, and no trades. Give those with --trades."
            )


class _Decoded:
    """Hands text of any encoding to its parser as UTF-8."""

    def __init__(self, request: Request, head: bytes) -> None:
        self._request, self._decoder = request, Decoder(head, request.options)
        self._held = b""
        self._parser: Parser | None = None
        self._has_rows = self._said_nuls = False

    def feed(self, data: bytes) -> Iterator[Rows]:
        text = self._decoder.decode(data)
        if self._parser:
            yield from self._noting(self._parser.feed(text))
        else:
            self._held += text
            if len(self._held) >= _HEAD:
                yield from self._begin()
        if not self._has_rows and self._decoder.nuls > _MOST_NULS:
            yield from self.idle()
            if not self._has_rows:
                raise binary_refusal(self._request.name)

    def idle(self) -> Iterator[Rows]:
        filled = re.search(rb"(?m)^[^#\s].*[\r\n]|[{\[]", self._held.removeprefix(codecs.BOM_UTF8))
        if not self._parser and filled:
            yield from self._begin()
        if self._parser:
            yield from self._noting(self._parser.idle())

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        if not self._parser:
            yield from self._begin()
        assert self._parser
        yield from self._noting(self._parser.finish(whole))

    def _begin(self) -> Iterator[Rows]:
        held, self._held = self._held, b""
        facts = {"format": "text", "encoding": self._decoder.encoding}
        self._parser = TextParser(self._request, facts)
        if re.search(rb"[{\[]", held[:_HEAD]):  # Plain text is spared the imports.
            from feeds.files.parse.json_parser import JsonParser
            from feeds.files.parse.json_split import looks_like_json

            if looks_like_json(held[:_HEAD]):
                self._parser = JsonParser(self._request, facts)
        return self._noting(self._parser.feed(held))

    def _noting(self, found: Iterator[Rows]) -> Iterator[Rows]:
        for rows in found:
            self._has_rows = True
            yield rows
        if self._has_rows and self._decoder.nuls and not self._said_nuls:
            self._said_nuls = True
            note = "has a run of NUL bytes, as a power cut leaves. Ticks may be missing there."
            yield notice(self._request.name, f"{self._request.name} {note}")
