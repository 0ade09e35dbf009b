"""The SQL over the records, against a count of one day at a time and figures worked by hand."""

import math
from collections import Counter, defaultdict

import pytest
from scipy.stats import norm
from support import HEADER, Study
from support.by_day import END, START, each_day, random_records, totals

# Each is the only life of its year of birth.
WORKED = """\
birthday,M,1901-07-15,2004-07-10,2004-07-15,dead
leap,F,1904-02-29,2005-02-27,2005-03-01,alive
overlap,F,1905-01-01,2006-01-01,2006-01-10,alive
overlap,F,1905-01-01,2006-01-05,2006-01-20,alive
twice,M,1906-01-01,2006-02-01,2006-02-03,dead
twice,M,1906-01-01,2006-01-31,2007-06-01,dead
late,F,1907-01-01,2008-12-30,2009-01-01,dead
"""


# Lives of every age, and enough of a few cohorts for deaths to share a cell and a day.
RECORDS = [*random_records(0, 500, range(1915, 2008)), *random_records(1, 700, [1931, 1932, 1933])]
COUNTS = "deaths, exposure, initial_exposure"
AMOUNTS = ", ".join(
    COUNTS.replace(",", f"{twin},") + twin for twin in ("", "_amount", "_amount_squared")
)
SHAPES = {
    "triangles": ("age, year, cohort", lambda day: (day.age, day.year, day.cohort)),
    "squares": ("age, year", lambda day: (day.age, day.year)),
    "parallelograms": ("age, year", lambda day: (day.age, day.cohort + day.age)),
}


@pytest.fixture(scope="module")
def days():
    return list(each_day(RECORDS))


def built(folder, *options):
    rows = [",".join(str(value or "") for value in (*r[:6], *r.segment, r.amount)) for r in RECORDS]
    rows += [f"{line},,,1" for line in WORKED.splitlines()]
    (folder / "lives.csv").write_text("\n".join([f"{HEADER},Segment,order,Euros", *rows, ""]))
    study = Study(folder / "study")
    study.init(
        "--policies", folder / "lives.csv", "--start", str(START), "--end", str(END), *options
    )
    study.build("+estimator_comparison", "+data_quality", "+portfolio")
    return study


@pytest.fixture(scope="module")
def exposed(tmp_path_factory):
    return built(tmp_path_factory.mktemp("plain"))


@pytest.fixture(scope="module")
def segmented(tmp_path_factory):
    return built(
        tmp_path_factory.mktemp("split"), "--segments", "Segment", "order", "--amount", "Euros"
    )


@pytest.fixture(params=["plain", "segments and amounts"])
def either(request):
    """A study, its keys as SQL, and a day's keys."""
    if request.param == "plain":
        return request.getfixturevalue("exposed"), "sex", lambda day: (day.sex,)
    keys = 'sex, segment, "order"'
    return request.getfixturevalue("segmented"), keys, lambda day: (day.sex, *day.segment)


def by_cell(study, table, cell, values, where="true"):
    rows = study.rows(
        f"select ({cell}), [{values}]::double[] from {table} where year - age >= 1915 and {where}"
    )
    return dict(rows)


def assert_equal(found, expected):
    assert found.keys() == expected.keys()
    for cell, values in found.items():
        assert values == pytest.approx(expected[cell], rel=1e-10), cell


@pytest.mark.parametrize("shape", SHAPES)
def test_cells_equal_a_count_of_each_day(either, days, shape):
    (study, keys, key), (columns, cell) = either, SHAPES[shape]
    counts, powers = (COUNTS, [0]) if keys == "sex" else (AMOUNTS, [0, 1, 2])
    found = by_cell(study, f"lexis_{shape}", f"{keys}, {columns}", counts)
    assert_equal(found, totals(days, lambda day: key(day) + cell(day), powers))


@pytest.mark.parametrize(("basis", "shape"), [("period", "squares"), ("cohort", "parallelograms")])
def test_product_limits_equal_a_count_of_the_lives_at_risk_each_day(either, days, basis, shape):
    (study, keys, key), cell = either, SHAPES[shape][1]
    at_risk = Counter((key(day) + cell(day), day.since_birthday) for day in days)
    deaths = Counter((key(day) + cell(day), day.since_birthday) for day in days if day.dies)
    steps = {place: [] for place, _ in at_risk}
    for moment, d in deaths.items():
        steps[moment[0]].append((d, at_risk[moment]))
    assert max(deaths.values()) > 1

    def kaplan_meier(steps):
        survival = math.prod(1 - d / n for d, n in steps)
        greenwood = survival and survival * math.sqrt(sum(d / (n * (n - d)) for d, n in steps))
        return [1 - survival, greenwood]

    def found(estimator, values):
        where = f"basis = '{basis}' and estimator = '{estimator}'"
        return by_cell(study, "crude_rates", f"{keys}, age, year", values, where)

    assert_equal(
        found("kaplan_meier", "q, coalesce(q_std_error, 0)"),
        {c: kaplan_meier(s) for c, s in steps.items()},
    )
    hazards = {place: sum(d / n for d, n in s) for place, s in steps.items()}
    assert_equal(found("harrington_fleming", "mu"), {place: [h] for place, h in hazards.items()})


def test_period_estimator_of_section_5_adds_kaplan_meier_weights(either, days):
    study, keys, key = either
    ages = defaultdict(list)
    for day in days:
        ages[*key(day), day.age].append(day)
    where = "estimator = 'guibert_planchet' and deaths > 0"
    found, compared = by_cell(study, "crude_rates", f"{keys}, age, year", "q", where), 0
    for (*group, year), [q] in found.items():
        sample = [day for day in ages[*group,] if day.last_year >= year]
        deaths = [day for day in sample if day.dies]
        if any(day.since_birthday == 365 for day in deaths):
            continue  # The estimator holds every life at risk then, even in a year of 365 days.
        at_risk, survival, weights = Counter(day.since_birthday for day in sample), 1, 0
        for moment in sorted({day.since_birthday for day in deaths}):
            years = [day.year for day in deaths if day.since_birthday == moment]
            weights += survival * years.count(year) / at_risk[moment]
            survival *= 1 - len(years) / at_risk[moment]
        assert q == pytest.approx(weights), (group, year)
        compared += 1
    assert compared > 100


def test_every_estimate_is_inside_its_interval(either):
    outside = "not coalesce(q_lower <= q and q <= q_upper + 1e-15 and q_lower < q_upper, false)"
    assert either[0].rows(f"from crude_rates where {outside} and q_lower < 1") == []


def test_kaplan_meier_interval_is_normal_on_the_log_log_scale(exposed):
    query = "select q, q_std_error, q_upper from crude_rates where estimator = 'kaplan_meier'"
    for q, error, upper in exposed.rows(f"{query} and q between 1e-9 and 0.5"):
        spread = norm.ppf(0.975) * error / ((1 - q) * -math.log(1 - q))
        assert upper == pytest.approx(1 - math.exp(math.log(1 - q) * math.exp(spread)))


def test_cells_that_the_study_cuts_or_that_have_few_deaths_are_marked(exposed):
    marked = "select distinct basis, year from crude_rates where half_observed order by all"
    assert exposed.rows(marked) == [
        ("cohort", 2002),
        ("cohort", 2003),
        ("cohort", 2008),
        ("period", 2003),
    ]
    fewest = "select few_deaths, min(deaths) from crude_rates group by 1 order by 1"
    assert exposed.rows(fewest) == [(False, 5), (True, 0)]


def test_comparison_divides_the_estimators(exposed):
    cell = "sex = 'F' and age = 73 and year = 2005"
    q = {
        (b, e): q
        for b, e, q in exposed.rows(f"select basis, estimator, q from crude_rates where {cell}")
    }
    columns = "period_hoem_over_cohort_kaplan_meier, period_hoem_over_cohort_hoem"
    [ratios] = exposed.rows(f"select {columns} from estimator_comparison where {cell}")
    assert ratios == tuple(q["period", "hoem"] / q["cohort", e] for e in ("kaplan_meier", "hoem"))


def test_segments_do_not_change_the_totals_and_without_them_the_columns_stay(exposed, segmented):
    query = "select lives, deaths, round(exposure, 8) from portfolio"
    assert segmented.rows(query) == exposed.rows(query)
    assert segmented.rows(
        "select count from data_quality where finding = 'lives_in_two_segments'"
    ) > [(0,)]
    columns = [row[0] for row in exposed.rows("describe lexis_squares")]
    assert columns == ["sex", "basis", "age", "year", "deaths", "exposure", "initial_exposure"]


def days_of(study, cohort):
    length = "dayofyear(make_date(year, 12, 31))"
    return study.rows(
        f"select age, deaths, round(exposure * {length}), round(initial_exposure * {length}) "
        f"from lexis_triangles where cohort = {cohort} order by age"
    )


def test_death_on_a_birthday_belongs_to_the_new_age(exposed):
    assert days_of(exposed, 1901) == [(102, 0, 5, 5), (103, 1, 1, 365)]


def test_birthday_of_29_february_falls_on_1_march_in_a_common_year(exposed):
    assert days_of(exposed, 1904) == [(100, 0, 2, 2), (101, 0, 1, 1)]


def test_no_day_counts_twice(exposed):
    assert days_of(exposed, 1905) == [(101, 0, 20, 20)]


def test_life_dies_once_and_is_not_observed_afterwards(exposed):
    assert days_of(exposed, 1906) == [(100, 1, 4, 335)]


def test_death_after_the_last_day_is_a_survival(exposed):
    assert days_of(exposed, 1907) == [(101, 0, 2, 2)]


def test_data_quality_counts_what_the_records_hold(exposed):
    records = RECORDS
    worked = [line.split(",") for line in WORKED.splitlines()]
    deaths, sexes, births = defaultdict(int), defaultdict(set), defaultdict(set)
    for name, sex, birth, _, _, status, *_ in [*records, *worked]:
        deaths[name, sex, birth] += status == "dead"
        sexes[name].add(sex)
        births[name].add(birth)
    found = dict(exposed.rows("select finding, count from data_quality where detail is null"))
    assert found["rows_read"] == len(records) + len(worked)
    assert found["lives_with_several_deaths"] == sum(n > 1 for n in deaths.values()) > 0
    assert found["ids_with_conflicting_sex"] == sum(len(s) > 1 for s in sexes.values()) > 0
    assert found["ids_with_conflicting_birth_date"] == sum(len(b) > 1 for b in births.values()) > 0
    heaps = exposed.rows("select detail from data_quality where finding = 'births_heaped'")
    assert {"01-01", "02-28", "02-29", "03-01", "12-31"} <= {day for (day,) in heaps}
    assert len(heaps) < 10


def test_portfolio_counts_the_lives_and_deaths_that_its_dates_leave_out(exposed):
    entries, deaths = defaultdict(list), defaultdict(list)
    worked = [line.split(",") for line in WORKED.splitlines()]
    for name, sex, birth, entry, left, status, *_ in [*RECORDS, *worked]:
        entries[name, sex, birth].append(str(entry))
        if status == "dead":
            deaths[name, sex, birth].append(str(left))
    expected = (
        sum(min(days) < str(START) for days in deaths.values()),
        sum(min(days) > str(END) for days in deaths.values()),
        sum(min(days) > str(END) for days in entries.values()),
    )
    assert min(expected) > 0
    query = "select sum(columns('_(before_start|after_end)')) from portfolio"
    assert exposed.rows(query) == [expected]
