"""Real files of each kind."""

import pytest
from support.readers import columns, policies, table

from qxdb.ingest.errors import Question


@pytest.mark.parametrize("folder", ["national", "hmd", "hld", "wpp", "reference"])
def test_every_table_is_read(public_data, folder):
    paths = sorted((public_data / folder).iterdir())
    assert paths
    for path in paths:
        assert len(table(path)[0]) > 100, path


def test_one_ambiguous_extract_is_asked_about_and_the_others_are_the_same_lives(public_data):
    lives = policies(public_data / "policies/dk_diabetes.csv")[0][:60]
    for path in sorted((public_data / "policies/as_saved").iterdir()):
        if path.name == "day_or_month_first.csv":
            with pytest.raises(Question, match="date_order"):
                policies(path)
        else:
            assert policies(path)[:2] == (lives, []), path


def test_hmd_life_table_equals_its_text(public_data):
    path = public_data / "hmd/DNK.fltper_1x1.txt"
    rows = [line.split() for line in path.read_text().splitlines()[3:]]
    expected = [("F", int(row[0]), int(row[1].rstrip("+")), float(row[3])) for row in rows]
    assert columns(table(path)[0], "sex", "year", "age", "q") == expected


def test_insee_workbook_gives_its_mortality_sheets_per_1(public_data):
    rows, notes = table(public_data / "reference/insee_projection_2007_2060.xls")
    infants = [row for row in rows if (row["age"], row["year"]) == (0, 2007)]
    assert [row["q"] for row in infants] == pytest.approx([27.443166e-4, 35.479870e-4])
    assert "reached in the year" in notes


def test_danish_diabetics_die_half_as_often_again_as_the_nation(public_data, functions):
    cells, national = (
        functions.read_csv(str(public_data / name)).filter("age between 50 and 94").to_arrow_table()
        for name in ("cells/dk_diabetes_squares.csv", "national/denmark.csv")
    )
    assert len(cells) < len(national)
    ratios = functions.sql(
        "select round(ratio, 3) from actual_expected('cells', 'national') order by sex"
    )
    assert ratios.fetchall() == [(1.533,), (1.679,)]
