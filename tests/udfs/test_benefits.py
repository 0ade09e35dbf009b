"""Guarantees, two lives and the benefits of a group, against published values and plain sums."""

from itertools import product

import duckdb
import numpy as np
import pytest
from support import drawn_cells, gompertz, grid

AGES = np.arange(20, 131)
MAKEHAM = {
    "age": AGES,
    "q": np.where(
        AGES < 130, -np.expm1(-0.00022 - 2.7e-6 * 1.124**AGES * 0.124 / np.log(1.124)), 1
    ),
}
"""The Standard Ultimate Life Table of Dickson, Hardy & Waters, and of the Society of Actuaries."""
NO_SELECTION = {"issue_age": [0], "age": [0], "factor": [1.0]}
TABLES = "'rates', 'spouses', 'selection'"


def by_year(level):
    table = grid(np.arange(50, 111), range(2020, 2085))
    return table | {"mu": np.where(table["age"] == 110, np.inf, level * gompertz(**table))}


RELATIONS = {"rates": by_year(1.5), "spouses": by_year(1), "selection": NO_SELECTION}


def alive(level, age, t, factors=()):
    """Along the cohort from 2020."""
    ages = np.arange(age, age + 200)
    mu = np.where(ages >= 110, 1e9, level * gompertz(ages, 2020 + ages - age))
    mu[: len(factors)] *= factors
    return np.exp(-np.r_[0, mu.cumsum()][t.astype(int)] - t % 1 * mu[t.astype(int)])


def plain_sums(age, gap, reversion, start, guarantee, term, timing, frequency, factors=()):
    """The joint life's, the last survivor's and the member's, at 1% then 3%, indexed by 2%."""
    steps = np.arange(start * frequency, (start + (term or 80)) * frequency)
    t = (steps + (timing == "arrears")) / frequency
    at = np.where(steps < (start + guarantee) * frequency, start, t)
    x, y = alive(1.5, age, at, factors), alive(1, age + gap, at)
    log_v = np.interp(t, [0, 1, 2, 200], np.log([1, 1.01, 1.03**2, 1.03**200]))
    worth = 1.02 ** np.floor(t) * np.exp(-log_v) / frequency
    to_spouse = reversion * (1 - x) * alive(1, age + gap, t)
    return [worth @ chance for chance in (x * y, 1 - (1 - x) * (1 - y), x + to_spouse)]


def benefits(*rows):
    rows = [{"amount": 1.0, "year": 2020} | row for row in rows]
    columns = {name: [row.get(name) for row in rows] for each in rows for name in each}
    plain = "age", "year", "amount"
    return {"cover_point": range(len(rows))} | {
        name if name in plain else f"cover_{name}": values for name, values in columns.items()
    }


def values(sql, rows, options="", **relations):
    call = f"from value_benefits('benefits', {TABLES}{options}) order by cover_point"
    return sql(call, benefits=benefits(*rows), **RELATIONS | relations)["annuity"]


def test_makeham_table_has_its_published_values(sql):
    both = {"rates": MAKEHAM, "spouses": MAKEHAM}
    rows = [
        ({}, 13.5498),
        ({"end": 10}, 7.8435),
        ({"end": 20}, 11.8920),
        ({"on_death": True}, 0.35477),
        # The endowment, 0.62650, less the pure endowment.
        ({"on_death": True, "end": 10}, 0.62650 - 0.55305),
        # The pure endowment, times the annuity at 75.
        ({"start": 10}, 0.55305 * 10.3178),
        # Two single lives, less the joint life.
        ({"reversion": 1, "age_gap": 0}, 2 * 13.5498 - 11.6831),
    ]
    found = values(sql, [row | {"age": 65} for row, _ in rows], ", 0.05", **both)
    assert list(found) == pytest.approx([value for _, value in rows], rel=2e-5, abs=1e-5)
    call = "from annuity_two_lives('rates', 'spouses', interest := 0.05) where age = 65"
    assert sql(call, **both)["joint_life"][0] == pytest.approx(11.6831, abs=5e-5)


@pytest.mark.parametrize(
    ("start", "guarantee", "term", "timing", "frequency"),
    [
        (0, 0, None, "advance", 1),
        (0, 60, None, "arrears", 12),
        (5, 10, 20, "arrears", 1),
        (3, 10, 4, "advance", 4),
    ],
)
def test_every_function_gives_the_plain_sum(sql, start, guarantee, term, timing, frequency):
    terms = f"interest := [0.01, 0.03], indexation := 0.02, timing := '{timing}'"
    terms += f", frequency := {frequency}"
    call = f"{terms}, deferral := {start}, guarantee := {guarantee}, term := {term or 'null'})"
    call += " where age = 65 and year = 2020"
    when = start, guarantee, term, timing, frequency
    expected = plain_sums(65, -3, 0.6, *when)
    two = sql(f"from annuity_two_lives('rates', 'spouses', -3, 0.6, {call}", **RELATIONS)
    found = [two[name][0] for name in ("joint_life", "last_survivor", "annuity")]
    assert found == pytest.approx(expected, rel=1e-9)
    single = plain_sums(65, 0, 0, *when)[2]
    assert sql(f"from annuity('rates', {call}", **RELATIONS)["annuity"][0] == pytest.approx(single)

    row = {
        "age": 65,
        "start": start,
        "guarantee_end": start + guarantee,
        "end": term and start + term,
    }
    rows = [
        row,
        row | {"reversion": 0.6, "age_gap": -3},
        row | {"reversion": 0.6},
        row | {"issue_age": 63, "duration": 2},
    ]
    selection = {"issue_age": [63] * 4, "age": [63, 64, 65, 66], "factor": [0.2, 0.4, 0.6, 0.8]}
    assumed = f", {terms}, proportion_married := [0.5, 0.9], age_gap := [4, -4]"
    assert list(values(sql, rows, assumed, selection=selection)) == pytest.approx(
        [
            single,
            expected[2],
            plain_sums(65, 4, 0.6 * 0.5, *when)[2],
            plain_sums(65, 0, 0, *when, factors=[0.6, 0.8])[2],
        ],
        rel=1e-9,
    )
    paid = sql(
        f"from benefit_payments('benefits', {TABLES}, {terms})",
        benefits=benefits(rows[1]),
        **RELATIONS,
    )
    assert paid["payments"] @ paid["discount"] == pytest.approx(expected[2], rel=1e-9)
    assert not paid["payments"][paid["expected_in"] < start].any()


def test_open_age_group_has_the_closed_forms(sql):
    rates, spouses = ({"age": [60], "width": [np.inf], "mu": [mu]} for mu in (0.1, 0.05))
    call = "from annuity_two_lives('rates', 'spouses', 2, 0.5, interest := 0.03)"
    x, y, both = (1 / (1 - np.exp(-mu) / 1.03) for mu in (0.1, 0.05, 0.15))
    found = sql(call, rates=rates, spouses=spouses)
    assert found["annuity"][0] == pytest.approx(x + 0.5 * (y - both))


def test_spouse_whom_the_table_lacks_makes_the_value_null_and_a_term_needs_only_its_years(sql):
    call = "from annuity_two_lives('rates', 'spouses', -5) where age in (54, 55) and year = 2020"
    assert list(np.ma.getmaskarray(sql(call, **RELATIONS)["annuity"])) == [True, False]
    rows = [
        {"age": 54, "reversion": 1, "age_gap": -5},
        {"age": 54, "year": 2070},
        {"age": 54, "year": 2070, "end": 15},
    ]
    assert list(np.ma.getmaskarray(values(sql, rows))) == [True, True, False]


def test_broken_year_is_paid_in_proportion(sql):
    whole = values(sql, [{"age": 65, "start": s, "end": e} for s, e in product((2, 3), (7, 8))])
    [broken] = values(sql, [{"age": 65, "start": 2.25, "end": 7.5}])
    assert broken == pytest.approx(whole @ np.outer([0.75, 0.25], [0.5, 0.5]).ravel())


def test_impossible_benefit_is_an_error(sql):
    with pytest.raises(duckdb.Error, match="cover_reversion of 60; give 0 to 1"):
        values(sql, [{"age": 65, "reversion": 60}])


def simulated(sql, rows, **relations):
    call = f"simulate_benefits('benefits', {TABLES}, 'rates', 'rates', 200, interest := 0.03)"
    return sql(f"from {call}", benefits=benefits(*rows), **RELATIONS | relations)


@pytest.mark.parametrize("on_death", [False, True])
def test_chance_and_the_prudent_shock_are_those_of_simulated_lives(sql, on_death):
    random, k = np.random.default_rng(0), np.arange(50)
    luck = random.random((2, 60_000, 1))

    def present_values(factor):
        x, y = (
            np.cumprod(np.r_[1, (1 - factor * q[:-1]) * (q[:-1] < 1)]) > own
            for (level, age), own in zip(((1.5, 70), (1, 66)), luck, strict=True)
            for q in [np.where(age + k < 110, -np.expm1(-level * gompertz(age + k, 2020 + k)), 1)]
        )
        if on_death:
            return 2 * ((x[:, :20] & ~x[:, 1:21]) @ 1.03 ** -(k[:20] + 1.0))
        x[:, 3:8] = x[:, 3:4]
        return 2 * (np.where(x, 1, 0.6 * y) @ ((k >= 3) * 1.03 ** -(k + 0.0)))

    row = {"start": 3, "guarantee_end": 8, "reversion": 0.6, "age_gap": -4}
    row = {"on_death": True, "end": 20} if on_death else row
    found = simulated(sql, [row | {"age": 70, "amount": 2, "squares": 4}])
    paid, shocked = present_values(1), present_values(1.15 if on_death else 0.8)
    assert found["reserve"][0] == pytest.approx(paid.mean(), rel=0.01)
    assert found["reserve_chance"][0] == pytest.approx(paid.std(), rel=0.01)
    assert found["reserve_solvency_ii"][0] == pytest.approx(shocked.mean(), rel=0.01)
    assert found["reserve_solvency_ii"][0] > found["reserve"][0]
    assert (found["reserve_own_slope"][0] > 0) == on_death


def test_paths_move_a_reversion_and_a_death_benefit_as_their_lives_say(sql):
    call = "simulate_reserve('lives', 'lives', 'rates', 'rates', 'rates', 200, interest := 0.03)"
    lives = {"age": [70], "year": [2020], "amount": [1.0]}
    annuity = sql(f"from {call}", lives=lives, **RELATIONS)["reserve_on_path"]
    assert simulated(sql, [{"age": 70}])["reserve_on_path"] == pytest.approx(annuity, rel=1e-5)
    # A whole life assurance is 1 less the discount on an annuity, on any path.
    found = simulated(sql, [{"age": 70, "on_death": True}])["reserve_on_path"]
    assert found == pytest.approx(1 - 0.03 / 1.03 * annuity, rel=1e-5)
    # The member dies within the year, so all but the first payment is the spouse's own annuity.
    row = {"age": 110, "reversion": 1, "age_gap": -40, "same_sex": True}
    assert simulated(sql, [row])["reserve_on_path"] == pytest.approx(annuity, rel=1e-5)


def test_level_is_the_error_of_a_fitted_ratio_even_where_benefits_offset(sql):
    cells = drawn_cells(np.arange(60, 90), np.arange(2020, 2022), 300)
    recipe = "'position_smr' as fit, '{}' as fit_options, 'close_kannisto' as closure"
    recipe += ', \'{"replace_from": 109, "last_age": 110}\' as closure_options'
    rows = benefits({"age": 70}, {"age": 70, "on_death": True, "amount": 1.03 / 0.03})
    found = sql(
        f"""
        with named as (select *, {recipe} from cells)
        from benefit_estimation_risk(
            'named', 'rates', 'benefits', 'spouses', 'selection', 100, interest := 0.03
        ) where age is null order by quantity
        """,
        cells=cells,
        benefits=rows,
        **RELATIONS,
    )
    assert list(found["quantity"]) == ["level", "reserve"]
    assert found["cv"][0] == pytest.approx(cells["deaths"].sum() ** -0.5, rel=0.2)
    assert (found["estimate"][1], found["cv"][1]) == pytest.approx((1.03 / 0.03, 0), abs=1e-9)
