"""The reserve's movement, as one thing at a time changes. The tables are a few lines of SQL."""

import json
import shutil
from math import exp

import pytest
from support.shelf import faults, opened, rows

from qxdb.movement.comparing import between
from qxdb.movement.steps import WORDS
from qxdb.movement.table import publish_with_movement
from qxdb.movement.valuations import Valuation
from qxdb.warehouse import content, history, publishing
from qxdb.warehouse.comments import Description

P, V = exp(-0.1), 1 / 1.02
BASE = {
    "deaths": 100,
    "reference": "0.2",
    "loading": 1,
    "day": "2020-12-31",
    "interest": 0.02,
    "indexation": 0.0,
    "groups": {"in_force": 1000},
    "left_out": (),
    "sexes": ["F"],
}
"""Amounts of 1,000 in all, with a force of mortality of 0.1 at every age."""


def annuity(p=P, v=V):
    return 1 / (1 - p * v)


def publish(functions, path, **changes):
    now = BASE | changes
    relation = '"memory"."main"."{}"'.format
    groups = ", ".join(
        f"('{name}', {'null' if name == 'in_force' else repr(BASE['day'])}::date, {amount}::double)"
        for name, amount in now["groups"].items()
    )
    sexes = f"unnest({now['sexes']}) as sex"
    models = {
        "experience": f"select {sexes}, 0 as age, {now['deaths']} as deaths, 1000 as exposure",
        "reference_rates": f"select range as age, {now['reference']} as mu from range(151)",
        "mortality_table": f"""
            select sex, age, if(age = 150, 1, 1 - exp(-mu * {now["loading"]})) as q
            from position_smr('{relation("experience")}', '{relation("reference_rates")}')""",
        "reserves": f"""
            select sex, date '{now["day"]}' as valuation_date, 10 as lives, 0 as lives_not_valued,
                {now["groups"]["in_force"]} * annuity as reserve_of_valued
            from annuity('mortality_table', {now["interest"]}, {now["indexation"]})
            where age = 0""",
        "qxdb_legs": f"""
            with points as (
                select 'F' as sex, *, 0 as age
                from (values {groups}) as _ (reserve_group, reserve_since, amount)
                union all
                -- Any men have all come since the first date.
                select 'M', *, {now["groups"]["in_force"]}, 0
                from (values ('in_force', null), ('new', date '{BASE["day"]}'))
                where {"M" in now["sexes"]}
            )
            select *, null::bigint as lives from split_benefits('points')""",
        "reserve_basis": "from qxdb_legs where reserve_group = 'in_force'",
    }
    settings = {name: now[name] for name in ("interest", "indexation")}
    settings |= {"payment_timing": "advance", "payments_a_year": 1, "extend_last_year": False}
    results, read, left_out = [], set(), ("qxdb_legs", *now["left_out"])
    for name, sql in models.items():
        functions.execute(f"create or replace table {name} as {sql}")
        held = content.read(functions, name)
        own = {("files", "policies" if name == "experience" else "reference", "{}")}
        own = own if name in ("experience", "reference_rates") else own | read
        steps = [[model, text, "{}"] for model, text in models.items()]
        own.add(("qxdb", "version", publishing.__version__))
        described = Description("", {}), json.dumps(settings), frozenset(own), [], steps, []
        results += [publishing.Result(name, held, *described)] * (name not in left_out)
        read |= own | {("table", name, held.hash)}
    project = publishing.Project({result.name for result in results}, frozenset())
    try:
        return publish_with_movement(functions, path, results, project, "qxdb_legs", print)
    finally:
        for name in models:
            functions.execute(f"drop table {name}")


@pytest.fixture(scope="module")
def first(functions, tmp_path_factory):
    path = tmp_path_factory.mktemp("movement") / "warehouse.duckdb"
    publish(functions, path)
    return path


@pytest.fixture
def path(first, tmp_path):
    return shutil.copy(first, tmp_path / "warehouse.duckdb")


def steps(path, sex="F"):
    """Those that are not 0, once they are found to add up."""
    found = rows(
        path,
        "select reserve_step, reserve_change, reserve from reserve_movement "
        f"where sex = '{sex}' order by reserve_order",
    )
    (_, _, opening), *middle, (_, _, closing) = found
    assert [step for step, *_ in found] == [w for w in WORDS if any(w in r for r in found)]
    assert opening + sum(change for _, change, _ in middle) == pytest.approx(closing, rel=1e-14)
    return {step: change for step, change, _ in middle if change}


LIGHTER_LATER = "if(range = 0, 0.2, 0.1)"
ON_LIGHTER = 1 + P * V * annuity(exp(-0.05))


@pytest.mark.parametrize(
    ("change", "step", "value"),
    [
        ({"deaths": 120}, "experience", annuity(exp(-0.12))),
        ({"reference": LIGHTER_LATER}, "reference", ON_LIGHTER),
        ({"loading": 1.5}, "method", annuity(exp(-0.15))),
        ({"interest": 0.03}, "interest_rate", annuity(v=1 / 1.03)),
        ({"indexation": 0.01}, "other_assumptions", annuity(v=1.01 * V)),
        ({"groups": {"in_force": 1100}}, "changed_amounts", 1.1 * annuity()),
    ],
)
def test_one_change_on_the_same_date_is_one_step(functions, path, change, step, value):
    publish(functions, path, **change)
    assert steps(path) == pytest.approx({step: 1000 * (value - annuity())}, rel=1e-4)


def test_experience_reference_and_method_are_taken_in_that_order(functions, path):
    publish(functions, path, deaths=120, reference=LIGHTER_LATER, loading=1.5)
    values = [annuity(), annuity(exp(-0.12))]
    values += [1 + exp(-mu) * V * annuity(exp(-mu / 2)) for mu in (0.12, 0.18)]
    names = "experience", "reference", "method"
    expected = {name: 1000 * (values[n + 1] - values[n]) for n, name in enumerate(names)}
    assert steps(path) == pytest.approx(expected, rel=1e-4)


DYING = 1000 * (1 - P)
A_YEAR = {
    "payments": -1000,
    "interest": 0.02 * 1000 * (annuity() - 1),
    "survival": DYING * annuity(),
    "expected_deaths": -DYING * annuity(),
}


@pytest.mark.parametrize(
    ("groups", "step", "amount"),
    [
        ({}, None, 0),
        ({"died": DYING + 30}, "actual_less_expected", -30),
        ({"left": 40}, "other_exits", -40),
        ({"new": 50}, "new_lives", 50),
        ({"changed_from": 100, "changed_to": 160}, "changed_amounts", 60),
    ],
)
def test_a_year_that_goes_as_expected_but_for_one_thing(functions, path, groups, step, amount):
    groups = {"opening": 1000, "died": DYING, "in_force": 1000 - DYING + amount} | groups
    publish(functions, path, day="2021-12-31", groups=groups)
    # The table ends at 150, which leaves a trace in the steps that should be 0.
    found = {name: change for name, change in steps(path).items() if abs(change) > 1e-3}
    assert found == pytest.approx(A_YEAR | ({step: amount * annuity()} if step else {}), rel=1e-5)


def test_reserve_that_no_step_accounts_for_is_unexplained_and_not_survival(functions, path):
    groups = {"opening": 1000, "died": DYING, "in_force": 1000 - DYING + 25}
    publish(functions, path, day="2021-12-31", groups=groups)
    found = {name: change for name, change in steps(path).items() if abs(change) > 1e-3}
    assert found == pytest.approx(A_YEAR | {"unexplained": 25 * annuity()}, rel=1e-5)


def test_new_key_with_a_new_reference_has_no_new_experience(functions, path):
    groups = {"opening": 1000, "died": DYING, "in_force": 1000 - DYING}
    publish(
        functions, path, day="2021-12-31", groups=groups, sexes=["F", "M"], reference=LIGHTER_LATER
    )
    amount = groups["in_force"]
    expected = {"new_lives": amount * annuity(), "reference": amount * (ON_LIGHTER - annuity())}
    assert steps(path, "M") == pytest.approx(expected, rel=1e-4)


def test_interest_on_a_curve_says_which_part_is_the_unwinding(functions, tmp_path):
    path, curve = tmp_path / "curve.duckdb", [0.01, 0.03]
    groups = {"opening": 1000, "died": DYING, "in_force": 1000 - DYING}
    publish(functions, path, interest=curve)
    publish(functions, path, interest=curve, day="2021-12-31", groups=groups)
    value = 1 + P / 1.01 + (P / 1.03) ** 2 * annuity(v=1 / 1.03)
    [(interest, unwinding, note)] = rows(
        path,
        "select reserve_change, reserve_unwinding, reserve_note from reserve_movement "
        "where reserve_step = 'interest'",
    )
    # What is left after the first payment earns the first year's rate.
    assert unwinding == pytest.approx(1000 * (value - 1) * 0.01, rel=1e-6)
    assert interest == pytest.approx(1000 * (P * value + 1 - value), rel=1e-5)
    assert note.startswith(f"+{unwinding:.0f} of the interest is the unwinding")


def test_movement_over_two_versions_is_the_sum_of_its_stages(functions, path):
    groups = {"opening": 1000, "died": DYING, "in_force": 1000 - DYING}
    publish(functions, path, loading=1.5)
    publish(functions, path, loading=1.5, day="2021-12-31", groups=groups)
    second = steps(path)
    with opened(path) as connection:
        ends = (history.alongside(connection, "reserves", version) for version in (1, 3))
        [moved] = between(*(Valuation(connection, versions) for versions in ends))
    first = {"method": 1000 * (annuity(exp(-0.15)) - annuity())}
    found = {step: change for step, change in moved.steps.items() if change}
    assert found == pytest.approx(second | first, rel=1e-5)


def test_what_a_version_cannot_tell_is_one_named_step(functions, path):
    publish(functions, path, day="2021-12-31", interest=0.03, groups={"in_force": 900})
    expected = {
        "not_split": -100 * annuity(),
        "interest_rate": 900 * (annuity(v=1 / 1.03) - annuity()),
    }
    assert steps(path) == pytest.approx(expected, rel=1e-5)
    [(note,)] = rows(
        path, "select reserve_note from reserve_movement where reserve_step = 'not_split'"
    )
    assert "new lives" in note
    assert "does not say what became of the lives of 2020-12-31" in note
    with opened(path) as connection:
        [moved] = between(*(Valuation(connection, {"reserves": n}) for n in (1, 2)))
    assert list(moved.steps) == ["not_split"]


def test_old_version_without_its_lives_is_split_from_the_new_ones_and_a_rebuild_adds_nothing(
    functions, tmp_path
):
    path, groups = (
        tmp_path / "old.duckdb",
        {"opening": 1000, "died": DYING, "in_force": 1000 - DYING},
    )
    publish(functions, path, left_out=["reserve_basis"])
    publish(functions, path, day="2021-12-31", groups=groups)
    assert {name: steps(path)[name] for name in A_YEAR} == pytest.approx(A_YEAR, rel=1e-5)
    before = rows(path, "from lineage.publications")
    publish(functions, path, day="2021-12-31", groups=groups)
    assert rows(path, "from lineage.publications") == before
    assert not faults(path)
