"""What `init` and `read` make of snapshots as administrators name them and lay them out."""

import re
from datetime import date

import numpy as np
import openpyxl
import pytest
from support import HEADER

import qxdb
from qxdb.errors import QxdbError
from qxdb.ingest.policies.dated_names import day_in
from qxdb.study.folder import Study

YEARS = range(2015, 2020)
LIVES = 900
RANDOM = np.random.default_rng(3)
BIRTHS = np.datetime64("1930-01-01") + RANDOM.integers(0, 3000, LIVES)
DEATHS = np.datetime64("2015-01-01") + RANDOM.exponential(3000, LIVES).astype(int)


def listing(day, before=""):
    alive = np.flatnonzero(np.datetime64(day) < DEATHS)
    return [
        f"{before}{n},{'FM'[n % 2]},{BIRTHS[n]},{100 + int(str(day)[:4]) - 2015}" for n in alive
    ]


@pytest.fixture
def extracts(file):
    """Write a snapshot for each year, and the deaths between two days."""

    def write(name="in_force_{}.csv", day="{}-12-31", since="2015-01-01", until="2019-12-31"):
        header = "Member ID,Sex,DOB,Pension"
        paths = [file(header, *listing(day.format(y)), name=name.format(y)) for y in YEARS]
        dead = (f"{n},{d}" for n, d in enumerate(DEATHS) if since <= str(d) <= until)
        return [file("Member ID,Date of death", *dead, name="deaths.csv"), *paths]

    return write


@pytest.fixture
def init(tmp_path):
    def settings(files, **stated):
        folder = tmp_path / f"study{len(list(tmp_path.iterdir()))}"
        qxdb.init(folder, policies=files, **stated)
        return Study(folder).settings

    return settings


@pytest.mark.parametrize(
    "name",
    [
        *("2019", "v2_2019", "2019-12-31", "20191231", "31122019", "12312019", "31.12.2019"),
        *("Dec2019", "InForce31Dec2019", "décembre 2019", "Dec19", "December 31st, 2019"),
        *(
            "2019Q4",
            "Q4_2019",
            "4Q19",
            "T4 2019",
            "2019H2",
            "201912",
            "2019_12",
            "12-2019",
            "311219",
        ),
    ],
)
def test_a_name_gives_its_snapshots_day(name):
    assert day_in(name)[:2] == ([date(2019, 12, 31)], True)


@pytest.mark.parametrize("name", ["01022019", "2018-2019", "2019-20", "2019_1", "final", "P1234"])
def test_a_name_that_could_mean_two_days_or_none_is_not_sure(name):
    assert not day_in(name).is_sure


def test_snapshots_read_alike_in_files_stacked_and_in_worksheets(extracts, file, tmp_path):
    deaths, *yearly = extracts()
    expected = qxdb.read([*reversed(yearly), deaths], amount="Pension")
    died = (np.datetime64("2015-12-31") < DEATHS) & (np.datetime64("2019-12-31") >= DEATHS)
    assert expected["died"].sum() == died.sum()

    for column, label in (("As at", "31/12/{}"), ("Year", "{}"), ("Period", "{}Q4")):
        rows = [row for y in YEARS for row in listing(f"{y}-12-31", f"{label.format(y)},")]
        stacked = file(f"{column},Member ID,Sex,DOB,Pension", *rows)
        assert qxdb.read([deaths, stacked], amount="Pension").equals(expected)

    book = openpyxl.Workbook()
    book.active.append(["Pensioners of a synthetic scheme"])
    for title, path in zip(
        ["Deaths", *(f"Dec {y}" for y in YEARS)], [deaths, *yearly], strict=True
    ):
        sheet = book.create_sheet(title)
        for line in path.read_text().splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "scheme.xlsx")
    assert qxdb.read(tmp_path / "scheme.xlsx", amount="Pension").equals(expected)


def test_headers_may_change_between_years_and_after_the_study_is_made(extracts, init):
    files = extracts()
    expected = qxdb.read(files, amount="Pension")
    settings = init(files)
    renamed = "Member number,Gender,Date of birth,Annual pension 2019"
    files[-1].write_text(files[-1].read_text().replace("Member ID,Sex,DOB,Pension", renamed))
    as_written = settings.model_dump(include={"columns", "amount", "snapshots"})
    assert qxdb.read(files, **as_written).equals(expected)
    with pytest.raises(QxdbError, match='No file has the column "Pensoin"'):
        qxdb.read(files, amount="Pensoin")


def test_an_ambiguous_name_is_a_question_that_a_setting_answers(extracts, init):
    files = extracts("in_force_0104{}.csv", "{}-04-01")
    with pytest.raises(QxdbError, match=r'in_force_01042015.csv": 2015-04-01}'):
        init(files)
    stated = {f"in_force_0104{year}.csv": f"{year}-04-01" for year in YEARS}
    assert init(files, snapshot_dates=stated).start == date(2015, 4, 2)


@pytest.mark.parametrize(("day", "said"), [("{}-03-31", "9 months earlier"), ("{}-12-31", None)])
def test_a_year_that_does_not_end_in_december_shows_in_the_deaths(extracts, init, day, said):
    files = extracts(day=day)
    if not said:
        assert init(files).end == date(2019, 12, 31)
        return
    with pytest.raises(QxdbError, match=rf'(?s){said}.*in_force_2019.csv": 2019-03-31'):
        init(files)
    # Once they are stated, next year's name is not trusted either.
    stated = {f"in_force_{year}.csv": f"{year}-03-31" for year in YEARS[:-1]}
    with pytest.raises(QxdbError, match=r"in_force_2019.csv: it is read as a snapshot"):
        init(files, snapshot_dates=stated)


@pytest.mark.parametrize(
    ("since", "until", "dates"),
    [
        ("2015-01-01", "2021-12-31", ("2016-01-01", "2019-12-31", None)),
        ("2017-01-01", "2019-12-31", ("2017-01-01", "2019-12-31", None)),
        ("2016-07-01", "2019-12-31", ("2016-07-01", "2019-12-31", None)),
        ("2015-01-01", "2018-12-31", ("2016-01-01", "2018-12-31", "2019-12-31")),
    ],
)
def test_the_study_spans_only_the_time_whose_deaths_are_recorded(
    extracts, init, since, until, dates
):
    settings = init(extracts(since=since, until=until))
    found = settings.start, settings.end, settings.valuation_date
    assert tuple(day and str(day) for day in found) == dates


def test_a_year_of_deaths_that_is_missing_in_the_middle_is_left_out(extracts, init):
    deaths, *yearly = extracts()
    deaths.write_text(re.sub(r"(?m)^.*,2017-.*\n", "", deaths.read_text()))
    settings = init([deaths, *yearly])
    assert (settings.start, settings.end) == (date(2018, 1, 1), date(2019, 12, 31))


def test_an_end_past_the_files_adds_no_exposure(extracts, init):
    settings = init(extracts(), end="2022-12-31")
    assert (settings.end, settings.valuation_date) == (date(2019, 12, 31), date(2022, 12, 31))


def test_one_snapshot_serves_only_for_the_deaths_after_it(extracts, init):
    deaths, first, *_, last = extracts()
    settings = init([deaths, first])
    assert (settings.start, settings.end) == (date(2016, 1, 1), date(2019, 12, 31))
    with pytest.raises(QxdbError, match="one snapshot, of 2019-12-31"):
        init([deaths, last])


def test_snapshots_with_no_death_are_refused_even_with_dates(extracts, init):
    with pytest.raises(QxdbError, match="none could have been recorded"):
        init(extracts()[1:], start="2016-01-01", end="2019-12-31")


def test_deaths_whose_ids_match_no_snapshot_are_refused(extracts, init):
    deaths, *yearly = extracts()
    deaths.write_text(re.sub(r"(?m)^(?=\d)", "M-", deaths.read_text()))
    with pytest.raises(QxdbError, match="write the ids alike"):
        init([deaths, *yearly])


def test_dates_with_no_cause_in_a_file_of_no_telling_name_are_a_question(extracts, init, file):
    deaths, *yearly = extracts()
    vague = file(deaths.read_text().replace("Date of death", "Date"), name="list.csv")
    with pytest.raises(QxdbError, match=r'list.csv": deaths}'):
        init([vague, *yearly])
    assert init([vague, *yearly], exit_files={"list.csv": "deaths"}).end == date(2019, 12, 31)


def history(year):
    """Whole records, as they stand at the end of a year."""
    for n, (birth, death) in enumerate(zip(BIRTHS[:200], DEATHS, strict=False)):
        ending = f"{death},dead" if str(death) <= f"{year}-12-31" else ",alive"
        yield f"{n},{'FM'[n % 2]},{birth},2010-01-01,{ending},100"


def test_stacked_rows_that_nothing_calls_snapshots_are_a_question(file, init):
    rows = [f"{row},{year}-12-31" for year in (2016, 2019) for row in history(year)]
    path = file(f"{HEADER},pension,run", *rows)
    with pytest.raises(QxdbError, match=r'(?s)200 of 400 rows.*snapshot_date: "run"'):
        init(path)
    assert init(path, columns={"snapshot_date": "run"}).snapshots
    assert not init(path, snapshots=False).snapshots


def test_yearly_files_of_whole_records_are_a_question_unless_their_names_say(file, init):
    def files(name):
        return [file(f"{HEADER},pension", *history(y), name=name.format(y)) for y in (2016, 2019)]

    with pytest.raises(QxdbError, match=r"(?s)snapshots: true.*later_files_replace: true"):
        init(files("{}.csv"))
    assert not init(files("{}.csv"), later_files_replace=True).snapshots
    assert init(files("in force {}.csv")).snapshots


def test_records_with_the_day_of_their_extract_are_still_records(file, init):
    rows = [f"{row},2019-12-31" for row in history(2019)]
    assert not init(file(f"{HEADER},pension,As at", *rows, name="in_force_2019.csv")).snapshots


def test_a_persons_policies_are_one_life_and_a_policy_with_no_person_is_its_own(file):
    header = "Policy no,Member ID,sex,dob,entry date,exit date,status"
    rows = "1,7", "2,7", "7,", ",7"
    found = qxdb.read(file(header, *(f"{ids},F,1940-05-20,2010-01-01,,alive" for ids in rows)))
    assert found["id"].to_list() == ["7", "7", "policy 7", "7"]


def test_a_client_with_many_policies_is_not_taken_for_a_person(file):
    rows = [f"{row},{n % 3}" for n, row in enumerate(history(2019))]
    with pytest.raises(QxdbError, match='id: "policy", person_id: "client"'):
        qxdb.read(file(f"{HEADER.replace('id', 'policy')},pension,client", *rows))


def test_a_mistyped_day_is_no_snapshot_and_a_blank_one_is_its_files(extracts, init, file):
    deaths, *yearly = extracts()
    expected = qxdb.read([deaths, *yearly])

    def with_first_day(year, written):
        first, *rows = listing(f"{year}-12-31", f"{year}-12-31,")
        first = first.replace(f"{year}-12-31", written, 1)
        own = file("As at,Member ID,Sex,DOB,Pension", first, *rows)
        return [deaths, own, *(path for path in yearly if str(year) not in path.name)]

    assert qxdb.read(with_first_day(2017, "")).equals(expected)
    with pytest.raises(QxdbError, match="snapshot of 2017-12-13 has 1 in force"):
        init(with_first_day(2017, "2017-12-13"))
    settings = init(with_first_day(2019, "2020-12-31"))
    assert (settings.end, settings.valuation_date) == (date(2019, 12, 31), None)


def test_stacked_rows_with_no_entry_are_asked_for_their_day_and_not_for_an_entry(init, file):
    rows = [f"{row}," for y in YEARS for row in listing(f"{y}-12-31", f"{y}-12-31,")]
    with pytest.raises(QxdbError, match='snapshot_date: "Run"'):
        init(file("Run,Member ID,Sex,DOB,Pension,Date of death", *rows))


def test_a_snapshot_may_be_named_for_the_deaths_that_it_lacks(extracts, init):
    assert init(extracts("members less deaths {}.csv")).start == date(2016, 1, 1)
