"""A book whose last deaths are not yet known, and whose dead have their last pension."""

import re
import shutil
from collections import Counter
from datetime import date

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from scipy import stats
from support import FEW_DRAWS, HEADER, Study, command, gompertz, national_csv

import qxdb
from qxdb.errors import QxdbError
from qxdb.ingest.policies.reader import PolicyFile
from qxdb.study import last_day
from qxdb.study.revaluation import yearly_levels
from qxdb.study.settings import Settings
from qxdb.study.settings_file import checked

START, END, EXTRACT = map(np.datetime64, ("2012-01-01", "2019-12-31", "2020-01-31"))
DELAY = stats.lognorm(1, scale=45)


def year(days):
    return days.astype("datetime64[Y]").astype(int) + 1970


def book(lives, rise, delay=DELAY, seed=0):
    """Those with small pensions die sooner, and later entrants have larger ones."""
    random = np.random.default_rng(seed)
    entry = START + random.integers(-2000, 2900, lives).clip(min=0)
    age, size = random.uniform(60, 90, lives), random.normal(size=lives)
    force = gompertz(age - 0.5) * np.exp(-0.4 * size * (100 - age) / 35)
    death = entry + (3652.5 * np.log1p(0.1 * random.exponential(size=lives) / force)).astype(int)
    notified = death + (delay.rvs(lives, random).round().astype(int) if delay else 0)
    died = notified <= EXTRACT
    pension = np.exp(8 + size + 0.04 * (year(entry) - 2012))
    return {
        "id": np.arange(lives),
        "sex": np.array(["F", "M"])[np.arange(lives) % 2],
        "birth_date": entry - (365.25 * age).astype(int),
        "entry_date": entry,
        "exit_date": pa.array(death, mask=~died),
        "died": died,
        "Date notified": pa.array(notified, mask=~died),
        "amount": (pension * (1.0 + rise) ** (died * (year(death) - 2019).clip(max=0))).round(2),
    }, {"death": death, "pension": pension}


RECORDS, TRUTH = book(30_000, rise=0.04)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("late")
    duckdb.from_arrow(pa.table(RECORDS)).write_csv(str(folder / "lives.csv"))
    (folder / "national.csv").write_text(national_csv())
    study = Study(folder / "study")
    files = "--policies", folder / "lives.csv", "--reference", folder / "national.csv"
    study.init(*files, *FEW_DRAWS, "--set", "revaluation: 0.04\nfactors: []")
    study.told = study.build()
    return study


@pytest.fixture(scope="module")
def unadjusted(study, tmp_path_factory):
    """The same files in a study that sets neither allowance, as one of an earlier release."""
    other = Study(tmp_path_factory.mktemp("unadjusted") / "study")
    unread = "--set", "columns: {notified_date: null}"
    other.init("--policies", study.folder.parent / "lives.csv", *unread)
    other.told = other.build("+data_quality")
    return other


def test_january_deaths_do_not_move_the_end_to_that_december(study):
    assert (TRUTH["death"][RECORDS["died"]] > END).any()
    assert study.rows("select distinct last_day from portfolio") == [(END.item(),)]


def test_each_day_counts_for_the_chance_that_its_deaths_are_known(study):
    days = np.arange(START, END + 1)
    last = np.where(RECORDS["died"], TRUTH["death"], END)
    lives = np.searchsorted(np.sort(RECORDS["entry_date"]), days, side="right")
    lives -= np.searchsorted(np.sort(last), days)
    years = lives / np.where(year(days) % 4, 365, 366)
    [(known,)] = study.rows("select list(known_share order by delay_days) from notification_delays")
    assert known == pytest.approx(DELAY.cdf(np.arange(3653) + 0.5), abs=0.03)
    query = "select sum(exposure) from {}"
    assert study.rows(query.format("lexis_squares"))[0][0] == pytest.approx(years.sum())
    [(extract,)] = study.rows("select distinct extracted_on from notification_delays")
    weighted = years @ np.take(known, (np.datetime64(extract) - days).astype(int))
    assert study.rows(query.format("notified_experience"))[0][0] == pytest.approx(weighted)


def test_deaths_to_come_are_those_that_the_file_lacks(study):
    lacking = np.sum((TRUTH["death"] <= END) & ~RECORDS["died"])
    [(to_come,)] = study.rows("select sum(deaths_to_come) from late_deaths")
    assert to_come == pytest.approx(lacking, abs=3 * lacking**0.5)
    assert f"about {to_come:.0f} are still to come" in study.told


def test_actual_over_expected_allows_for_them(study):
    of_the_table = "relativities where reference = 'table' and factor = 'all'"
    assert study.rows(f"select ratio from {of_the_table}")[0][0] == pytest.approx(1, abs=0.004)
    for (ratio,) in study.rows("select value from validation where statistic = 'smr'"):
        assert ratio == pytest.approx(1, abs=0.004)


def test_analysis_expects_only_the_deaths_that_would_be_known(study):
    query = "select year, sum(expected_deaths) from {} group by all"
    of_the_fit = dict(study.rows(query.format("residuals where per = 'cell'")))
    assert dict(study.rows(query.format("experience_analysis"))) == pytest.approx(of_the_fit)


def test_reserve_does_not_pay_those_who_are_already_dead(study):
    [(unreported,)] = study.rows(
        "select unreported_years from notification_delays "
        f"where extracted_on - delay_days = '{END}'"
    )
    with qxdb.connect(study.folder) as connection:
        values = connection.sql("""
            select sex, age, annuity, mu from annuity('mortality_table', interest := 0.02)
            where year = 2020 order by all
        """).fetchnumpy()
    listed = ~RECORDS["died"] | (TRUTH["death"] > END)
    ages = (END + 1 - RECORDS["birth_date"]).astype(int) / 365.25
    for sex, reserve, change in study.rows(
        "select sex, reserves.reserve, reserve_change_lives "
        "from reserves join late_deaths using (sex)"
    ):
        own, table = listed & (RECORDS["sex"] == sex), values["sex"] == sex
        as_listed, if_alive = (
            RECORDS["amount"][own] @ np.interp(ages[own], values["age"][table], each[table])
            for each in (values["annuity"], values["annuity"] * np.exp(-values["mu"] * unreported))
        )
        assert reserve == pytest.approx(if_alive, rel=3e-4)
        assert change == pytest.approx(if_alive - as_listed, rel=0.02)


def test_the_dead_count_for_the_pension_that_they_would_have_now(study):
    counted = RECORDS["died"] & (TRUTH["death"] <= END)
    [(amount,)] = study.rows("select sum(deaths_amount) from lexis_squares")
    assert amount == pytest.approx(TRUTH["pension"][counted].sum(), rel=1e-6)
    assert "revaluation:" not in study.told


def test_report_shows_the_delays_and_their_effect(study):
    command("qxdb", "report", study.folder)
    page = (study.folder / "report.html").read_text("utf-8")
    assert "Deaths still to be notified on 2020-01-3" in page
    assert "Some deaths are not yet notified" in page


def test_a_study_without_the_settings_is_told_which_lines_to_add(unadjusted):
    assert "notification_delay: DAYS" in unadjusted.told
    rise = float(re.search(r"revaluation: ([\d.]+)", unadjusted.told)[1])
    assert rise == pytest.approx(0.04, abs=0.015)


def warnings_of(unadjusted, records):
    """The study's own two checks, on other records."""
    names = "signed_spells", "qxdb_days", "qxdb_recent_deaths", "qxdb_stale_amounts"
    with duckdb.connect() as connection:
        connection.register("stg_policies", pa.table(records))
        dates = f"date '{START}' as first_day, date '{END}' as last_day"
        connection.execute(f"create table settings as select {dates}")
        connection.execute("""
            create table signed_spells as
            select sex, entry_date as first_day, least(exit_date, last_day) as last_day,
                died and exit_date <= settings.last_day as died, 1 as sign
            from stg_policies, settings
        """)
        for name in names[1:]:
            [path] = (unadjusted.folder / "target/compiled").rglob(f"{name}.sql")
            query = re.sub(r'"\w+"\."(main|raw)"\.', "", path.read_text())
            connection.execute(f"create table {name} as {query}")
        return [name for name in names[2:] if connection.sql(f"from {name}").fetchall()]


@pytest.mark.parametrize("lives", [2000, 30_000])
def test_level_pensions_and_prompt_deaths_get_no_warning(unadjusted, lives):
    for seed in range(5):
        assert warnings_of(unadjusted, book(lives, 0, None, seed)[0]) == []


def test_each_warning_has_its_own_cause(unadjusted):
    assert warnings_of(unadjusted, book(30_000, 0)[0]) == ["qxdb_recent_deaths"]
    assert warnings_of(unadjusted, book(30_000, 0.04, None)[0]) == ["qxdb_stale_amounts"]


@pytest.mark.parametrize(
    "index", [[0.03, 0.02, 0.025], [3, 2, 2.5], [1.03, 1.02, 1.03, 1.01], [1.03] * 3, [100, 0, 103]]
)
def test_yearly_rises_are_not_taken_for_an_index(index):
    given = {"policies": "a.csv", "amount": "a", "revaluation": dict(enumerate(index, 2017))}
    with pytest.raises(QxdbError, match="level of pensions in each year"):
        checked(Settings, given, "study.yml")


def test_an_index_must_cover_the_study():
    with pytest.raises(QxdbError, match="lacks 2012; give every year from 2012 to 2019"):
        yearly_levels({2018: 100, 2019: 103}, START.item(), END.item())


@pytest.mark.parametrize(
    ("setting", "factors"),
    [
        ("", [107 / 100, 107 / 104, 1, 1]),
        ("revaluation_on: 04-01", [107 / 100 * 1.04, 107 / 104, 107 / 104, 1]),
    ],
)
def test_an_exit_gains_each_rise_since(file, tmp_path, setting, factors):
    exits = "2017-03-31,dead", "2018-04-01,dead", "2019-02-01,dead", "2019-12-31,dead"
    rows = [f"{n},F,1940-01-01,2017-01-01,{end},1000" for n, end in enumerate(exits)]
    study, index = Study(tmp_path / "study"), "revaluation: {2017: 100, 2018: 104, 2019: 107}"
    study.init("--policies", file(f"{HEADER},amount", *rows), "--set", f"{index}\n{setting}")
    study.build("+lexis_squares")
    by_year = study.rows("select sum(deaths_amount) from lexis_squares group by year order by year")
    true = [factors[0], factors[1], factors[2] + factors[3]]
    assert np.ravel(by_year) == pytest.approx(1000 * np.array(true))


@pytest.mark.parametrize(
    ("deaths", "last", "without_exit", "end"),
    [
        ({2018: 900, 2019: 950, 2020: 12}, "2020-01-20", 0, "2019-12-31"),
        ({2018: 9, 2019: 8, 2020: 1}, "2020-01-20", 50, "2019-12-31"),
        ({2018: 900, 2019: 950, 2020: 2, 2021: 1}, "2021-11-20", 50, "2019-12-31"),
        ({2018: 900, 2019: 700}, "2019-09-28", 50, "2019-09-30"),
        ({2018: 900, 2019: 700}, "2019-09-28", 0, "2019-12-31"),
        ({2018: 900, 2019: 880}, "2019-12-12", 50, "2019-12-31"),
        ({2018: 6, 2019: 4}, "2019-06-12", 50, "2019-12-31"),
    ],
)
def test_the_proposed_end_is_where_the_deaths_stop(deaths, last, without_exit, end):
    file = PolicyFile.model_construct(
        deaths_by_year=Counter(deaths),
        last_death=date.fromisoformat(last),
        without_exit=without_exit,
    )
    assert str(last_day.proposed([file], date(2018, 1, 1), date(max(deaths), 12, 31))) == end


def test_monitoring_allows_for_the_deaths_that_are_still_to_be_notified(study, tmp_path):
    shutil.copytree(study.folder.parent, tmp_path / "copy")
    study = Study(tmp_path / "copy/study")
    study.append("study.yml", "monitor: {version: signed, since: 2019-07-01}")
    assert "no mortality_table of that label" in study.build("+monitoring", fails=True)
    command("qxdb", "label", "signed", "--study", study.folder)
    study.build("+monitoring")
    [(actual, expected, late, verdict)] = study.rows(
        "select actual, expected, expected_late, verdict from monitoring "
        "where sex is null and weights = 'lives' and period_end = '2019-12-31'"
    )
    days_to_the_extract = np.arange(31, 123) + 0.5
    assert late / (expected + late) == pytest.approx(DELAY.sf(days_to_the_extract).mean(), abs=0.03)
    assert actual == pytest.approx(expected, abs=3 * expected**0.5)
    assert verdict == "holds"

    study.append("study.yml", "min_lives: 10")
    command("qxdb", "export", "monitoring", "--study", study.folder, "--output", tmp_path / "m.csv")
    given = duckdb.sql(f"select sex, actual, expected, ratio from '{tmp_path}/m.csv'").fetchall()
    assert len(given) == 4
    assert {row[:3] for row in given} == {(None, None, None)}
    assert round(actual / expected, 2) in {row[3] for row in given}
