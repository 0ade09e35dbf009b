"""A text file's bytes: gzip, the encoding, and the checks that need the whole file."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .. import limits
from ..errors import IngestError, Question
from ..options import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = bytes(set(range(32)) - set(b"\t\n\f\r"))


@dataclass(frozen=True)
class Text:
    path: Path
    gzipped: bool
    encoding: str
    has_quotes: bool
    ends_with_newline: bool

    def open(self) -> io.TextIOWrapper:
        encoding = "utf-8-sig" if self.encoding == "utf-8" else self.encoding
        return io.TextIOWrapper(_open(self.path, self.gzipped), encoding, newline="")


def _open(path: Path, gzipped: bool) -> "gzip.GzipFile | io.BufferedReader":
    return gzip.GzipFile(path) if gzipped else path.open("rb")


def _chunks(source: Source, gzipped: bool) -> Iterator[bytes]:
    packed, size = source.path.stat().st_size, 0
    try:
        with _open(source.path, gzipped) as file:
            while chunk := file.read(limits.LINE_BYTES):
                size += len(chunk)
                limits.check(source.name, "the size in bytes", size, limits.FILE_BYTES)
                limits.check_packing(source.name, size, packed)
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise IngestError(f"{source.name}: the gzip file is truncated or damaged.") from None


def _marked_encoding(start: bytes) -> str | None:
    """From a byte-order mark, or from the zero in every other byte of UTF-16."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > len(start) / 4 and not start[letters::2].count(0):
            return encoding
    return None


def examine(source: Source, gzipped: bool) -> Text:
    """Read the file through once, in constant memory."""
    start = next(_chunks(source, gzipped), b"")[:4096]
    stated = source.options.encoding or _marked_encoding(start)
    controls = len(start) - len(start.translate(None, _CONTROL))
    if not (stated or "").startswith(("utf-16", "utf-32")) and controls > 2 + len(start) / 20:
        raise IngestError(
            f"{source.name}: this is a binary file, and not text, a workbook or Parquet."
        )
    for encoding in [stated] if stated else ["utf-8", "cp1252"]:
        try:
            return _scan(source, gzipped, encoding.removesuffix("-sig"))
        except UnicodeError as error:
            cut = "truncated" in str(error) or "unexpected end" in str(error)
            if cut and stated:
                raise IngestError(f"{source.name}: the file is truncated.") from None
    problem = f"{source.name}: the text is not {stated or 'UTF-8, UTF-16 or Windows-1252'}"
    others = [own for own in ("cp850", "cp1250") if own != stated]
    fitting = [own for own in others if "\ufffd" not in start.decode(own, "replace")]
    raise Question(
        f"{problem}, so name its encoding, which may be another than these",
        *(f"encoding: {encoding}" for encoding in fitting or ["latin-1"]),
    )


def _scan(source: Source, gzipped: bool, encoding: str) -> Text:
    decoder = codecs.getincrementaldecoder(encoding)()
    has_quotes, has_text, unfinished = False, False, 0
    for chunk in _chunks(source, gzipped):
        text = decoder.decode(chunk)
        has_quotes = has_quotes or '"' in text
        has_text = has_text or bool(text.strip("\ufeff \t\r\n"))
        # A chunk is as long as the limit, so only a line that crosses chunks can be past it.
        end = "\n" if "\n" in text else "\r"
        first = text.find(end)
        length = unfinished + (len(text) if first < 0 else first)
        limits.check(source.name, "the length of a line", length, limits.LINE_BYTES)
        unfinished = length if first < 0 else len(text) - text.rfind(end) - 1
    decoder.decode(b"", final=True)
    if not has_text:
        raise IngestError(f"{source.name}: the file is empty.")
    return Text(source.path, gzipped, encoding, has_quotes, unfinished == 0)
