"""Take off the compression, and tell what lies beneath: known by content and not by name."""

import bz2
import gzip
import io
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from pathlib import Path
from shutil import copyfileobj
from typing import IO, Any, NamedTuple

from feeds.files.rows import NotTicks

# What the decompressors raise on bad bytes.
DAMAGE = (EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, OSError)
_HEAD_SIZE = 6
_MOST_LAYERS = 3
# A decompressor gives all it can at once, which may be 30,000 times what it is given.
_PACKED_PIECE = 2048


class Content(Enum):
    STREAM = auto()
    # These keep an index, and so cannot be read from a stream.
    ZIP = auto()
    PARQUET = auto()
    WORKBOOK = auto()


class Unpacked(NamedTuple):
    content: Content
    file: IO[bytes]
    wrapping: tuple[str, ...]


def _streams(file: IO[bytes], start: Callable[[], Any]) -> Iterator[bytes]:
    """The bytes of compressed streams that follow each other, maybe with NULs between.

    The libraries' own readers stop in silence at such padding (xz), or at a cut (zstd).
    """
    stream = None
    while data := file.read(_PACKED_PIECE):
        while data := data if stream else data.lstrip(b"\0"):
            stream = stream or start()
            yield stream.decompress(data)
            data, stream = (stream.unused_data, None) if stream.eof else (b"", stream)
    if stream:
        raise EOFError


def _zstd(file: IO[bytes]) -> Iterator[bytes]:
    import zstandard

    try:
        yield from _streams(file, zstandard.ZstdDecompressor(max_window_size=2**31).decompressobj)
    except zstandard.ZstdError as error:
        raise OSError(error) from None


_COMPRESSORS: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lambda file: _joined(_streams(file, lzma.LZMADecompressor))),
    b"\x5d\x00\x00": ("LZMA", lzma.open),
    b"\x28\xb5\x2f\xfd": ("zstd", lambda file: _joined(_zstd(file))),
    b"\x50\x2a\x4d\x18": ("zstd", lambda file: _joined(_zstd(file))),
}
_INDEXED = {
    b"PK\x03\x04": Content.ZIP,
    b"PK\x05\x06": Content.ZIP,
    b"PAR1": Content.PARQUET,
    b"ARRO": Content.PARQUET,  # Feather, which the same code reads.
    b"\xd0\xcf\x11\xe0": Content.WORKBOOK,
}


def is_wrapped(head: bytes) -> bool:
    return head.startswith((*_INDEXED, *_COMPRESSORS))


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


@contextmanager
def unpack(file: IO[bytes], name: str, wrapping: tuple[str, ...]) -> Iterator[Unpacked]:
    """Decompress. Content that needs seeking comes in an ordinary file, maybe a temporary one."""
    with ExitStack() as stack:
        is_ordinary = file.seekable() and not wrapping
        while True:
            head = b""
            while len(head) < _HEAD_SIZE and (more := file.read(_HEAD_SIZE - len(head))):
                head += more
            if is_ordinary:
                file.seek(0)
            else:
                file = _Stream(head, file.read)  # type: ignore[assignment]
            if is_wrapped(head) and len(wrapping) >= _MOST_LAYERS:
                raise NotTicks(f"{name} is archives within archives. Unpack it first.")
            magic = next(filter(head.startswith, _COMPRESSORS), None)
            if magic is None:
                break
            kind, opener = _COMPRESSORS[magic]
            # The decompressors count on reads that are not short.
            file = stack.enter_context(opener(file if is_ordinary else io.BufferedReader(file)))
            wrapping, is_ordinary = (*wrapping, kind), False
        content = _INDEXED.get(head[:4], Content.STREAM)
        if content is not Content.STREAM and not is_ordinary:
            spool = Path(stack.enter_context(tempfile.TemporaryDirectory()), "unpacked")
            with spool.open("wb") as copy:
                copyfileobj(file, copy)
            file = stack.enter_context(spool.open("rb"))
        if content is Content.ZIP:
            with zipfile.ZipFile(file) as archive:
                content = Content.WORKBOOK if is_workbook(archive) else content
            file.seek(0)
        yield Unpacked(content, file, wrapping)


class _Stream(io.RawIOBase):
    """`head`, and then the pieces that `more` gives when it is told how many bytes are wanted."""

    def __init__(self, head: bytes, more: Callable[[int], bytes]) -> None:
        self._held, self._more = head, more

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        held = self._held or self._more(size)
        piece, self._held = (held[:size], held[size:]) if size >= 0 else (held, b"")
        return piece

    def readinto(self, buffer: Any) -> int:
        piece = self.read(len(buffer))
        buffer[: len(piece)] = piece
        return len(piece)


def _joined(pieces: Iterator[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Stream(b"", lambda _: next(filter(None, pieces), b"")))
