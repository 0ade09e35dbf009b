"""`qxdb init`, `study.yml` and the command line."""

import subprocess
import sys
from datetime import date

import pytest
from support import HEADER, Study, command, lives_csv

from qxdb import QxdbError
from qxdb.study.folder import Study as Folder
from qxdb.study.sources import given_data


def settings_of(folder, text):
    (folder / "study.yml").write_text(text, encoding="utf-8-sig")
    return Folder(folder).settings


def test_help_loads_no_heavy_library():
    code = "import sys, qxdb.cli; print({'dbt', 'duckdb', 'numpy', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_init_records_what_it_recognised_and_never_overwrites_a_study(tmp_path):
    (tmp_path / "lives.csv").write_text(lives_csv().replace("sex", "Gender").replace("dead", "DCD"))
    study = Study(tmp_path / "study")
    study.init("--policies", tmp_path / "lives.csv")
    settings = Folder(study.folder).settings
    assert (settings.start, settings.end) == (date(2010, 1, 1), date(2019, 12, 31))
    assert settings.policies[0].file == "../lives.csv"
    assert (settings.columns["sex"], settings.status_codes["DCD"]) == ("Gender", "dead")
    assert "already has" in study.init("--policies", tmp_path / "lives.csv", fails=True)


def test_failed_init_leaves_no_folder(tmp_path):
    study = Study(tmp_path / "study")
    assert "no such file" in study.init("--policies", tmp_path / "absent.csv", fails=True)
    assert not study.folder.exists()


def test_line_that_a_question_offers_lets_the_build_go_on_whatever_the_names_hold(tmp_path):
    folder = tmp_path / "it's [a] {{ study }}"
    file = tmp_path / "o'brien {{ 1 + 1 }} [x].csv"
    header = HEADER.replace("id", "{{ 7 * 7 }}'--")
    file.write_text(f"{header}\n{{% x %}},F,01/02/1950,03/04/2010,05/06/2010,dead\n")
    study = Study(folder)
    told = study.init(
        "--policies", file, "--set", """columns: {id: "{{ 7 * 7 }}'--"}""", fails=True
    )
    assert "\n    date_order: dmy\n" in told
    study.append("study.yml", "date_order: dmy")
    study.build("+lexis_squares")
    assert study.rows("select age, round(exposure * 365) from lexis_squares") == [(60, 64)]
    assert study.rows("select distinct file from lineage.inputs") == [(f"../{file.name}",)]


def test_codes_stay_text_and_a_repeated_mapping_is_completed(tmp_path):
    settings = settings_of(
        tmp_path, "policies: a.csv\nstatus_codes: {NO: alive, 007: dead}\nstatus_codes: {Y: dead}"
    )
    assert settings.status_codes == {"NO": "alive", "007": "dead", "Y": "dead"}


def test_file_can_have_settings_of_its_own(tmp_path):
    settings = settings_of(tmp_path, "sex: F\nper: 1000\nreference: [a.csv, {file: b.csv, sex: M}]")
    options = [settings.options_for(entry) for entry in settings.reference]
    assert [(each.sex, each.per) for each in options] == [("F", 1000), ("M", 1000)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date_ordre: dmy", "there is no setting date_ordre; did you mean date_order"),
        ("start: 31/12/2010", "it should be a date such as 2015-12-31"),
        ("start: 2011-01-01\nend: 2010-12-31", "start, 2011-01-01, is after end"),
        ("end: 2010-12-31\nend: 2011-12-31", "line 3: end is set twice"),
        ("max_rejected_share: 5", "less than or equal to 1"),
        ("segments: [Age]", "cannot have a segment of that name"),
        ("weights: amounts", "no column is named by amount"),
        ("format: 2", "upgrade qxdb"),
        ("columns: {id", "not valid YAML"),
        ("keep: &a {x: *a}", "aliases are not read"),
    ],
)
def test_mistake_in_the_settings_is_named(tmp_path, text, message):
    with pytest.raises(QxdbError, match=message):
        settings_of(tmp_path, f"policies: a.csv\n{text}")


def test_sql_reads_a_script_and_keeps_formulas_from_spreadsheets():
    script = "create table t as select '=1+1' as a, -2 as b, 'x,\"y' as c; from t"
    assert command("qxdb", "sql", stdin=script) == 'a,b,c\n\'=1+1,-2,"x,""y"\n'


def test_file_that_is_not_a_warehouse_is_refused(tmp_path):
    (tmp_path / "warehouse.duckdb").write_text("my notes")
    assert "is not a qxdb warehouse" in command("qxdb", "versions", tmp_path, fails=True)


def test_files_of_the_basis_are_named_from_the_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "curve.csv").touch()
    given = {"file": "curve.csv", "curve": "curve.csv", "no_weaker_than": ["curve.csv", "soa:1"]}
    assert given_data.with_paths_from_study(given, tmp_path / "study") == {
        "file": "../curve.csv",
        "curve": "curve.csv",
        "no_weaker_than": ["../curve.csv", "soa:1"],
    }
    files, _ = given_data.for_study({"policies": "demo:annuitants"}, {}, tmp_path / "study")
    assert files == {"policies": [{"file": "demo:annuitants"}]}
