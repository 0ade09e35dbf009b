"""`min_lives`, on a study of synthetic lives. The tests try to get the hidden cells back."""

import json
import re
import shutil
from collections import defaultdict
from datetime import date
from functools import cache

import duckdb
import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.linalg import null_space
from support import lives_csv, shelf
from support.postgres import database, server  # noqa: F401
from support.serving import qxdb

from qxdb.privacy import Screen, Withheld

# ruff: noqa: F811
LEAST = 5
PLACE = "sex", "product_code", "age", "year"


@pytest.fixture(scope="module")
def folder(segmented_study, tmp_path_factory):
    """The setting needs no build."""
    folder = tmp_path_factory.mktemp("small cells")
    shutil.copy(segmented_study.folder / "warehouse.duckdb", folder)
    settings = (segmented_study.folder / "study.yml").read_text("utf-8")
    (folder / "study.yml").write_text(f"{settings}\nmin_lives: {LEAST}\n", "utf-8")
    return folder


def whole(folder, query):
    with shelf.opened(folder / "warehouse.duckdb") as connection:
        return connection.sql(query).to_arrow_table().to_pylist()


@pytest.fixture(scope="module")
def exported(folder):
    found = {}
    for name in (
        *("lexis_triangles", "lexis_squares", "lexis_parallelograms", "crude_rates", "experience"),
        *("residuals", "candidate_residuals", "validation", "portfolio", "policy_years"),
        *("decrements", "experience_analysis"),
    ):
        qxdb("export", name, "--study", folder, "--output", folder / "out.parquet")
        found[name] = pq.read_table(folder / "out.parquet").to_pylist()
    return found


@pytest.fixture(scope="module")
def true_lives():
    """The lives in each triangle, from the records, by sex, whether of product A, and place."""
    found = defaultdict(set)
    for number, line in enumerate(lives_csv().splitlines()[1:]):
        _, sex, *days, _ = line.split(",")
        birth, entry, last = (date.fromisoformat(day or "2019-12-31") for day in days)
        for year in range(entry.year, last.year + 1):
            for day in (max(entry, date(year, 1, 1)), min(last, date(year, 12, 31))):
                age = year - birth.year - ((day.month, day.day) < (birth.month, birth.day))
                found[sex, number // 2 % 2 == 0, age, year, birth.year].add(number)
    return found


def atom(row):
    return row["sex"], row["product_code"] == "A", row["age"], row["year"], row["cohort"]


def parts_of(rows):
    """A function from a published row to the positions of the triangles that it sums."""

    @cache
    def index(names):
        found = defaultdict(list)
        for at, row in enumerate(rows):
            found[tuple(row[name] for name in names)].append(at)
        return found

    def parts(row):
        own = {name: row[name] for name in (*PLACE, "cohort") if row.get(name) is not None}
        by_birth = {"year": "start"} if row.get("basis") == "cohort" else {}
        return tuple(index(tuple(by_birth.get(name, name) for name in own))[tuple(own.values())])

    return parts


def recovered(folder, tables, true_lives):
    """The cells of under LEAST lives that some sum and difference of the given rows equals."""
    rows = whole(folder, "select *, cohort + age as start from lexis_triangles")
    parts = parts_of(rows)
    sums = {
        parts(row)
        for name, table in tables.items()
        if name not in ("policy_years", "decrements", "experience_analysis")
        for row in table
        if row.get("deaths") is not None or row.get("statistic") == "deaths"
    }
    unknown = sorted(set(range(len(rows))) - {own[0] for own in sums if len(own) == 1})
    equations = [np.isin(unknown, own) for own in sums if not set(own).isdisjoint(unknown)]
    # A sum of triangles is known if no change that keeps every equation moves it.
    changes = null_space(np.array(equations, float))
    free = np.zeros((len(rows), changes.shape[1]))
    free[unknown] = changes
    return [
        cell
        for cell in rows + whole(folder, "from lexis_squares union all from lexis_parallelograms")
        if len(set().union(*(true_lives[atom(rows[at])] for at in parts(cell)))) < LEAST
        and np.abs(free[list(parts(cell))].sum(axis=0)).max(initial=0) < 1e-9
    ]


def test_no_small_cell_is_given_or_can_be_had_by_subtraction(folder, exported, true_lives):
    assert recovered(folder, exported, true_lives) == []
    given = sum(row["exposure"] for row in exported["lexis_triangles"])
    assert given > 0.7 * sum(row["exposure"] for row in whole(folder, "from portfolio"))


def test_leaving_out_the_small_cells_alone_would_not_stop_subtraction(folder, true_lives):
    triangles = whole(folder, "from lexis_triangles")
    tables = {
        "triangles": [row for row in triangles if len(true_lives[atom(row)]) >= LEAST],
        "squares": whole(folder, f"from lexis_squares where exposure > {LEAST}"),
    }
    assert recovered(folder, tables, true_lives)


@pytest.mark.parametrize("name", ["policy_years", "decrements"])
def test_policy_years_leave_no_small_remainder_in_a_year(folder, exported, name):
    def totals(rows):
        found = defaultdict(float)
        for row in rows:
            found[row["sex"], row["product_code"], row["year"], row.get("cause")] += row["exposure"]
        return found

    assert (
        min(max(row["exposure"] + 1, row.get("deaths", LEAST)) for row in exported[name]) >= LEAST
    )
    given = totals(exported[name])
    for year, total in totals(whole(folder, f"from {name}")).items():
        assert year not in given or total - given[year] > LEAST - 1


def test_analysis_pools_its_small_rows_and_keeps_its_totals(folder, exported):
    rows = exported["experience_analysis"]
    assert min(max(row["exposure"] + 1, row["deaths"]) for row in rows) >= LEAST
    assert {"(pooled)", "0", "5 to 9"} <= {row["duration"] for row in rows}
    sums = defaultdict(float)
    for row in rows:
        sums[tuple(row[name] for name in PLACE)] += row["exposure"]
    squares = {tuple(map(row.get, PLACE)): row["exposure"] for row in exported["lexis_squares"]}
    assert {cell: sums[cell] for cell in sums if cell[2]} == pytest.approx(squares)
    for name in ("deaths", "exposure"):
        total = sum(row[name] for row in whole(folder, "from portfolio"))
        assert sum(row[name] for row in rows) == pytest.approx(total)


def test_expected_deaths_of_an_age_are_no_second_equation(folder, exported):
    exact = {row["expected_deaths"] for row in whole(folder, "from residuals where per <> 'cell'")}
    totals = [row for row in exported["residuals"] if row["per"] != "cell"]
    assert totals
    assert not exact & {row["expected_deaths"] for row in totals}
    assert not any(row["pearson_loess"] for row in exported["residuals"] if row["per"] == "cell")


def test_report_embeds_no_small_square(folder, true_lives):
    qxdb("report", folder)
    page = (folder / "report.html").read_text("utf-8")
    assert f"Cells with under {LEAST} lives are left out" in page
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    squares = defaultdict(set)
    for (*square, _), lives in true_lives.items():
        squares[tuple(square)] |= lives
    *groups, _ = data["groups"]
    for figure in [figure for figure in data["figures"] if figure["byGroup"]][:2]:
        *panels, [[whole_book]] = figure["panels"]
        for group, [[heat]] in zip(groups, panels, strict=True):
            key = {"Women": "F", "Men": "M"}[group["sex"]], group["segment"].endswith(" A")
            shown = np.argwhere(~np.isnan(np.array(heat["z"], float))) + [heat["y0"], heat["x0"]]  # noqa: RUF005
            assert min(len(squares[*key, age, year]) for age, year in shown) >= LEAST
        # It adds only the squares that are shown, so no hidden one is a difference.
        sums = [np.nansum(np.array(heat["z"], float)) for [[heat]] in panels]
        assert np.nansum(np.array(whole_book["z"], float)) == pytest.approx(sum(sums), rel=1e-3)


def test_the_table_is_exported_whole(folder):
    qxdb("export", "mortality_table", "--study", folder, "--output", folder / "table.parquet")
    [row] = whole(folder, "select count(*) as rows from mortality_table")
    assert len(pq.read_table(folder / "table.parquet")) == row["rows"]


def test_mirror_loses_what_it_had_been_sent_and_gets_it_back(folder, exported, database, tmp_path):
    """On a warehouse of two of the tables, and of a model of the user's own."""
    with shelf.opened(folder / "warehouse.duckdb") as connection:
        for name in ("lexis_triangles", "lexis_squares"):
            connection.sql(f"from {name}").write_parquet(str(tmp_path / name))
    tables = {
        n: f"from read_parquet('{tmp_path / n}')" for n in ("lexis_triangles", "lexis_squares")
    }
    earlier = {name: f"{query} where year < 2019" for name, query in tables.items()}
    for queries in (earlier, tables):
        shelf.publish(tmp_path / "warehouse.duckdb", queries)

    def counts(least):
        (tmp_path / "study.yml").write_text(f"reference: national.csv\nmin_lives: {least}\n")
        qxdb("publish", tmp_path, "--to", database.url)
        places = "qxdb", "qxdb_history"
        return [database.rows(f"select count(*) from {p}.lexis_squares")[0][0] for p in places]

    before = counts(0)
    assert counts(LEAST) == [len(exported["lexis_squares"])] * 2
    assert counts(0) == before
    assert before[1] > before[0] > len(exported["lexis_squares"])


@pytest.fixture
def edited(folder, tmp_path):
    """A screen on a copy of the warehouse, once some statements have changed it."""

    def screen(statements, least=LEAST):
        connection = duckdb.connect()
        connection.execute(
            f"attach '{shutil.copy(folder / 'warehouse.duckdb', tmp_path)}' as warehouse"
        )
        connection.execute(statements)
        return connection, Screen(connection, least)

    return screen


def renamed(old, new):
    """The statements that make one of qxdb's tables a model of the user's own."""
    return f"""
        alter table warehouse.history.{old} rename to {new};
        update warehouse.lineage.models set model = '{new}' where model = '{old}';
    """ + "".join(
        f"update warehouse.{table} set table_name = '{new}' where table_name = '{old}';"
        for table in ("main.versions", "lineage.inputs", "lineage.models")
    )


def test_own_model_is_given_only_if_it_reads_nothing_but_fitted_rates(edited):
    _, screen = edited(renamed("life_expectancy", "mine") + renamed("lexis_squares", "by_age"))
    assert screen.is_whole("mine", 1)
    with pytest.raises(Withheld, match="cannot check"):
        screen.select("by_age", 1)


def test_cells_that_the_user_has_regrouped_are_withheld(edited):
    _, screen = edited("update warehouse.history.experience set age = age // 5 * 5")
    for name in ("experience", "residuals"):
        with pytest.raises(Withheld, match="not the study's own cells"):
            screen.select(name, 1)


def test_small_reserve_cannot_be_had_from_the_totals(edited):
    small = "update warehouse.history.reserves set lives = 2 where sex = 'F' and product_code = 'A'"
    connection, screen = edited(small)

    def given(name, condition):
        query = f"select distinct sex from ({screen.select(name, 1)}) where {condition}"
        return {sex for (sex,) in connection.sql(query).fetchall()}

    for name in ("reserves", "run_off", "model_risk", "reserve_risk"):
        assert given(name, "product_code is distinct from 'A'") == {"F", "M"}
        assert given(name, "product_code = 'A'") == {"M"}
    assert given("estimation_risk", "quantity = 'reserve'") == {"M"}


def test_fit_of_a_tiny_segment_gives_no_parameter_that_tells_of_its_deaths(edited):
    tiny = "sex = 'F' and product_code = 'A'"
    shrunk = "".join(
        f"update warehouse.history.{table} set deaths = 0, exposure = exposure / 1000 where {tiny};"
        for table in ("lexis_triangles", "experience", "residuals")
    )
    connection, screen = edited(shrunk)
    given = connection.sql(f"""
        select distinct key ->> 'sex', (key ->> 'product_code') = 'A', parameter
        from warehouse.lineage.parameters
        where table_name = 'mortality_table' and function like 'position%' and {screen.parameters}
    """).fetchall()
    assert [name for *key, name in given if key == ["F", True]] == ["edf"]
    assert {("F", False, "smr"), ("M", True, "smr"), ("F", None, "slope")} <= {*given}


def test_tests_by_factor_are_given_to_two_figures(edited):
    connection, screen = edited("select 1")
    query = f"select ratio from ({screen.select('factor_validation', 1)}) where ratio notnull"
    ratios = np.ravel(connection.sql(query).fetchall())
    assert len(ratios) == 4
    assert ratios == pytest.approx([float(f"{ratio:.2g}") for ratio in ratios])
