"""Policy years and exits by cause, against a count of one day at a time."""

import calendar
import math
import random
from collections import Counter, defaultdict
from datetime import date
from typing import NamedTuple

import duckdb
import numpy as np
import pytest
from support import Study
from support.by_day import DAY, END, START, Record, birthday, random_records

import qxdb
from qxdb.report import selection
from qxdb.report.edition import Edition

CAUSES = {"Lapsed": "lapsed", "LAPSED": "lapsed", "Matured": "matured", "alive": "not stated"}
HEADER = "id,sex,birth_date,entry_date,exit_date,status,Issue date,Age,Cause,Duration,Euros"
# With no date of birth. The first two are one life; the last cannot be.
BY_AGE = """\
two,F,,2004-01-10,,alive,,100,x,x,1
two,F,,2005-05-10,2006-01-01,dead,,101,x,x,1
two,F,,2005-01-01,2005-01-10,alive,,110,x,x,1
one,M,,2004-01-10,,alive,,100,x,x,1
one,M,,2005-05-10,2006-01-01,dead,,101,x,x,1
""".splitlines()


class Policy(NamedTuple):
    record: Record
    issue: date
    status: str


def anniversary(issue, years):
    year = issue.year + years
    return issue.replace(year=year, day=min(issue.day, calendar.monthrange(year, issue.month)[1]))


def policies():
    draw = random.Random(2)
    for record in random_records(3, 400, range(1930, 1990)):
        edges = [date(2000, 2, 29), date(2004, 2, 29), date(2001, 2, 28), date(1999, 3, 1)]
        edges += [record.entry, record.entry - draw.randrange(4000) * DAY, date(2002, 1, 1)]
        edges += [anniversary(record.left or END, -8) + draw.choice([0, 1]) * DAY]
        issue = max(record.birth, min(record.entry, draw.choice(edges)))
        status = draw.choice([*CAUSES]) if record.status == "alive" else record.status
        yield Policy(record, issue, status)


POLICIES = list(policies())


class Day(NamedTuple):
    cell: tuple
    amount: float
    length: int
    unlived: int
    cause: str | None
    age: int
    """Completed years, where the cell has the age at issue plus the duration."""


def each_day(own):
    """Of one life."""
    birth = own[0].record.birth
    death = min((p.record.left for p in own if p.status == "dead"), default=date.max)

    def held(day):
        return [p for p in own if p.record.entry <= day <= (p.record.left or date.max)]

    for day in (START + n * DAY for n in range((min(END, death) - START).days + 1)):
        if not (today := held(day)):
            continue
        issue, records = max(p.issue for p in today), [p.record for p in today]
        leading = min(records, key=lambda r: (-r.entry.toordinal(), -r.amount, r.segment))
        issue_age = issue.year - birth.year - (issue < birthday(birth, issue.year))
        duration = day.year - issue.year - (day < anniversary(issue, day.year - issue.year))
        first, following = anniversary(issue, duration), anniversary(issue, duration + 1)
        cause = "death" if day == death else None
        if not cause and not held(day + DAY):
            named = [(p.issue, CAUSES[p.status]) for p in today if p.status != "alive"]
            cause = max(named)[1] if named else "not stated" if day < END else None
        yield Day(
            (leading.sex, *leading.segment, issue_age, duration, issue_age + duration, day.year),
            sum(record.amount for record in records),
            (following - first).days,
            (following - day).days - 1,
            cause,
            day.year - birth.year - (day < birthday(birth, day.year)),
        )


@pytest.fixture(scope="module")
def days():
    lives = defaultdict(list)
    for policy in POLICIES:
        lives[policy.record[:3]].append(policy)
    return [day for own in lives.values() for day in each_day(own)]


def ultimate(age):
    return 0.02 * math.exp(0.03 * age)


def factor(issue_age, duration):
    return 1 - (0.3 + issue_age / 400) * max(1 - duration / 3, 0)


def select_table():
    rows = [
        [x, *(-math.expm1(-ultimate(x + d) * factor(x, d)) for d in range(4)), x + 3]
        for x in range(116)
    ]
    lines = [",".join(map(str, row)) for row in rows]
    return "\n".join(["Issue age,Duration 0,Duration 1,Duration 2,Ultimate,Attained age", *lines])


@pytest.fixture(scope="module")
def by_policy(tmp_path_factory):
    """Its segments take the names of two of the results' columns."""
    folder = tmp_path_factory.mktemp("policy_years")
    rows = [
        ",".join(str(value or "") for value in (*r[:5], status, issue, "", *r.segment, r.amount))
        for r, issue, status in POLICIES
    ]
    (folder / "lives.csv").write_text("\n".join([HEADER, *rows, *BY_AGE, ""]))
    (folder / "select.csv").write_text(select_table())
    study = Study(folder / "study")
    study.init(
        *("--policies", folder / "lives.csv", "--start", str(START), "--end", str(END)),
        *("--segments", "Cause", "Duration", "--amount", "Euros"),
        *("--set", "columns: {issue_age: Age}", "--reference", folder / "select.csv"),
        *("--set", "unusual_mortality: {reference: true}", "--set", "fit: position_smr"),
        *("--compare-with", folder / "select.csv", "soa:3265", "soa:3266"),
    )
    study.replace("models/reference_rates.sql", "+ 132", "")
    models = "decrements", "data_quality", "selection", "select_table", "select_actual_expected"
    study.first_output = study.build(*(f"+{model}" for model in (*models, "experience_analysis")))
    return study


def counted(days, cause):
    cells = defaultdict(lambda: [0.0] * 9)
    for day in days:
        leaves, sums = day.cause == cause, cells[day.cell]
        for power in range(3):
            weight = day.amount**power
            sums[3 * power] += weight * leaves
            sums[3 * power + 1] += weight / day.length
            sums[3 * power + 2] += weight * (1 + leaves * day.unlived) / day.length
    return cells


def assert_close(found, expected, tolerance):
    cells, values = zip(*found, strict=True)
    np.testing.assert_allclose(values, [expected[cell] for cell in cells], rtol=tolerance)


def assert_counts(study, table, exits, expected, where="true"):
    twins = "", "_amount", "_amount_squared"
    counts = ", ".join(f"{c}{t}" for t in twins for c in (exits, "exposure", "initial_exposure"))
    found = study.rows(
        f"select (sex, cause, duration, issue_age, policy_duration, age, year), "
        f"[{counts}]::double[] from {table} where cause <> 'x' and {where}"
    )
    assert sorted(cell for cell, _ in found) == sorted(expected)
    assert_close(found, expected, 1e-10)


def test_policy_years_equal_a_count_of_each_day(by_policy, days):
    assert_counts(by_policy, "policy_years", "deaths", counted(days, "death"))


@pytest.mark.parametrize("cause", ["death", "lapsed", "matured", "not stated"])
def test_each_cause_has_its_own_exits_and_initial_exposure(by_policy, days, cause):
    assert Counter(day.cause for day in days)[cause] > 10
    where = f"policy_cause = '{cause}'"
    assert_counts(by_policy, "decrements", "exits", counted(days, cause), where)


def test_each_build_reconciles_them_with_the_triangles(by_policy):
    results = (by_policy.folder / "target" / "run_results.json").read_text()
    assert "policy_years_reconcile_with_triangles" in results


def test_policies_whose_ages_suit_one_birthday_are_one_life(by_policy):
    """The man is observed once, to his death. The woman's id has ages of two different people."""
    lived = (date(2006, 1, 1) - date(2004, 1, 10)).days + 1
    days = "sum(exposure * dayofyear(make_date(year, 12, 31)))"
    query = f"select sum(deaths), round({days}) from lexis_triangles where cause = 'x' and sex = "
    assert by_policy.rows(query + "'M'") == [(1, lived)]
    assert by_policy.rows(query + "'F'")[0][1] > (END - date(2004, 1, 10)).days


def test_the_build_says_what_it_assumed(by_policy):
    assert "six months before the policy's anniversary" in by_policy.first_output
    assert "date of birth is assumed from the age at issue: 5" in by_policy.first_output


def test_ultimate_rates_are_fitted_to_each_day_times_its_select_factor(by_policy, days):
    expected = defaultdict(lambda: [0.0, 0.0])
    for day in days:
        *keys, issue_age, duration, _, year = day.cell
        for power in range(2):
            weight = day.amount**power * factor(issue_age, duration)
            expected[*keys, day.age, year][power] += weight / (365 + calendar.isleap(year))
    with duckdb.connect(by_policy.folder / "target/build.duckdb", read_only=True) as built:
        found = built.execute(
            "select (sex, cause, duration, age, year), [exposure, exposure_amount] "
            "from ultimate_experience where cause <> 'x' and age between 15 and 99"
        ).fetchall()
    assert len(found) > 1000
    assert_close(found, expected, 1e-9)


def test_analysis_has_each_day_once_at_its_exact_age_and_duration(by_policy, days):
    """The first table compared is the select reference, on which each life has its own line."""
    expected = defaultdict(lambda: np.zeros(5))
    for day in days:
        *keys, issue_age, duration, age, year = day.cell
        band = "10+" if duration > 9 else "5 to 9" if duration > 4 else str(duration)
        died, years = day.cause == "death", 1 / (365 + calendar.isleap(year))
        mean = years * ultimate(age) * factor(issue_age, duration)
        expected[*keys, day.age, year, band] += (
            died,
            years,
            died * day.amount,
            years * day.amount,
            mean,
        )
    found = by_policy.rows(
        "select (sex, cause, duration, age, year, policy_duration), [sum(deaths), sum(exposure), "
        "sum(deaths_amount), sum(exposure_amount), sum(expected_deaths_select)] "
        "from experience_analysis where cause <> 'x' group by all"
    )
    assert dict(found).keys() == expected.keys()
    assert_close(found, expected, 1e-7)


def test_select_reference_expects_each_life_on_its_own_line(by_policy, days):
    expected = defaultdict(float)
    for day in days:
        *keys, issue_age, duration, age, _ = day.cell
        expected[*keys, duration] += ultimate(age) * factor(issue_age, duration) / day.length
    found = by_policy.rows(
        "select (sex, cause, duration, policy_duration), expected from select_actual_expected "
        "where cause <> 'x'"
    )
    assert dict(found) == pytest.approx(expected)


def test_each_line_of_the_select_table_runs_into_the_ultimate_rates(by_policy):
    found = by_policy.rows(
        "select age, own.mu / ultimate.mu, own.q from select_table as own "
        "join mortality_table as ultimate using (sex, cause, duration, age, year) "
        "where (sex, cause, duration, issue_age, year) = ('F', 'Rente', 'y', 40, 2005) order by age"
    )
    assert [age for age, *_ in found] == list(range(40, 131))
    assert [ratio for _, ratio, _ in found[:-1]] == pytest.approx(
        [0.6, 1 - 0.8 / 3, 1 - 0.4 / 3] + [1] * 87
    )
    assert found[-1][2] == 1


def test_danish_mortality_is_heaviest_in_the_year_of_diagnosis(danish_study):
    first = danish_study.rows("select factor, p_value from selection where duration = 0")
    assert [factor > 1.1 and p_value < 0.01 for factor, p_value in first] == [True, True]
    assert "The table ignores it; `selection: fitted` allows for it" in danish_study.first_output
    with qxdb.connect(danish_study.folder) as connection:
        [(lead, _)] = selection.to_watch(Edition(connection, None))
    assert lead == "Mortality depends on the time since issue."


def test_report_tells_the_exits_from_segments_of_the_same_names(by_policy, days):
    with qxdb.connect(by_policy.folder) as connection:
        blocks = {block.title: block for block in selection.policy_years(Edition(connection, None))}
    lapses = [line.cells[2] for line in blocks["Exits by cause"].lines if line.cells[1] == "lapsed"]
    assert sum(map(int, lapses)) == sum(day.cause == "lapsed" for day in days)


def test_lives_with_no_selection_show_none(built_study):
    assert built_study.rows("select distinct factor, select_years from selection") == [(1, 0)]
