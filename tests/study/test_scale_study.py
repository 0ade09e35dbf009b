"""A study of a base table and an improvement scale."""

import duckdb
import pytest
from support import Study

import qxdb
from qxdb.report.edition import Edition
from qxdb.report.reserves import closures
from qxdb.study.folder import Study as Folder
from qxdb.study.scale import require_scale_in_use
from qxdb.warehouse import attach_for_reading


def test_base_table_is_projected_from_the_start_and_depends_on_its_scale(tmp_path):
    base, scale, study = tmp_path / "base.csv", tmp_path / "scale.csv", Study(tmp_path / "study")
    base.write_text("age,q\n60,10\n61,20\n62,1000\n")
    scale.write_text("age,male,female\n<= 60,0.02,0.01\n61+,0.01,0.005\n")
    dates = "--start", "2010-01-01", "--end", "2020-12-31"
    files = "--reference", base, "--scale", scale, "--set", "per: 1000"
    assert "base_year: YEAR" in study.init(*files, *dates, fails=True)
    study.append("study.yml", "base_year: 2012")
    assert "base.csv from 2012, by the scale scale.csv" in study.build("+mortality_table")
    rows = study.rows("select sex, age, year, q from mortality_table")
    expected = {
        (sex, age, year): q * (1 - improvement) ** (year - 2012)
        for sex, falls in (("M", (0.02, 0.01, 0)), ("F", (0.01, 0.005, 0)))
        for age, q, improvement in zip((60, 61, 62), (0.01, 0.02, 1), falls, strict=True)
        for year in range(2010, 2153)
    }
    assert {row[:3]: row[3] for row in rows} == pytest.approx(expected)
    depends = "select kind, name from lineage.dependencies where table_name = 'mortality_table'"
    assert {("files", "scale"), ("setting", "base_year")} <= set(study.rows(depends))
    with duckdb.connect() as connection:
        attach_for_reading(connection, study.warehouse)
        assert next(closures(Edition(connection, None))).caption.startswith("No closure is fitted")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"reference": "soa:3610"}, "is an improvement scale, not a mortality table"),
        ({"scale": "soa:3534"}, "holds mortality"),
        ({"scale": "soa:3609"}, "reference is of sex M, but the scale of sex F"),
        ({"scale": "soa:2798", "base_year": 1994}, "starts in 2000, but base_year needs it"),
        ({"scale": ()}, "base_year is set, but no scale"),
    ],
)
def test_scale_that_does_not_suit_the_table_is_refused(tmp_path, given, cause):
    with pytest.raises(qxdb.QxdbError, match=cause):
        qxdb.init(
            tmp_path / "s",
            **{"reference": "soa:3534", "scale": "soa:3610", "base_year": 2012} | given,
        )


def test_scale_added_to_a_study_that_would_ignore_it_stops_the_build(tmp_path):
    qxdb.init(tmp_path, reference="soa:3534")
    Study(tmp_path).append("study.yml", "scale: soa:3610\nbase_year: 2012")
    with pytest.raises(qxdb.QxdbError, match="none of the study's models reads improvement_scale"):
        require_scale_in_use(Folder(tmp_path))
