"""The columns that `factors` names, as they are read."""

from support import HEADER

import qxdb


def factor_of(file, *values):
    rows = [f'{n},F,1940-04-04,2011-12-02,,alive,"{value}"' for n, value in enumerate(values)]
    return qxdb.read(file(f"{HEADER},Mass", *rows), factors=["Mass"])[:, -1].to_list()


def test_numbers_are_the_same_however_they_are_written(file):
    assert factor_of(file, "22,5", "NA", "1 031,0", "") == ["22.5", "", "1031", ""]
    assert factor_of(file, "22.50", "n/a", "1,031.0", "") == ["22.5", "", "1031", ""]


def test_codes_keep_their_leading_zeros_and_their_words(file):
    assert factor_of(file, "01000", "75001", "NA") == ["01000", "75001", "NA"]
