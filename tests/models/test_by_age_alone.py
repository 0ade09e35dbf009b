"""A study of records that have ages and no date."""

import duckdb
import pytest
from support import Study

SPELLS = [
    (1, 60.25, 71.5, "alive"),
    (1, 71.5, 95.75, "dead"),
    (2, 58.0, 62.5, "dead"),
    (3, 61.5, 80.0, "alive"),
]


def test_every_day_and_death_counts_at_its_age_in_the_middle_year(file, tmp_path):
    rows = (f"{n},F,{entry},{left},{status}" for n, entry, left, status in SPELLS)
    study = Study(tmp_path / "study")
    given = "--policies", file("id,sex,entry_age,exit_age,status", *rows)
    assert "start: YYYY-01-01" in study.init(*given, fails=True)
    study.init(*given, "--start", "2010-01-01", "--end", "2014-12-31")
    study.build("+crude_rates", "+portfolio", "+qxdb_analysis_cells")

    cells = study.rows("select age, year, deaths, exposure from lexis_squares order by age")
    assert [cell[:3] for cell in cells] == [(x, 2012, x in (62, 95)) for x in range(58, 96)]
    lived = [sum(max(min(s[2], x + 1) - max(s[1], x), 0) for s in SPELLS) for x in range(58, 96)]
    assert [cell[3] for cell in cells] == pytest.approx(lived, abs=2 / 365)
    assert study.rows("select lives, deaths, deaths_before_start from portfolio") == [(3, 2, 0)]
    at_62 = "select q from crude_rates where age = 62 and estimator similar to 'kaplan.*|guibert.*'"
    assert [q for (q,) in study.rows(at_62)] == pytest.approx([1 / 3] * 3)
    with duckdb.connect(study.folder / "target/build.duckdb", read_only=True) as built:
        sums = "select age, year, sum(deaths), sum(exposure) from qxdb_analysis_cells group by all"
        assert built.sql(f"{sums} order by age").fetchall() == [*map(pytest.approx, cells)]
