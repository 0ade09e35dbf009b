"""A frame is read as a file of it would be. The notebook on frames builds a study from one."""

import subprocess
import uuid
from datetime import date, datetime
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import qxdb
from qxdb.study.folder import Study
from qxdb.study.sources.new_data import replace_data

LIVES = pl.DataFrame(
    {
        "id": ["007", "7"],
        "sex": ["F", "M"],
        "birth_date": [date(1950, 2, 1), date(1951, 2, 1)],
        "entry_date": [date(2010, 4, 3)] * 2,
        "exit_date": [date(2012, 6, 5), None],
        "died": [True, False],
    }
)
PANDAS = LIVES.to_pandas()
FORMS = {
    "polars": lambda: LIVES,
    "lazy": LIVES.lazy,
    "enum": lambda: LIVES.cast({"sex": pl.Enum(["M", "F"]), "id": pl.Categorical}),
    "evening": lambda: LIVES.with_columns(
        pl.col(pl.Date).cast(pl.Datetime("ns")) + pl.duration(hours=23)
    ),
    "arrow": LIVES.to_arrow,
    "views": lambda: pa.table(LIVES.cast({"sex": pl.Categorical})),
    "stream": lambda: LIVES.to_arrow().to_reader(1),
    "relation": lambda: duckdb.connect().from_arrow(LIVES.to_arrow()),
    "two": lambda: [LIVES[:1], PANDAS[1:]],
    "pandas": lambda: PANDAS,
    "index": lambda: PANDAS.set_index(["id", "sex"]),
    "index kept": lambda: PANDAS.set_index("id", drop=False),
    "categories": lambda: PANDAS.astype("category"),
    "nullable": PANDAS.convert_dtypes,
    "codes": lambda: PANDAS.assign(sex=pd.Categorical([2.0, 1.0])),
    "zone": lambda: PANDAS.assign(exit_date=PANDAS.exit_date.dt.tz_localize("Asia/Tokyo")),
    "periods": lambda: PANDAS.assign(exit_date=PANDAS.exit_date.dt.to_period("D")),
    "mixed": lambda: PANDAS.assign(id=["007", 7], birth_date=[datetime(1950, 2, 1), "1951-02-01"]),
    "others": lambda: PANDAS.assign(tags=[["a"], []], thing=[object(), {}], wait=pd.Timedelta(1)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_frame_gives_the_same_records(form):
    assert qxdb.read(FORMS[form]()).rows() == LIVES.rows()


def test_uuids_stay_apart_and_decimals_are_not_thousands():
    ids = [uuid.UUID(int=1), uuid.UUID(int=2)]
    frame = PANDAS.assign(id=ids, pension=[Decimal("1.250"), Decimal("99.511")])
    lives = qxdb.read(frame, amount="pension")
    assert lives["id"].to_list() == list(map(str, ids))
    assert list(map(float, lives["amount"])) == [1.25, 99.511]


def test_row_numbers_are_no_key_of_a_table_and_a_pivot_is_a_matrix():
    cells = [(age, year, age / year) for age in (60, 61) for year in (2000, 2001, 2002)]
    long = pd.DataFrame(cells, columns=["age", "year", "q"], index=[9, 4, 1, 7, 3, 8])
    for frame in (long, long.pivot(index="age", columns="year", values="q")):
        table = qxdb.read({"file": frame, "sex": "F"}, measure="q", axis="year")
        assert sorted(table.select("age", "year", "q").rows()) == cells
        assert set(table["sex"]) == {"F"}
        assert "index" not in table.columns


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize(
    ("data", "told"),
    [
        ({"policies": LIVES[:0]}, "no rows"),
        ({"policies": LIVES["id"]}, "rows and columns"),
        ({"policies": 7}, "type int"),
        ({"policies": LIVES.with_columns(birth_date=pl.lit("01/02/1950"))}, "as a keyword"),
        ({"policies": LIVES, "reference": "absent.csv"}, "no such file"),
    ],
)
def test_failed_init_leaves_nothing(tmp_path, data, told, exists):
    with pytest.raises(qxdb.QxdbError, match=told):
        qxdb.init(tmp_path if exists else tmp_path / "new" / "study", **data)
    assert list(tmp_path.iterdir()) == []


def test_saved_frame_is_personal_data_that_git_leaves_out(tmp_path, capsys):
    (tmp_path / ".gitignore").write_text("my own\n")
    qxdb.init(tmp_path, policies=PANDAS)
    assert "policies.parquet. It is personal data" in capsys.readouterr().out
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    listed = subprocess.check_output(["git", "status", "-s", "-uall"], cwd=tmp_path, text=True)
    assert "study.yml" in listed
    assert "frames" not in listed


def test_new_data_takes_the_place_of_the_old_and_the_rest_of_the_settings_stay(tmp_path):
    def held():
        [source] = Study(tmp_path).sources(Study(tmp_path).settings.policies)
        return qxdb.read(source.path).rows()

    LIVES[:1].write_csv(tmp_path / "lives.csv")
    qxdb.init(tmp_path, policies=tmp_path / "lives.csv")
    before = Study(tmp_path).text
    replace_data(tmp_path, {"policies": LIVES}, print)
    assert held() == LIVES.rows()
    after = before.replace("policies:\n- lives.csv", "policies: [frames/policies.parquet]")
    replace_data(tmp_path, {"policies": PANDAS[1:]}, print)
    assert (held(), Study(tmp_path).text) == (LIVES[1:].rows(), after)
    for data, told in (({"policies": LIVES[:0]}, "no rows"), ({"scale": LIVES}, "no scale")):
        with pytest.raises(qxdb.QxdbError, match=told):
            qxdb.build(tmp_path, **data)
    assert held() == LIVES[1:].rows()
