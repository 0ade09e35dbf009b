"""Life tables and present values, against closed forms and plain sums."""

import numpy as np
import pytest
from scipy import integrate, optimize
from support import command, gompertz, grid

AGES = np.arange(60, 111)
TABLE = grid(AGES, range(2000, 2060))
TABLE["mu"] = np.where(TABLE["age"] == 110, np.inf, gompertz(**TABLE))
MU = np.r_[gompertz(np.arange(65, 110), np.arange(2005, 2050)), np.inf]
"""Along the cohort that is 65 in 2005."""
START = "where age = 65 and year = 2005"


def alive(t):
    whole = int(t)
    return (
        np.exp(-MU[:whole].sum() - (MU[whole] * (t - whole) if t > whole else 0)) if t <= 45 else 0
    )


def lived(end):
    return sum(integrate.quad(alive, k, k + 1)[0] for k in range(end))


def test_life_table_is_the_plain_calculation_along_a_cohort(sql):
    found = sql(f"from life_table('t', 'cohort', term := 10, radix := 1000) {START}", t=TABLE)
    s = np.array([alive(k) for k in range(1, 46)])
    survivors = 1000 * np.exp(-gompertz(np.arange(60, 65), np.arange(2000, 2005)).sum())
    expected = {
        "survivors": survivors,
        "deaths": survivors * (1 - s[0]),
        "person_years": survivors * lived(1),
        "e_curtate": s.sum(),
        "e_complete": lived(45),
        "e_partial": s[:10].sum(),
        "e_partial_complete": lived(10),
        "median_age": 65 + optimize.brentq(lambda t: alive(t) - 0.5, 0, 44),
        "entropy": -(s @ np.log(s)) / s.sum(),
    }
    assert {name: found[name][0] for name in expected} == pytest.approx(expected)


def test_age_groups_and_an_open_group_under_one_force_have_the_closed_forms(sql):
    groups = {"age": [0, 1, 5], "width": [1, 4, np.inf], "mu": [0.05] * 3}
    found = sql("from life_table('g') order by age", g=groups)
    expected = {
        "e_complete": 20,
        "e_curtate": 1 / np.expm1(0.05),
        "e_partial_complete": 20 * (1 - np.exp(-1)),
        "median_age": np.array([0, 1, 5]) + 20 * np.log(2),
        "entropy": 0.05 / -np.expm1(-0.05),
    }
    for name, value in expected.items():
        assert list(found[name]) == pytest.approx(np.broadcast_to(value, 3)), name
    assert (found["person_years"].sum(), found["deaths"].sum()) == pytest.approx((20, 1))


def test_table_that_is_not_closed_gives_only_what_needs_no_tail(sql):
    query = f"""with cut as (from t where age < 100)
        select e_complete, entropy, whole.annuity, median_age, e_partial, temporary.annuity as term
        from life_table('cut', 'cohort') join annuity('cut') as whole using (age, year)
        join annuity('cut', term := 35) as temporary using (age, year) {START}"""
    found = sql(query, t=TABLE)
    assert [column.tolist()[0] is None for column in found.values()] == [1, 1, 1, 0, 0, 0]


def test_cohort_that_runs_off_the_table_has_no_value_unless_the_last_year_is_extended(sql):
    query = "from life_table('t', 'cohort', extend := {}) where age = 65 and year = 2040"
    assert sql(query.format(False), t=TABLE)["e_curtate"].tolist() == [None]
    mu = gompertz(np.arange(65, 110), np.arange(2040, 2085).clip(max=2059))
    assert sql(query.format(True), t=TABLE)["e_curtate"][0] == pytest.approx(
        np.exp(-mu.cumsum()).sum()
    )


def test_line_with_a_gap_has_no_expectancy_before_it(sql):
    found = sql(
        "with cut as (from t where year = 2000 and age != 70) "
        "select min(age) as age from life_table('cut') where e_complete is not null",
        t=TABLE,
    )
    assert found["age"][0] == 71


def discount(interest, t):
    spots = np.atleast_1d(interest)
    if t >= len(spots):
        return (1 + spots[-1]) ** -t
    before, after = (1 + np.r_[0, spots][int(t) : int(t) + 2]) ** -np.array([int(t), int(t) + 1.0])
    return before * (after / before) ** (t % 1)


@pytest.mark.parametrize("interest", [0.03, -0.01, [0.01, 0.015, 0.03, 0.028, 0.025]])
@pytest.mark.parametrize(("deferral", "term"), [(0, None), (3, None), (0, 2), (2, 10), (50, 5)])
def test_annuities_and_death_benefits_are_their_plain_sums(sql, interest, deferral, term):
    common = f"'t', {interest}, 0.02, deferral := {deferral}, term := {term or 'NULL'}"
    years = range(deferral, deferral + (term or 60))
    for timing, m in (("advance", 1), ("arrears", 1), ("advance", 12), ("arrears", 4)):
        times = [k + (j + (timing == "arrears")) / m for k in years for j in range(m)]
        value = sum(alive(t) * discount(interest, t) * 1.02 ** int(t) for t in times) / m
        call = f"from annuity({common}, timing := '{timing}', frequency := {m}) {START}"
        assert sql(call, t=TABLE)["annuity"][0] == pytest.approx(value)
    value = sum((alive(k) - alive(k + 1)) * discount(interest, k + 1) * 1.02**k for k in years)
    found = sql(f"from death_benefit({common}) {START}", t=TABLE)
    assert found["death_benefit"][0] == pytest.approx(value)


def test_benefit_paid_at_death_under_one_force_has_its_closed_form(sql):
    rates = {"age": [60, 61], "width": [1, np.inf], "mu": [0.05, 0.05]}
    found = sql("from death_benefit('r', 0.03, timing := 'at_death')", r=rates)
    assert list(found["death_benefit"]) == pytest.approx([0.05 / (0.05 + np.log(1.03))] * 2)


def test_expected_payments_follow_each_life_and_name_those_they_cannot(sql):
    lives = {"age": [65, 40], "year": [2005, 2005], "amount": [300, 100]}
    with pytest.warns(match="25.00% of the amounts to its end, such as from age 40 in 2005"):
        found = sql(
            "from expected_payments('l', 't', frequency := 2) order by all", l=lives, t=TABLE
        )
    assert found["payments"] == pytest.approx([150 * alive(t / 2) for t in range(91)])


def test_life_table_agrees_with_the_human_mortality_databases_own(sql, public_data, tmp_path):
    path = public_data / "hmd/DNK.fltper_1x1.txt"
    command("qxdb", "read", path, "--output", tmp_path / "table.parquet")
    lines = path.read_text().replace("+", "").splitlines()[3:]
    year, age, _, _, _, lx, dx, big_l, _, ex = np.loadtxt(lines).T
    found = sql(f"from life_table('{tmp_path}/table.parquet', radix := 1e5) order by year, age")
    assert np.abs(found["survivors"] - lx).max() < 6
    assert np.abs(found["deaths"] - dx).max() < 2
    adult = (age >= 1) & (age <= 80)
    assert np.abs(found["person_years"][adult] / big_l[adult] - 1).max() < 0.003
    assert np.abs(found["e_complete"] - ex)[adult].max() < 0.03
    assert np.abs(found["e_complete"] - ex)[(age == 0) & (year >= 1950)].max() < 0.02
