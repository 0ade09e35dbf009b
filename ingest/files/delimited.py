"""CSV and its relatives, streamed as text by Arrow's reader, with the line of every row."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .. import limits
from ..errors import IngestError
from ..options import Source
from ..threads import ahead
from .sheet import Block, HeldSheet, Row, Sheet, block_of
from .text import Text, examine
from .values import holds

DELIMITERS = "\t;|,"
"""In the order that settles a tie: a comma is often a decimal mark."""
BLOCK_BYTES = 8 * limits.MIB
_LINE_END = r"\r\n|\r|\n"


def open_text(source: Source, gzipped: bool) -> Sheet:
    text = examine(source, gzipped)
    with text.open() as file:
        lines = list(islice(file, 2 * limits.HEADER_LINES))
    stated = re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)
    delimiter = source.options.delimiter or (stated[1] if stated else _delimiter(lines))
    sheet: Sheet
    if delimiter == " ":
        sheet = HeldSheet(source.name, lambda: _aligned_rows(text))
    else:
        sheet = DelimitedSheet(source.name, text, delimiter, lines)
    if text.encoding == "cp1252" and not source.options.encoding:
        sheet.notes = ["The text is not UTF-8; it is read as Windows-1252."]
    return sheet


def _aligned_rows(text: Text) -> Iterator[Row]:
    """Columns set apart by spaces."""
    with text.open() as file:
        for number, line in enumerate(file, start=1):
            yield Row(number, [cell.strip('"') for cell in line.split()])


def _parse(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), 2**31 - 1))
    reader, line = csv.reader(lines, delimiter=delimiter), 1
    for cells in reader:
        yield Row(line, cells)
        line = reader.line_num + 1


def _delimiter(lines: list[str]) -> str:
    """The delimiter that gives the most rows one same number of fields."""

    def agreement(delimiter: str) -> tuple[int, int]:
        widths = Counter(len(cells) for _, cells in _parse(lines, delimiter) if len(cells) > 1)
        return max(((rows, width) for width, rows in widths.items()), default=(0, 0))

    best = max(DELIMITERS, key=lambda delimiter: agreement(delimiter)[0])
    # A title may hold a comma or a tab, above columns that only spaces set apart.
    aligned = Counter(len(line.split()) for line in lines if len(line.split()) > 1)
    return " " if 2 * agreement(best)[0] <= max(aligned.values(), default=0) else best


class DelimitedSheet(Sheet):
    def __init__(self, name: str, text: Text, delimiter: str, lines: list[str]) -> None:
        self.name, self._text, self._delimiter = name, text, delimiter
        self._sample = list(_parse(lines, delimiter))
        self.decimal = None if delimiter == ";" else "."
        self.top = self._sample[: limits.HEADER_LINES]

    def rows(self) -> Iterator[Row]:
        with self._text.open() as file:
            yield from _parse(file, self._delimiter)

    def blocks(self, header: Row, columns: Sequence[int]) -> Iterator[Block]:
        if any(self._swallows_rows(cell, len(header.cells)) for cell in header.cells):
            raise self._runaway(header.line)
        below = [row for row in self._sample if row.line > header.line]
        if not below:
            return
        named = max((n for n, cell in enumerate(header.cells, 1) if cell.strip()), default=1)
        # Some programs end each row with a delimiter, but not the header; some the reverse.
        usual = Counter(len(cells) for _, cells in below).most_common(1)[0][0]
        spare = usual >= named and not any(
            cell.strip() for _, cells in below if len(cells) == usual
            for cell in cells[len(header.cells) :]
        )  # fmt: skip
        width = max(usual if spare else len(header.cells), max(columns) + 1)
        last = None
        try:
            for last in ahead(self._stream(below[0].line, range(named, width + 1), columns)):
                yield last
        except pa.ArrowInvalid as error:
            if "straddl" not in str(error):
                raise
            raise self._runaway(int(last.lines[-1]) + 1 if last else below[0].line) from None
        if last is not None and not self._text.ends_with_newline:
            first_cell = last.columns[0][-1].as_py()
            if 1 < last.fields[-1] < named and not re.match(r"\W*tota", first_cell, re.I):
                raise IngestError(
                    f"{self.name}: the file is truncated; it stops inside line {last.lines[-1]}."
                )

    def _stream(self, line: int, widths: range, columns: Sequence[int]) -> Iterator[Block]:
        """Arrow sets aside a row with the wrong number of fields. Put each back in its place."""
        text, names = self._text, [str(position) for position in range(widths[-1])]
        aside: deque[tuple[int, str]] = deque()
        row, malformed = line, 0

        def set_aside(invalid: pa.csv.InvalidRow) -> str:
            aside.append((invalid.number, invalid.text))
            return "skip"

        # Only in quotes can a value span lines, and then every column counts for the numbering.
        included = names if text.has_quotes else [names[c] for c in sorted(set(columns))]
        with pa.input_stream(pa.OSFile(str(text.path)), "gzip" if text.gzipped else None) as file:
            reader = pa.csv.open_csv(
                file,
                pa.csv.ReadOptions(
                    use_threads=False,
                    block_size=BLOCK_BYTES,
                    skip_rows=line - 1,
                    column_names=names,
                    encoding=text.encoding,
                ),
                pa.csv.ParseOptions(
                    delimiter=self._delimiter,
                    quote_char='"' if text.has_quotes else False,
                    newlines_in_values=text.has_quotes,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                pa.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=included,
                ),
            )
            for batch in chain(reader, [pa.RecordBatch.from_pylist([], reader.schema)]):
                odd: dict[int, str] = {}
                while aside and aside[0][0] <= row + len(batch) + len(odd):
                    number, content = aside.popleft()
                    odd[number - row] = content
                if size := len(batch) + len(odd):
                    malformed += len(odd)
                    what = "the number of rows with too few or too many fields"
                    limits.check(self.name, what, malformed, limits.MALFORMED_ROWS)
                    block, line = self._block(batch, odd, line, widths, columns)
                    row += size
                    yield block

    def _block(
        self,
        batch: pa.RecordBatch,
        odd: dict[int, str],
        line: int,
        widths: range,
        columns: Sequence[int],
    ) -> tuple[Block, int]:
        """The batch with the odd rows among it, and the line that follows them."""
        regular = np.delete(np.arange(len(batch) + len(odd)), list(odd))
        heights = np.ones(len(batch) + len(odd), dtype=np.int64)
        spanning = [(at, content) for at, content in odd.items() if re.search(_LINE_END, content)]
        for values in batch.columns:
            if self._text.has_quotes and holds(values, b"\n", b"\r"):
                rows = np.flatnonzero(pc.match_substring_regex(values, _LINE_END).to_numpy(False))
                spanning += [(regular[at], values[at].as_py()) for at in rows]
        for at, content in spanning:
            heights[at] += len(re.findall(_LINE_END, content))
        lines = line + np.cumsum(heights) - heights
        for at, content in spanning:
            if self._swallows_rows(content, widths[0]):
                raise self._runaway(lines[at])

        texts, fields = [batch.column(str(c)) for c in columns], np.zeros_like(lines)
        if odd:
            files = (io.StringIO(content + "\n", newline="") for content in odd.values())
            extra = block_of([next(_parse(f, self._delimiter)) for f in files], columns, widths)
            order, fields[list(odd)] = np.argsort(np.r_[regular, list(odd)]), extra.fields
            merged = zip(texts, extra.columns, strict=True)
            texts = [pa.concat_arrays(pair).take(order) for pair in merged]
        return Block(lines, texts, fields), int(line + heights.sum())

    def _swallows_rows(self, content: str, width: int) -> bool:
        """Whether a later line of a quoted value has as many fields as a row."""
        later = re.split(_LINE_END, content)[1:]
        return any(line.count(self._delimiter) >= max(width - 1, 1) for line in later)

    def _runaway(self, line: int) -> IngestError:
        return IngestError(
            f"{self.name}, line {line}: a quotation mark is not closed, "
            "and would swallow the rows after it; close it or remove it."
        )
