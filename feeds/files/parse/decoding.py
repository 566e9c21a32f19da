"""From text in any encoding to UTF-8, without the NULs that a power cut leaves."""

import codecs
import re

from feeds.files.options import ReadOptions

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NULS = re.compile(rb"\0+")
# Fewer NULs than this pad a field.
_SHORTEST_RUN = 16


class Decoder:
    """Takes bytes in pieces that are cut anywhere."""

    def __init__(self, head: bytes, options: ReadOptions) -> None:
        self.encoding = _encoding(head, options)
        # Not the decoder itself, since those of East Asian encodings cannot be copied.
        self._state = codecs.getincrementaldecoder(self.encoding)().getstate()
        # The last byte that was handed on, and NULs that are held back.
        self._last, self._held = b"\n", b""
        self.nuls = 0

    def decode(self, data: bytes) -> bytes:
        if self.encoding != "utf-8":
            decoder = codecs.getincrementaldecoder(self.encoding)("replace")
            decoder.setstate(self._state)
            data = decoder.decode(data).encode(errors="replace")
            self._state = decoder.getstate()
        if self._held or b"\0" in data:
            text = self._held + data
            kept = text.rstrip(b"\0")
            ending = len(text) - len(kept)
            self.nuls += data.count(0) if bytes(_SHORTEST_RUN) in text else 0
            # A run at the end may go on in the next piece.
            self._held = bytes(min(ending, _SHORTEST_RUN))
            data = _NULS.sub(self._mend, text if ending >= _SHORTEST_RUN else kept)
        # The line feed of a CRLF that was cut in two would make a line of its own.
        if data and self._last == b"\r":
            data, self._last = data.removeprefix(b"\n"), b"\n"
        self._last = data[-1:] or self._last
        return data

    def _mend(self, run: re.Match[bytes]) -> bytes:
        """End a line that was cut off, with a NUL that keeps half a price from passing."""
        at = run.start()
        if (run.string[at - 1 : at] if at else self._last) in b"\r\n":
            return b""
        return b"\0\n" if run.end() - at >= _SHORTEST_RUN else b" "


def _encoding(head: bytes, options: ReadOptions) -> str:
    """Any code page passes for UTF-8, since all that a row needs is ASCII."""
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if head.startswith(codecs.BOM_UTF16_LE + bytes(6)):  # NULs, not the rest of UTF-32's mark.
        marked = "utf-16"
    # Python's UTF-16 and UTF-32 need a byte-order mark, so without one the bytes decide.
    if options.encoding and options.encoding not in _MARKS.values():
        return options.encoding
    if marked:
        return marked
    head = re.sub(rb"(?:\0\0\0\0){2,}", b"", head).rstrip(b"\0")
    zeros = [head[start::4].count(0) / max(len(head[start::4]), 1) > 0.6 for start in range(4)]
    wide = {"0101": "utf-16-le", "1010": "utf-16-be", "0111": "utf-32-le", "1110": "utf-32-be"}
    return wide.get("".join(str(int(zero)) for zero in zeros), "utf-8")
