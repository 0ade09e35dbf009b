"""What `qxdb build` does to start sooner changes no result, and hides no fault."""

import pytest
from support import lives_csv

from qxdb.run.head_start import LEAST_BYTES

SQUARES = "select sex, age, year, deaths, exposure from lexis_squares order by all"


def write_large(study, *more_rows):
    """The same lives, with a long note that no model reads."""
    header, *rows = [*lives_csv().splitlines(), *more_rows]
    note = "n" * (LEAST_BYTES // len(rows))
    lines = [f"{header},note", *(f"{row},{note}" for row in rows)]
    (study.folder / "lives.csv").write_text("\n".join(lines) + "\n")


def test_large_file_is_read_once_beside_dbt_and_gives_the_same_squares(study):
    before, log = study.rows(SQUARES), study.folder / "logs/dbt.log"
    log.unlink()
    write_large(study, "BAD,F,1940-01-01,2015-01-01,2012-01-01,dead")
    told = study.build("+lexis_squares")
    assert told.count("Read lives.csv: 3,001 rows") == 1
    assert "Rejected 1 of 3,001 rows" in told
    assert "Rejected 1 of" in log.read_text()
    assert "Read lives.csv" not in log.read_text()
    assert study.rows(SQUARES) == before


def test_fault_in_a_large_file_is_told_once_and_the_next_build_works(study):
    before, lives = study.warehouse.read_bytes(), study.folder / "lives.csv"
    write_large(study)
    lives.write_text(lives.read_text().replace("birth_date", "colour", 1))
    told = study.build("+lexis_squares", fails=True)
    assert len(told.splitlines()) == 1
    assert "birth_date" in told
    assert study.warehouse.read_bytes() == before
    write_large(study)
    assert "Read lives.csv: 3,000 rows" in study.build("+lexis_squares")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("mine.sql", "{{ config(enabled='perhaps') }} select 1 as n", "perhaps"),
        ("mine.yml", "models: [{name: mine, columns: many}]", "many"),
    ],
)
def test_users_own_files_are_still_checked_against_dbts_schemas(study, name, text, cause):
    study.append(f"models/{name}", text)
    assert cause in study.build("reference_table", fails=True)
