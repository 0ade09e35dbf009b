"""ods and xlsb, written here by their specifications."""

import io
import struct
import zipfile
from datetime import date

import pytest
from support import HEADER
from support.readers import columns, policies, table

from qxdb.ingest.errors import IngestError

ERROR = object()


def zipped(parts):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as package:
        for name, content in parts.items():
            package.writestr(name, content)
    return saved.getvalue()


def ods(rows, top=0, left=0, from_1904=False):
    def cell(value):
        if value is ERROR:  # As LibreOffice writes it.
            return (
                '<table:table-cell table:formula="of:=1/0" office:value-type="string" '
                'office:string-value="" calcext:value-type="error"><text:p>#DIV/0!</text:p>'
                "</table:table-cell>"
            )
        kind = {
            str: '"string"',
            date: f'"date" office:date-value="{value}"',
        }.get(type(value), f'"float" office:value="{value}"')
        shown = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{shown}</table:table-cell>"

    def blank(count):
        return f'<table:table-cell table:number-columns-repeated="{count}"/>' * bool(count)

    def blank_rows(count):
        row = (
            f'<table:table-row table:number-rows-repeated="{count}">{blank(1024)}</table:table-row>'
        )
        return row * bool(count)

    body = "".join(
        f"<table:table-row>{blank(left)}{''.join(map(cell, row))}{blank(1000)}</table:table-row>"
        for row in rows
    )
    zero = '<table:null-date table:date-value="1904-01-01"/>' * from_1904
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext", "manifest")
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f"<manifest:manifest {spaces}></manifest:manifest>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f"<table:calculation-settings>{zero}</table:calculation-settings>"
            f'<table:table table:name="Women">{blank_rows(top)}{body}{blank_rows(1_000_000)}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        }
    )


def xlsb(rows, top=0, left=0, from_1904=False):
    def record(kind, data=b""):
        start = [kind] if kind < 128 else [kind & 0x7F | 0x80, kind >> 7]
        return bytes([*start, len(data)]) + data

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, isinstance(value, date))
        if value is ERROR:
            return record(11, place + b"\x07" + bytes(10))
        if isinstance(value, str):
            return record(6, place + text(value))
        number = (value - date(1899, 12, 30)).days if isinstance(value, date) else value
        return record(5, place + struct.pack("<d", number))

    data = b"".join(
        record(0, struct.pack("<I", line) + bytes(13))
        + b"".join(cell(at, value) for at, value in enumerate(row, left))
        for line, row in enumerate(rows, top)
    )
    formats = b"".join(record(47, struct.pack("<HH", 0, number) + bytes(12)) for number in (0, 14))
    sheet = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Women"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    return zipped(
        {
            "_rels/.rels": f'<Relationships><Relationship Id="rId1" Type="{kind}/officeDocument" '
            'Target="xl/workbook.bin"/></Relationships>',
            "xl/workbook.bin": record(131) + record(153, bytes([from_1904]) + bytes(11))
            + record(143) + sheet + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": f'<Relationships><Relationship Id="rId1" '
            f'Type="{kind}/worksheet" Target="worksheets/sheet1.bin"/></Relationships>',
            "xl/styles.bin": record(617, struct.pack("<I", 2)) + formats + record(618),
            "xl/worksheets/sheet1.bin": record(129) + record(148, bytes(16))
            + record(145) + data + record(146) + record(130),
        }
    )  # fmt: skip


pytestmark = pytest.mark.parametrize("saved", [ods, xlsb])


def test_table_keeps_its_figures_its_sheet_name_and_its_place(file, saved):
    path = file(saved([["age", "qx"], [60, 0.012], [61, 0.0135]], top=2, left=1))
    assert columns(table(path)[0], "sex", "age", "q") == [("F", 60, 0.012), ("F", 61, 0.0135)]
    assert columns(table(path, range="B3:C4")[0], "age") == [(60,)]


def test_error_cell_is_not_a_blank_that_would_put_a_life_in_force(file, saved):
    life = ["F", date(1950, 1, 31), date(2000, 2, 1)]
    rows = [HEADER.split(","), [1, *life, date(2005, 3, 1), "dead"], [2, *life, ERROR, "alive"]]
    records, rejects, _ = policies(file(saved(rows)))
    assert [record[2:5] for record in records] == [(*life[1:], date(2005, 3, 1))]
    assert rejects == [(3, "unreadable date")]
    with pytest.raises(IngestError, match='"#DIV/0!" cannot be read'):
        table(file(saved([["age", "qx"], [60, ERROR]])))


@pytest.mark.parametrize(
    ("top", "left", "cause"), [(0, 5000, "columns"), (2**20, 0, "rows"), (10**6, 1000, "cells")]
)
def test_far_cell_is_refused_before_the_sheet_is_held(file, saved, top, left, cause):
    with pytest.raises(IngestError, match=f"number of {cause} is past the limit"):
        table(file(saved([["age", "qx"]], top, left)))


def test_truncated_workbook_is_refused(file, saved):
    with pytest.raises(IngestError, match="truncated or damaged"):
        table(file(saved([["age", "qx"], [60, 0.1]])[:-40]))


def test_day_numbers_count_from_the_workbooks_own_first_day(file, saved):
    days = date(1950, 1, 31), date(2000, 2, 1), date(2005, 3, 1)
    numbers = [(day - date(1904, 1, 1)).days for day in days]
    rows = [HEADER.split(","), [1, "F", *numbers, "dead"]]
    assert policies(file(saved(rows, from_1904=True)))[0][0][2:5] == days
