"""Files that are damaged, of another kind, or past a limit."""

import gzip
import io
import random
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import HEADER, lives_csv
from support.readers import policies, sources, table

from qxdb.ingest import limits
from qxdb.ingest.errors import IngestError
from qxdb.ingest.files import delimited
from qxdb.ingest.policies.reader import read_policies

LIVES = lives_csv(300).encode()
NOTED = LIVES.replace(b"\n", b",note\n")


def workbook(**cells):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(HEADER.split(","))
    for place, value in cells.items():
        book.active[place] = value
    book.save(saved)
    return saved.getvalue()


def zipped(name, content):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return saved.getvalue()


def parquet():
    saved = io.BytesIO()
    pq.write_table(pa.table({"id": [1]}), saved)
    return saved.getvalue()


REFUSED = {
    "the file is empty": lambda: b"\xef\xbb\xbf \r\n",
    "no record below the header": lambda: HEADER.encode() + b"\n",
    "binary file": lambda: random.Random(0).randbytes(5000),
    "the file is truncated; it stops inside line 301": lambda: LIVES[:-20],
    "the file is truncated": lambda: LIVES.decode().encode("utf-16")[:-1],
    "gzip file is truncated": lambda: gzip.compress(LIVES)[:-50],
    "workbook is truncated": lambda: workbook()[:-50],
    "Parquet file is truncated": lambda: parquet()[:-20],
    "zip archive": lambda: zipped("lives.csv", LIVES),
    "XML or a web page": lambda: b"<!DOCTYPE html><html>Please log in</html>",
    "line 1: a quotation mark is not closed": lambda: NOTED.replace(b",note", b',"note', 1),
    "line 2: a quotation mark is not closed": lambda: NOTED.replace(
        b"note\nP00001", b'"note\nP00001'
    ),
    "line 12: a quotation mark is not closed": lambda: LIVES.replace(b"P00010", b'"P00010').replace(
        b"P00020", b'"P00020'
    ),
    "length of a line is past the limit": lambda: LIVES + b"x" * (2**20 + 1) + b"\n" + LIVES,
    "number of columns is past the limit of 2,000": lambda: b"a," * 2001 + b"\n",
    "compression ratio is past the limit": lambda: gzip.compress(LIVES[:99] * 2**20, 6),
    "number of columns is past the limit": lambda: workbook(XFD500=1),
    "entities are never resolved": lambda: zipped(
        "xl/workbook.xml", '<!DOCTYPE a [<!ENTITY b "c">]>'
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusal_names_its_cause(file, cause):
    with pytest.raises(IngestError, match=f"^file.csv.*{cause}"):
        policies(file(REFUSED[cause]()))


@pytest.mark.parametrize(
    ("limit", "content", "cause"),
    [
        ("FILE_BYTES", LIVES, "size in bytes"),
        ("WORKBOOK_BYTES", zipped("xl/workbook.xml", " " * 500), "unpacked size"),
        ("DISTINCT_VALUES", LIVES, "different values"),
    ],
    ids=["file", "workbook", "values"],
)
def test_size_past_a_limit_is_refused(file, monkeypatch, limit, content, cause):
    monkeypatch.setattr(limits, limit, 200)
    with pytest.raises(IngestError, match=f"{cause}.* is past the limit of 200"):
        policies(file(content))


@pytest.mark.parametrize(
    ("row", "cause"), [("2000,151,0.1", "age is past the limit"), ("9000,60,0.1", "year is past")]
)
def test_age_or_year_past_a_limit_is_refused(file, row, cause):
    with pytest.raises(IngestError, match=f"line 2: the {cause}"):
        table(file("year,age,q", row))


def test_xml_entity_is_not_resolved(file):
    secret = file("secret", name="secret.txt")
    entity = f'<!DOCTYPE XTbML [<!ENTITY x SYSTEM "{secret.as_uri()}">]>'
    with pytest.raises(IngestError, match="entities are never resolved"):
        table(file('<?xml version="1.0"?>', entity, "<XTbML>&x;</XTbML>"))


def test_memory_does_not_grow_with_the_file(file, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 2**16)
    header, _, rows = LIVES.partition(b"\n")
    peaks = []
    for copies in (500, 2000):
        held = []

        def measure(*_, held=held):
            held.append(pa.total_allocated_bytes())

        path = file(header + b"\n" + rows * copies)
        read_policies(sources([path], {}), measure, measure, progress=measure)
        peaks.append(max(held))
    assert peaks[1] < 1.5 * peaks[0]
