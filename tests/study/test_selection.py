"""Which models a study gets under the settings `selection` and `decrement`."""

import pytest
from support import lives_csv

import qxdb
from qxdb.errors import QxdbError
from qxdb.study import managed_models
from qxdb.study.folder import Study


@pytest.fixture
def folder(file, tmp_path):
    lives = lives_csv(300).replace(",,alive", ",2019-06-01,lapsed", 50)
    qxdb.init(tmp_path / "study", policies=file(lives))
    return tmp_path / "study"


def models(folder, line=""):
    with (folder / "study.yml").open("a") as settings:
        settings.write(f"{line}\n")
    managed_models.refresh(Study(folder))
    return {path.stem for path in (folder / ".qxdb/models").rglob("*.sql")}


def test_lapses_are_graduated_but_neither_closed_nor_valued(folder):
    found = models(folder, "decrement: lapsed")
    assert {"crude_rates", "fitted_rates", "validation", "decrements"} <= found
    assert not {"mortality_table", "life_expectancy", "reserves", "model_risk"} & found


def test_every_study_tests_for_selection_and_one_setting_applies_it(folder):
    assert {"selection", "select_table"} & models(folder) == {"selection"}
    assert {"select_table", "ultimate_experience"} <= models(folder, "selection: fitted")


def test_selection_is_not_added_to_a_fit_that_already_holds_it(folder):
    text = (folder / "study.yml").read_text()
    (folder / "study.yml").write_text(text.replace("\nfit:", "\n# fit:"))
    with pytest.raises(QxdbError, match="must fit the ultimate rates itself"):
        models(folder, "selection: fitted")


def test_older_study_keeps_its_own_model_of_one_of_these_names(folder):
    (folder / "models/decrements.sql").write_text("select 1 as own")
    assert "decrements" not in models(folder)


def test_selection_of_the_reference_needs_a_select_one(tmp_path):
    with pytest.raises(QxdbError, match="not read as a select table"):
        qxdb.init(tmp_path / "study", reference="soa:1578", selection="reference")


def test_new_study_takes_the_issue_date_beside_an_entry_that_is_named(file, tmp_path):
    rows = (
        "id,sex,dob,Issue date,Seen,exit,status",
        "1,F,1950-01-01,2001-01-01,2010-01-01,2012-01-01,dead",
    )
    qxdb.init(tmp_path / "study", policies=file(*rows), columns={"entry_date": "Seen"})
    assert Study(tmp_path / "study").settings.columns["issue_date"] == "Issue date"
