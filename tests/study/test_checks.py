"""What stops a study, and what `init` settles so that no build depends on the clock."""

import re
import time
from datetime import date, datetime

import duckdb
import openpyxl
import pyarrow as pa
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support import HEADER, Study, lives_csv

import qxdb
from qxdb.ingest.errors import Question
from qxdb.run.load import load
from qxdb.study import init
from qxdb.study.folder import Study as Folder
from qxdb.study.proportion import require_in_proportion
from qxdb.study.settings import Settings

AGES = range(40, 100)
LIVES = HEADER, "1,F,20/03/50,25/01/05,30/06/20,dead", "2,M,21/03/60,15/01/27,,alive"


def rates(per=1):
    return "age,q", *(f"{age},{0.012 * 1.1 ** (age - 65) / per}" for age in AGES)


@pytest.fixture
def travel(monkeypatch):
    def to(year, month):
        monkeypatch.setattr(time, "time", datetime(year, month, 15).timestamp)
        assert date.today() == date(year, month, 15)

    return to


def loaded(folder, query):
    """What a build would start from."""
    with duckdb.connect() as connection:
        connection.execute("create schema raw")
        load(connection, Folder(folder), lambda _: None)
        return connection.sql(query).fetchall()


def test_reference_100_times_too_small_stops_init_and_the_build_until_confirmed(file, tmp_path):
    folder = tmp_path / "study"
    with pytest.raises(qxdb.QxdbError, match="times smaller than what is usual") as stop:
        qxdb.init(folder, reference=file(*rates(100)))
    with pytest.raises(Question, match="cannot serve as the reference"):
        loaded(folder, "from raw.reference")
    Study(folder).append("study.yml", re.search("unusual_mortality.*", str(stop.value))[0])
    init.finish(folder, lambda _: None)
    assert len(loaded(folder, "from raw.reference")) == len(AGES)


def test_leaders_are_checked_too(file, tmp_path):
    with pytest.raises(qxdb.QxdbError, match="cannot serve as the leaders"):
        qxdb.init(tmp_path / "study", reference="soa:1501", leaders=file(*rates(100)))


def test_cells_with_exposure_in_days_stop_init(file, tmp_path):
    cells = file("age,year,deaths,exposure", *(f"{a},2020,20,365000" for a in range(60, 80)))
    with pytest.raises(qxdb.QxdbError, match=r"400 deaths where .* exposure is in days"):
        qxdb.init(tmp_path / "s", experience=cells, reference=file(*rates(), name="q.csv"))


@pytest.mark.parametrize(
    ("actual", "expected", "stops"),
    [(0, 100, False), (3, 0.01, False), (2000, 100, False), (0, 500, True), (500, 5, True)],
)
def test_deaths_are_out_of_proportion_only_beyond_chance(actual, expected, stops):
    cell = {"sex": ["F"], "age": [60], "year": [2020]}
    cells = pa.table(cell | {"deaths": [actual], "exposure": [expected / 0.01]})
    reference = pa.table(cell | {"sex": ["T"], "width": [1], "mu": [0.01]})
    require_in_proportion(cells, reference, Settings(unusual_mortality={"portfolio": stops}))
    if stops:
        with pytest.raises(Question, match="portfolio: true"):
            require_in_proportion(cells, reference, Settings())


def test_plain_dbt_run_publishes_nothing_from_records_that_lost_their_deaths(file, tmp_path):
    header, *rows = lives_csv().splitlines()
    lives = file(header, *rows[:20], *(row.replace("dead", "alive") for row in rows[20:]))
    study = Study(tmp_path / "study")
    dates = {"start": "2010-01-01", "end": "2019-12-31"}
    qxdb.init(study.folder, policies=lives, reference=file(*rates(), name="q.csv"), **dates)
    assert "deaths are missing" in study.dbt("run", "--select", "+lexis_triangles", fails=True)
    assert not study.warehouse.exists()


def test_new_study_asks_before_it_converts_ages_and_an_earlier_one_does_neither(file, tmp_path):
    """Three rates of the 1980 CSO table for men, whose q(65) by last birthday is 0.02662."""
    rates = file("Age nearest birthday,q", "64,0.02314", "65,0.02542", "66,0.02785")
    with pytest.raises(qxdb.QxdbError, match="ages: nearest"):
        qxdb.init(tmp_path, reference=rates)
    Study(tmp_path).append("study.yml", "ages: nearest")
    query = "select q from raw.reference where age = 65"
    assert loaded(tmp_path, query) == [(pytest.approx(0.02662, abs=1e-5),)]
    (tmp_path / "study.yml").write_text(f"reference: {rates.name}")
    assert loaded(tmp_path, query) == [(0.02542,)]


def test_policy_that_starts_next_month_is_read_so_whenever_it_is_built(file, tmp_path, travel):
    travel(2026, 12)
    qxdb.init(tmp_path / "study", policies=file(*LIVES))
    for year in (2026, 2027, 2140):
        travel(year, 12)
        entries = loaded(tmp_path / "study", "select year(entry_date) from raw.policies")
        assert entries == [(2005,), (2027,)]


@pytest.mark.parametrize(("end", "year"), [("", 1927), (2020, 1927), (2027, 2027), (2199, 1927)])
def test_study_that_records_no_day_is_anchored_on_its_release_or_end(
    file, tmp_path, travel, end, year
):
    file(*LIVES[:2], "2,M,21/03/1905,15/01/27,30/06/1990,alive", "3,F,20/03/50,25/01/24,,alive")
    ends = f"end: {end}-12-31" * bool(end)
    (tmp_path / "study.yml").write_text(f"policies: file.csv\nmax_rejected_share: 1\n{ends}")
    for today in (2026, 2031):
        travel(today, 12)
        (tmp_path / "target").mkdir(exist_ok=True)
        entries = dict(loaded(tmp_path, "select id, year(entry_date) from raw.policies"))
        assert entries["1"] == 2005
        assert entries.get("2") == (1927 if year == 1927 else None)
        assert entries.get("3") == (None if end == 2199 else 2024)


def test_readings_are_recorded_after_a_question_too(file, tmp_path, travel):
    travel(2027, 3)
    study = Study(tmp_path / "study")
    with pytest.raises(qxdb.QxdbError, match="date_order"):
        qxdb.init(study.folder, policies=file(HEADER, "1,F,01/02/1950,03/04/2010,05/03/2027,dead"))
    study.append("study.yml", "date_order: dmy")
    init.finish(study.folder, lambda _: None)
    settings = Folder(study.folder).settings
    assert (settings.read_on, settings.end) == (date(2027, 3, 15), date(2027, 3, 5))
    assert settings.status_codes == {"dead": "dead"}


def test_years_of_a_matrix_stay_calendar_years_once_they_are_past(file, tmp_path, travel):
    travel(2026, 12)
    rows = (f"{age},0.01,0.01,0.01" for age in (60, 61, 62))
    qxdb.init(tmp_path / "study", reference=file("age,2026,2027,2028", *rows))
    travel(2035, 1)
    assert loaded(tmp_path / "study", "select max(year) from raw.reference") == [(2028,)]


def test_day_numbers_in_a_1904_workbook_count_from_1904(tmp_path):
    book, days = openpyxl.Workbook(), [date(1950, 3, 20), date(2005, 1, 25), date(2020, 6, 30)]
    book.epoch = CALENDAR_MAC_1904
    book.active.append(HEADER.split(","))
    book.active.append([1, "F", *((day - date(1904, 1, 1)).days for day in days), "dead"])
    book.save(tmp_path / "mac.xlsx")
    assert list(qxdb.read(tmp_path / "mac.xlsx").row(0)[2:5]) == days
