"""What the summary says of warnings, of what is left out, and of a reserve that is unknown."""

import re
import shlex
import shutil
from datetime import date

import duckdb
import pytest
from support import Study, command

from qxdb.messages import pasteable
from qxdb.run.fit_warnings import warning_lines
from qxdb.study import coverage, shape
from qxdb.study.unvalued import why_not_valued
from qxdb.udfs.sql.answers import FitReport


def fit(clause, function="position_brass", options=None, **key):
    return FitReport(None, function, options or {}, {"basis": "period", **key}, {}, [clause])


def test_a_cause_has_one_line_that_names_the_sexes_and_segments():
    thin = [fit("it is thin", sex=sex, product=product) for sex in "MF" for product in "BA"]
    far = [fit("it is 12 times off", sex="M"), fit("it is 0.05 times off", sex="F")]
    assert list(warning_lines({"fitted_rates": thin + far, "portfolio_rates": far})) == [
        ("Warning", "the fit, for women: it is 0.05 times off (likewise for men)"),
        ("Warning", "the fit, for women and men (product A, product B): it is thin"),
    ]


def test_methods_that_were_not_chosen_are_silent_and_a_users_own_model_is_not():
    said = [fit("skipped: cells has no rows", sex="F", recipe='{"terms": ["age"]}')]
    others = "open_tables", "death_sensitivities", "forecast_backtest", "estimation_risk"
    assert list(warning_lines(dict.fromkeys([*others, "mine"], said))) == [
        ("Warning", "position_brass in mine, for women: left out, as cells has no rows")
    ]


@pytest.mark.parametrize(("options", "told"), [('{"stress": 2}', False), ('{"stres": 2}', True)])
def test_a_scenario_that_fails_is_named_only_if_it_is_misspelt(options, told):
    columns = {"method": "method", "options": "given"}
    failed = fit("skipped", "close_each", columns, method="kannisto", given=options, scenario="up")
    lines = list(warning_lines({"scenario_tables": [failed]}))
    assert [(label, "up: " in text and "stres" in text) for label, text in lines] == [
        ("Scenarios not valued", True)
    ] * told


def test_records_past_the_dates_are_added_over_the_sexes():
    dates = {"first_day": date(2000, 1, 1), "last_day": date(2008, 12, 31)}
    rows = [
        dates | {"deaths_before_start": before, "deaths_after_end": after, "entries_after_end": 0}
        for before, after in ((1, 1000), (0, 11))
    ]
    assert list(coverage.past_the_dates(rows)) == [
        "1 death before the study's start, 2000-01-01",
        "1,011 deaths after the study's end, 2008-12-31",
    ]
    assert list(coverage.past_the_dates([dates])) == []


TABLE = """(
    select 'F' as sex, age, year, {q} as q
    from range(50, 101) as a (age), range(2000, 2011) as y (year)
    where year - age >= 1905
)"""


def test_deaths_outside_the_table_are_counted_by_cause():
    cells = """(from (values
        ('F', 70, 2005, 99), ('F', 20, 2005, 5), ('F', 49, 2006, 2), ('F', 45, 2006, 0),
        ('F', 70, 1998, 6), ('F', 98, 2000, 5), ('F', 104, 2010, 4), ('F', 70, 2011, 3),
        ('M', 70, 2005, 2)
    ) as cells (sex, age, year, deaths))"""
    assert coverage.deaths_outside(duckdb.connect(), cells, TABLE.format(q=0.1)).split("; ") == [
        "7 at ages 20 to 49, below its first age",
        "6 in 1998, before its first year",
        "5 born in 1902, before its first generation",
        "4 at age 104, past its last age",
        "3 in 2011, after its last year",
        "2 in a sex or segment that it lacks",
    ]
    by_age = "(select range as age, 0.1 as mu from range(21, 120))"
    assert coverage.deaths_outside(duckdb.connect(), cells, by_age).startswith("5 at age 20,")


def test_a_fall_with_age_is_told_only_past_55():
    def falls(age):
        q = f"if(age = {age} and year = 2003, 0.08, 0.1)"
        return shape.falls(duckdb.connect(), TABLE.format(q=q))

    assert falls(55) == []
    assert falls(56) == [({"sex": "F"}, "by up to 20.0%, at age 56, in 2003")]


def test_a_reserve_that_leaves_lives_out_is_a_lower_bound_or_unknown():
    shown = [
        coverage.reserve_in_words({"lives_not_valued": missed, "reserve_of_valued": figure})
        for missed, figure in ((0, 0.0), (0, 1200.0), (3, 1200.0), (3, 0.0), (3, None))
    ]
    assert shown == ["0", "1,200", "at least 1,200", "unknown", "unknown"]


def closed(first_age=50, last_year=2200, last_q=1, where="true"):
    return f"""(
        select 'F' as sex, age, year, if(age = 110, {last_q}, 0.1) as q
        from range({first_age}, 111) as a (age), range(2020, {last_year + 1}) as y (year)
        where {where}
    )"""


@pytest.mark.parametrize(
    ("table", "age", "cause"),
    [
        (closed(), 40, "starts at age 50"),
        (closed(), 115, "ends at age 110"),
        (closed(where="year > 2025"), 70, "starts in 2026"),
        (closed(where="year - age >= 1930"), 100, "first generation is that of 1930"),
        (closed(last_q=0.5), 70, "stops at age 110"),
        (closed(last_year=2040), 70, "ends in 2040"),
        (closed(where="age <> 90"), 70, "has a gap"),
        (closed(), 70, "their spouses"),
    ],
    ids=range(8),
)
def test_a_life_that_is_not_valued_gets_its_own_cause(table, age, cause):
    lives = f"(select 'F' as sex, {age} as age, 2024 as year)"
    reserves = [{"sex": "F", "lives_not_valued": 1}]
    [said] = why_not_valued(duckdb.connect(), reserves, table, lives, is_extended=False)
    assert cause in said
    assert "Also" not in said
    assert ("extend_last_year" in said) == (cause == "ends in 2040")


def test_no_internal_name_is_in_a_warning():
    hidden = fit("they hide __band, __duration", "relativities", __name="table", plan="__x")
    assert list(warning_lines({"relativities": [hidden]})) == [
        ("Warning", "the relativities, for plan __x: they hide amount, duration")
    ]


def test_a_suggested_command_survives_the_shell():
    words = "sql", "--study", "Bob's $HOME; study", "from t where sex = 'F'"
    assert shlex.split(pasteable(*words)) == ["qxdb", *words]


@pytest.mark.parametrize(
    ("years", "told"), [("2000, 2020", True), ("2000, 2024", False), ("2012, 2013", False)]
)
def test_a_reference_of_several_years_that_ends_before_the_study_is_named(years, told):
    said = coverage.reference_ends_early(duckdb.connect(), f"range({years}) as t (year)", 2023)
    assert ("ends in 2019" in said and "2020 to 2023" in said) if told else said == ""


def test_a_new_reference_that_moves_the_reserve_is_named_once(study):
    """From 2015 the new one improves 2% a year faster."""
    [(before,)] = study.rows("select sum(reserve) from reserves")
    file = study.folder / "national.csv"
    faster = "select * replace (deaths * 0.98 ** greatest(year - 2015, 0) as deaths) from given"
    duckdb.read_csv(file, dtype={"sex": "varchar"}).query("given", faster).pl().write_csv(file)
    told = study.build("+reserves.sql", "+reserve_basis")
    [(after,)] = study.rows("select sum(reserve) from reserves")
    assert (
        re.search(r"New reference +it moves the reserve by (\S+) ", told)[1]
        == f"{after / before - 1:+.1%}"
    )
    assert re.search(rf"Movement +\{after - before:+,.0f} ", told)
    again = study.build("+reserves.sql", "+reserve_basis")
    assert "Movement" in again
    assert "it moves the reserve" not in again


def test_a_segment_that_only_the_table_has_is_named():
    reserves = [{"sex": "F", "size": size, "valuation_date": None} for size in ("big", "small")]
    lacking, having = (
        coverage.valued_twice(duckdb.connect(), reserves, f"(select 'F' as sex, 'A' as {key})")
        for key in ("product", "size")
    )
    assert lacking.startswith("the table is by size but the records are not")
    assert having == ""


def test_segment_renamed_in_experience_has_an_unknown_reserve(segmented_study, tmp_path):
    study = Study(shutil.copytree(segmented_study.folder, tmp_path / "study"))
    model = study.folder / "models/experience.sql"
    renamed = "select * replace (if(product_code = 'A', 'small', product_code) as product_code) "
    model.write_text(model.read_text().replace("from {{", renamed + "from {{"))
    scenarios = study.folder / "models/scenarios.sql"
    scenarios.write_text(
        re.sub(r"(?m)^    \('(?!base', +'(chosen|kann)|Solvency).*\n", "", scenarios.read_text())
    )
    told = study.build("scenarios", "experience+,+model_risk", "experience+,+run_off")
    assert re.search(r"(?m)^Women, A .* unknown$", told)
    assert re.search(r"(?m)^In all .* at least [\d,]+$", told)
    assert 'the records have product_code "A" but the table does not' in told
    assert "segment_codes" in told
    assert "ages" not in told
    for table in ("reserves", "model_risk", "run_off"):
        found = dict(study.rows(f"select product_code = 'A', max(reserve) from {table} group by 1"))
        assert found.get(True) is None
        assert found[False] > 0
    compared = command("qxdb", "diff", "reserves", "1", "2", "--study", study.folder)
    assert re.search(r"in all: [\d,]+ to unknown", compared)
    command("qxdb", "report", study.folder)
    page = (study.folder / "report.html").read_text("utf-8")
    assert "segment_codes" in page
    assert page.count(">unknown<") == 2
    assert re.search(r'class="big">at least [\d.]+m<', page)
