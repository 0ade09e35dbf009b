"""The commands as Python functions. The fixture `national_study` is made and built by them too."""

from datetime import date

import pytest
from support import HEADER

import qxdb
from qxdb.study.folder import Study

LIVES = HEADER, "A,F,01/02/1950,03/04/2010,05/06/2012,dead", "B,M,01/02/1951,03/04/2010,,alive"


def test_read_gives_typed_records_and_tells_of_each_row_left_out(file, capsys):
    frame = qxdb.read(file(*LIVES, "C,M,,03/04/2010,,alive"), date_order="dmy")
    assert frame.rows() == [
        ("A", "F", date(1950, 2, 1), date(2010, 4, 3), date(2012, 6, 5), True),
        ("B", "M", date(1951, 2, 1), date(2010, 4, 3), None, False),
    ]
    assert "line 4" in capsys.readouterr().err


def test_read_joins_the_files_of_a_table(file):
    deaths = file("age,deaths", "60,3", "61,4", name="deaths.csv")
    exposure = file("age,exposure", "60,100", "61,200", name="exposure.csv")
    frame = qxdb.read([deaths, exposure], sex="F").select("sex", "age", "deaths", "exposure")
    assert frame.rows() == [("F", 60, 3, 100), ("F", 61, 4, 200)]


def test_init_takes_settings_as_python_values(file, tmp_path):
    chosen = {"start": date(2011, 1, 1), "interest": 0.03, "date_order": "mdy"}
    qxdb.init(tmp_path / "study", policies=file(*LIVES), **chosen)
    assert Study(tmp_path / "study").settings.model_dump(include=set(chosen)) == chosen


def test_every_mistake_is_one_kind_of_error(file, tmp_path):
    with pytest.raises(qxdb.QxdbError, match="date_order: dmy"):
        qxdb.read(file(*LIVES))
    with pytest.raises(qxdb.QxdbError, match="did you mean date_order"):
        qxdb.read(file(*LIVES), date_ordre="dmy")
    with pytest.raises(qxdb.QxdbError, match="no such file"):
        qxdb.init(tmp_path / "study", policies="absent.csv")
    with pytest.raises(qxdb.QxdbError, match=r"has no study\.yml"):
        qxdb.build(tmp_path)
