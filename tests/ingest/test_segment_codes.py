"""`segment_codes` merges and renames segments as the records are read."""

import pytest
from support import HEADER
from support.readers import policies

from qxdb.ingest.errors import IngestError

SEGMENTS = {"product": "Code produit"}


@pytest.fixture
def lives(file):
    def write(*products, name="lives.csv"):
        rows = [f"{name}{n},F,1950-01-31,2000-01-01,,alive,{p}" for n, p in enumerate(products)]
        return file(f"{HEADER},Code produit", *rows, name=name)

    return write


@pytest.mark.parametrize("segment", ["product", "Code produit"])
def test_values_that_share_a_name_are_merged_over_all_the_files(lives, segment):
    files = lives("A", " A ", "C", ""), lives("e\u0301", "C", name="more.csv")
    codes = {segment: {"A": "small", "\u00e9": "small", "": "C"}}
    records, _, first = policies(*files, segments=SEGMENTS, segment_codes=codes)
    assert [record[-1] for record in records] == ["small", "small", "C", "C", "small", "C"]
    assert 'In the segment product, "A" is "small", "" is "C".' in first.notes


@pytest.mark.parametrize(
    ("codes", "told"),
    [
        ({"product": {"a": "small"}}, 'no record has "a" for product; the files have "A", "B"'),
        ({"produce": {"A": "small"}}, '"produce" is not a segment; choose from product'),
    ],
)
def test_a_misspelt_value_or_segment_is_named(lives, codes, told):
    with pytest.raises(IngestError, match=told):
        policies(lives("A", "B"), segments=SEGMENTS, segment_codes=codes)
