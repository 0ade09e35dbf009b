"""Three year ends of a book on flat tables, whose reserves have closed forms."""

import re
from datetime import date
from math import exp

import numpy as np
import pytest
from support import HEADER, Study, command

MU, SPOUSE_MU, V = 0.1, 0.05, 1 / 1.02
YEAR_ENDS = "2017-12-31", "2018-12-31", "2019-12-31"
TABLE = """{{{{ config(meta={{"publish": true}}) }}}}
select sex, range as age, if(range = 150, 1, 1 - exp(-{})) as q
from range(151), (values ('F'), ('M')) as sexes (sex)"""
LIVES = 3000
RANDOM = np.random.default_rng(0)
PENSIONS = RANDOM.lognormal(8, 0.8, LIVES).round(2)
BIRTHS = np.datetime64("2010-01-01") - (365.25 * RANDOM.normal(45, 8, LIVES)).astype(int)
DEATHS = np.datetime64("2010-01-01") + (365.25 * RANDOM.exponential(1 / MU, LIVES)).astype(int)


def records():
    for n, (pension, birth, death) in enumerate(zip(PENSIONS, BIRTHS, DEATHS, strict=True)):
        end = f"{death},dead" if death < np.datetime64("2020-01-01") else ",alive"
        yield f"{n},{'FM'[n % 2]},{birth},2010-01-01,{end},pensions,{pension},,,,"
    # Each retired long before the policy was issued, and has 4 years left at the last year end.
    for segment, terms in (("term", "10,,"), ("guarantee", "10,10,"), ("spouse", ",,60%")):
        yield f"{segment},M,1990-01-01,2014-01-01,,alive,{segment},100,2008-01-01,{terms}"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("year_ends")
    header = f"{HEADER},kind,amount,retirement_date,term_years,guarantee_years,reversion"
    (folder / "lives.csv").write_text("\n".join([header, *records()]))
    study = Study(folder / "study")
    study.init("--policies", folder / "lives.csv", "--segments", "kind", "--end", YEAR_ENDS[0])
    study.replace("study.yml", "factors: [amount]", "factors: []")
    study.replace("study.yml", "\nclosure:", "\n# closure:")
    study.append("models/mortality_table.sql", TABLE.format(MU))
    study.append("models/spouse_table.sql", TABLE.format(SPOUSE_MU))
    for before, day in zip([YEAR_ENDS[0], *YEAR_ENDS], YEAR_ENDS, strict=False):
        study.replace("study.yml", f"end: {before}", f"end: {day}")
        study.build("+reserves.sql", "+reserve_basis")
    return study


def annuity(mu, years=np.inf):
    return (1 - (V * exp(-mu)) ** years) / (1 - V * exp(-mu))


def test_term_and_guarantee_run_from_issue_if_retirement_was_earlier(study):
    found = dict(study.rows("select kind, reserve from reserves where sex = 'M'"))
    assert found["term"] == pytest.approx(100 * annuity(MU, 4))
    assert found["guarantee"] == pytest.approx(100 * annuity(0, 4))


def test_reserve_and_movement_take_the_same_table_for_the_spouse(study):
    to_spouse = 0.6 * (annuity(SPOUSE_MU, years=151 - 27) - annuity(MU + SPOUSE_MU))
    [(reserve,)] = study.rows("select reserve from reserves where kind = 'spouse'")
    assert reserve == pytest.approx(100 * (annuity(MU) + to_spouse), rel=1e-4)
    steps = dict(
        study.rows(
            "select reserve_step, reserve_change from reserve_movement where kind = 'spouse'"
        )
    )
    assert steps["payments"] == pytest.approx(-100)
    assert steps["interest"] == pytest.approx(0.02 * (reserve - 100), rel=1e-4)
    assert steps["survival"] == pytest.approx(reserve - 1.02 * (reserve - 100), rel=1e-3)
    assert steps["unexplained"] == pytest.approx(0, abs=1e-9)


def test_no_pension_or_birthday_can_be_read_from_the_basis(study):
    for sex, own in zip("FM", (slice(0, None, 2), slice(1, None, 2)), strict=True):
        in_force = DEATHS[own] > np.datetime64(YEAR_ENDS[-1])
        pensions, births = PENSIONS[own][in_force], BIRTHS[own][in_force]
        rows = study.rows(
            f"select age, amount from reserve_basis where sex = '{sex}' and amount > 0"
        )
        ages, amounts = np.transpose(rows)
        # The amounts are whole numbers of one unit, which is many pensions.
        assert amounts.min() > 10 * pensions.mean()
        assert amounts / amounts.min() == pytest.approx((amounts / amounts.min()).round())
        assert amounts.sum() == pytest.approx(pensions.sum())
        exact_ages = (np.datetime64(date(2020, 1, 1)) - births).astype(int) / 365.25
        mean_age = np.average(exact_ages, weights=pensions)
        assert np.average(ages, weights=amounts) == pytest.approx(mean_age, abs=0.2)
    # A segment of one life has its count alone.
    assert study.rows("from reserve_basis where kind != 'pensions' and amount is not null") == []


def test_basis_does_not_grow_with_the_earlier_valuations(study):
    query = "select count(amount), count(distinct reserve_since) from history.reserve_basis"
    sizes, dates = np.transpose(study.rows(f"{query} group by version order by version"))
    assert list(dates) == [0, 1, 1]
    assert sizes.max() <= 1.1 * sizes[0]


def test_movement_over_two_year_ends_has_the_deaths_of_both(study):
    told = command("qxdb", "diff", "reserves", "1", "3", "--study", study.folder)
    died = (np.datetime64(YEAR_ENDS[0]) < DEATHS) & (np.datetime64(YEAR_ENDS[-1]) >= DEATHS)
    expected, beyond = (
        float(re.search(rf"{step} +(\S+)", told)[1].replace(",", ""))
        for step in ("Expected deaths", "Actual less expected deaths")
    )
    assert expected + beyond == pytest.approx(-PENSIONS[died].sum() * annuity(MU), rel=1e-3)
    assert "not split" not in told.lower()
