"""Tables against what human mortality can be, and what the collection's tables are."""

import numpy as np
import pytest
from support.readers import sources, table

from qxdb.ingest.errors import IngestError
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes

AGES = np.arange(30, 96)
MU = 0.0004 + 0.012 * 1.1 ** (AGES - 65.0)
Q = -np.expm1(-MU)
ALIVE = 1e5 * np.r_[1, np.cumprod(1 - Q)[:-1]]


def written(file, **columns):
    rows = zip(AGES, *columns.values(), strict=True)
    lines = (",".join(f"{value:.9f}" for value in row) for row in rows)
    return file(",".join(["age", *columns]), *lines)


def notes_of(*paths, **options):
    notes = Notes()
    read_tables(sources(paths, options), notes)
    return notes


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"q": Q / 100}, "times smaller than what is usual. Most likely they were divided"),
        ({"mu": MU * 30}, "percentages or per thousand"),
        ({"deaths": MU * 1e4, "exposure": np.full(66, 10)}, "exposure is in thousands"),
        ({"deaths": MU * 1e4, "exposure": np.full(66, 365e4)}, "exposure is in days"),
        ({"q": Q[::-1] / 2}, "fall from age 40 to 95"),
        ({"q": Q, "mu": MU * 4}, "about 4 times smaller than what its mu"),
        ({"qx": Q / 3, "lx": ALIVE}, "about 3 times smaller than what its survivors"),
    ],
)
def test_table_that_cannot_be_mortality_is_a_fault_with_its_cause(file, columns, cause):
    assert cause in "".join(notes_of(written(file, **columns)).faults)


def test_doubt_is_only_a_note_and_a_whole_life_table_raises_none(file):
    for columns, doubt in (({"q": Q * 0 + 0.05}, "not rise"), ({"q": Q, "mu": MU * 1.5}, "agree")):
        notes = notes_of(written(file, **columns))
        assert doubt in notes.lines[-1]
        assert not notes.faults
    whole = written(file, qx=Q, mx=MU, lx=ALIVE, Lx=ALIVE * (1 - Q / 2))
    assert notes_of(whole, sex="F").lines == ['file.csv: Columns not read: "lx", "Lx".']


def test_one_year_in_another_unit_is_named(file):
    units = {2000: 1, 2001: 100, 2002: 1}
    rows = [f"{y},{a},{q / per}" for y, per in units.items() for a, q in zip(AGES, Q, strict=True)]
    assert "year 2001" in notes_of(file("year,age,q", *rows)).faults[0]


@pytest.mark.parametrize("lives_at_each_age", [2000, 50])
def test_noise_of_a_small_country_is_no_fault(file, lives_at_each_age):
    exposure = np.tile(ALIVE / 1e5 * lives_at_each_age, 100)
    deaths = np.random.default_rng(0).poisson(exposure * np.tile(MU, 100))
    cells = [f"{year},{age}" for year in range(1920, 2020) for age in AGES]
    for header, values in (
        ("deaths,exposure", [f"{d},{e}" for d, e in zip(deaths, exposure, strict=True)]),
        ("mu", deaths / exposure),
    ):
        rows = (f"{cell},{value}" for cell, value in zip(cells, values, strict=True))
        assert notes_of(file(f"year,age,{header}", *rows), sex="F").lines == []


@pytest.mark.parametrize("number", [2776, 2730, 1154, 2375, 3133, 1578])
def test_lightest_heaviest_disabled_and_juvenile_tables_raise_no_doubt(number):
    assert not any("Its rates" in line for line in notes_of(f"soa:{number}").lines)


def test_wars_and_famines_raise_no_doubt(public_data):
    for name in ("hmd/FRATNP.Mx_5x1.txt", "hld/IND.csv", "cells/dk_diabetes_squares.csv"):
        assert not any("Its rates" in line for line in notes_of(public_data / name).lines)


@pytest.mark.parametrize(
    ("number", "sex"),
    [(439, "F"), (563, "F"), (2322, "F"), (131, "T"), (1008, "M"), (648, "F"), (2345, "F")],
)
def test_sex_in_the_collection_follows_the_name_and_a_blend_is_both(number, sex):
    rows = table(f"soa:{number}", part="ultimate", read_on="2027-01-15")[0]
    assert {row["sex"] for row in rows} == {sex}


def test_released_study_keeps_the_sex_that_its_blend_names():
    rows, notes = table("soa:107")
    assert {row["sex"] for row in rows} == {"M"}
    assert "blends the sexes" in notes


@pytest.mark.parametrize(("number", "part", "cause"), [(950, 2, "Remarriage"), (1473, 3, "Incid")])
def test_other_subject_filed_as_mortality_is_refused(number, part, cause):
    with pytest.raises(IngestError, match=f'holds "{cause}'):
        table(f"soa:{number}", part=part)


def test_ultimate_rates_listed_by_age_at_entry_are_moved_to_the_attained_age():
    rows = table("soa:3601", part="ultimate")[0]
    assert (rows[0]["age"], rows[-1]["age"]) == (15, 105)
