"""A study's reserves and model risk, against sums and simulations over its own lives."""

import csv
import re
from datetime import date, timedelta

import numpy as np
import pytest
from support import HEADER, Study, lives_csv, national_csv

import qxdb


def rates_of(study, condition):
    rows = study.rows(f"select age, year, mu from mortality_table where {condition}")
    mu = np.full((200, 2400), np.inf)
    for age, year, value in rows:
        mu[age, year] = value
    return mu


def test_reserve_is_each_lifes_own_sum_at_its_exact_age(tmp_path):
    """Mid-year, with amounts, segments, a yield curve and monthly payments in arrears."""
    day, (_, *rows) = date(2018, 5, 20), lives_csv().splitlines()
    rows = [f"{row},{'AB'[n // 2 % 2]},{100 * (1 + n % 7)}" for n, row in enumerate(rows)]
    rows += [
        "two policies,F,1950-02-28,2011-01-01,,alive,B,50",
        "two policies,F,1950-02-28,2012-01-01,2018-05-20,alive,A,70",
        "died on another,F,1951-01-01,2011-01-01,,alive,A,1000",
        "died on another,F,1951-01-01,2011-01-01,2015-01-01,dead,A,1000",
        "died that day,F,1951-01-01,2011-01-01,2018-05-20,dead,A,1000",
    ]
    (tmp_path / "lives.csv").write_text("\n".join([f"{HEADER},plan,amount", *rows]))
    (tmp_path / "national.csv").write_text(national_csv())
    study = Study(tmp_path / "study")
    files = "--policies", tmp_path / "lives.csv", "--reference", tmp_path / "national.csv"
    study.init(*files, "--segments", "plan", "--set", "factors: []")
    settings = (study.folder / "study.yml").read_text()
    for old, new in (
        ("valuation_date: null", f"valuation_date: {day}"),
        ("interest: 0.02", "interest: [0.01, 0.03]"),
        ("indexation: 0.0", "indexation: 0.015"),
        ("payments_a_year: 1", "payments_a_year: 12"),
        ("advance", "arrears"),
    ):
        settings = settings.replace(old, new)
    (study.folder / "study.yml").write_text(settings)
    assert "on the yield curve" in study.build()

    lives = [(date(1950, 2, 28), 120)] + [
        (date.fromisoformat(birth), float(amount))
        for _, sex, birth, _, left, _, plan, amount in csv.reader(rows[:-5])
        if (sex, plan) == ("F", "A") and (not left or left > str(day))
    ]
    mu, months, reserve = rates_of(study, "sex = 'F' and plan = 'A'"), np.arange(1, 961), 0
    times, steps = months / 12, (np.arange(960 * 10) + 0.5) / 120
    log_v = np.interp(times, [0, 1, 2, 80], np.log([1, 1.01, 1.03**2, 1.03**80]))
    for birth, amount in lives:
        age = (day + timedelta(1) - birth).days / 365.25
        hazard = (
            mu[(age + steps).astype(int), (2018 + 140 / 365 + steps).astype(int)].cumsum() / 120
        )
        reserve += amount / 12 * np.sum(np.exp(-hazard[9::10] - log_v) * 1.015 ** (months // 12))
    key = "sex = 'F' and plan = 'A'"
    [found] = study.rows(f"select lives, amount, reserve from reserves where {key}")
    assert found[:2] == (len(lives), sum(amount for _, amount in lives))
    assert found[2] == pytest.approx(reserve, rel=5e-4)

    years = study.rows(
        f"select discounted_payments, reserve from run_off where {key} order by year"
    )
    paid, left = np.transpose(years)
    assert (paid.sum(), left[0]) == pytest.approx((found[2], found[2]))
    assert left[3] == pytest.approx(paid[3:].sum() * 1.03**3)


def test_demos_reserve_is_what_its_lives_are_paid_in_a_simulation(demo_study):
    assert "Reserve by closure" in demo_study.first_output
    study, random = demo_study, np.random.default_rng(0)
    with (study.folder / "synthetic_annuitants.csv").open() as file:
        lives = [row for row in csv.DictReader(file) if row["status"] == "in force"]
    assert {row["product"] for row in lives} == {"single", "joint", "guaranteed"}
    for sex in "FM":
        own = [row for row in lives if (row["sex"], row["product"]) == (sex, "single")] * 8
        births, issues = (
            np.array([r[c] for r in own], "M8[D]") for c in ("birth_date", "issue_date")
        )
        age, since = (
            (np.datetime64("2024-01-01") - d).astype(int) / 365.25 for d in (births, issues)
        )
        mu, whole = rates_of(study, f"sex = '{sex}' and product = 'single'"), age.astype(int)
        factors = np.ones(200)
        for duration, factor in study.rows(
            f"select duration, factor from selection where sex = '{sex}'"
        ):
            factors[duration] = factor
        pension = np.array([float(row["pension"]) for row in own])
        rating = "select distinct {} from rating_factors where number > 0 order by all"
        score = np.interp(pension, *np.transpose(study.rows(rating.format("number, score"))))
        fading = np.interp(range(200), *np.transpose(study.rows(rating.format("age, fading"))))
        luck, paid = random.exponential(size=len(age)), 0
        for k in range(80):
            paid += (luck > 0) * (1.02 / 1.04) ** k * pension
            now, later = (factors[since.astype(int) + k + n] for n in (0, 1))
            factor = now + (later - now) * (since % 1)
            for x, share in ((whole + k, 1 - age % 1), (whole + k + 1, age % 1 + 1e-12)):
                luck -= share * factor * np.exp(score * fading[x]) * mu[x, 2024 + k]
        [(reserve,)] = study.rows(
            f"select reserve from reserves where sex = '{sex}' and product = 'single'"
        )
        chance = paid.reshape(8, -1).var(axis=0, ddof=1).sum() / 8
        assert reserve == pytest.approx(paid.sum() / 8, abs=4 * chance**0.5)


def test_scenarios_move_the_reserve_the_way_they_should(built_study):
    rows = built_study.rows(
        "select method, scenario, reserve_gap_share from model_risk where sex = 'F'"
    )
    gap = {(method, scenario): share for method, scenario, share in rows}
    assert len(gap) == 25
    assert None not in gap.values()
    assert gap["chosen", "base"] == pytest.approx(0, abs=1e-12)
    assert gap["denuit_goderniaux", "base"] == pytest.approx(0, abs=1e-12)
    for method, lighter, heavier in (
        ("chosen", "a death fewer", "a death more"),
        ("chosen", "interest down 0.5%", "interest up 0.5%"),
        ("denuit_goderniaux", "c up 10%", "c down 10%"),
        ("kannisto", "slope down 10%", "slope up 10%"),
        ("coale_kisker", "mu_110 of 0.6", "mu_110 of 1.2"),
        ("quadratic_logit", "pivot at 115", "pivot at 105"),
        ("lindbergson", "k down 10%", "k up 10%"),
    ):
        assert gap[method, lighter] > gap[method, "base"] > gap[method, heavier]
    assert built_study.rows(
        "select distinct sex, round(-ln(1 - q_110), 6) from old_age_rates "
        "where method = 'coale_kisker' and scenario = 'base' and q_110 is not null order by sex"
    ) == [("F", 0.8), ("M", 1.0)]


def test_own_model_reads_whole_scenario_tables_of_which_the_risks_read_a_part(study):
    study.append(
        "models/compared.sql",
        """{{ config(meta={"publish": true}) }}
        select method, scenario, count(*) as cells, count(part.q) as read,
            count_if(part.q != whole.q) as differing
        from {{ ref("scenario_tables") }} as whole
        full join {{ ref("qxdb_scenario_cells") }} as part using (sex, method, scenario, age, year)
        group by all""",
    )
    study.build("compared")
    [(cells,)] = study.rows("select count(*) from mortality_table")
    rows = study.rows("select cells, read, differing from compared where scenario = 'base'")
    assert len(rows) == 6
    assert all(all_ == cells and 0 < read < cells / 2 and not wrong for all_, read, wrong in rows)


def test_each_scenarios_reserve_is_that_of_annuity_on_its_whole_table(study):
    study.append(
        "models/compared.sql",
        """{{ config(meta={"publish": true}) }}
        with tables as (from {{ ref("scenario_tables") }} where scenario not like 'interest%')
        select sex, method, scenario, sum(amount * annuity) as expected
        from annuity('tables', interest := 0.02) as valued
        join {{ ref("valuation_points") }} as points using (sex, basis, age)
        where coalesce(valued.year = points.year, true)
        group by all""",
    )
    study.build("compared")
    found, expected = np.transpose(
        study.rows("select reserve, expected from model_risk natural join compared")
    )
    assert len(found) == 2 * 23
    assert found == pytest.approx(expected, rel=1e-10)


def test_new_interest_rate_makes_no_payment_or_draw_again(study):
    study.replace("study.yml", "interest: 0.02", "interest: [0.01, 0.035]")
    built = re.findall(r"(?m)^Building (\w+)", study.build())
    assert {"reserves", "model_risk", "reserve_risk", "estimation_risk"} < {*built}
    assert not [name for name in built if name.endswith("_payments")]
    with qxdb.connect(study.folder) as connection:
        connection.execute(f"attach '{study.folder}/target/build.duckdb' as built (read_only)")
        [(difference,)] = connection.sql(
            """
            with
            lives as (
                select sex, age, year, sum(amount) as amount from built.valuation_points
                where basis = 'period' group by all
            ),
            rates as (select sex, age, year, q from mortality_table),
            forecast as (select sex, age, year, q, q_lower, q_upper from reference_rates)
            select max(abs(direct.reserve_on_path / staged.reserve_on_path - 1))
            from simulate_reserve(
                'lives', 'lives', 'rates', 'forecast', 'rates', interest := [0.01, 0.035]
            ) as direct
            join built.reserve_paths as staged using (sex, reserve_path)
            """
        ).fetchall()
    assert difference < 1e-10


def test_added_scenarios_are_valued_and_one_that_fails_is_listed(study):
    path = study.folder / "models/scenarios.sql"
    added = """
        ('immortal to 130', 'chosen', null, '{}', 0, -0.02, 0),
        ('it''s a typo', 'kanisto', 'fitted', '{}', 1, 0, 0),"""
    path.write_text(path.read_text().replace("(values", "(values" + added))
    assert "method should be one of" in study.build("scenarios+")
    found = dict(study.rows("select scenario, sum(reserve) from model_risk group by 1"))
    in_force = [row for row in csv.reader(lives_csv().splitlines()) if row[5] == "alive"]
    ages = [(date(2020, 1, 1) - date.fromisoformat(row[2])).days / 365.25 for row in in_force]
    assert found["immortal to 130"] == pytest.approx(sum(131 - age for age in ages), rel=1e-4)
    assert found["it's a typo"] is None


def test_scenarios_follow_an_own_table_or_say_that_they_cannot(study):
    def gaps():
        query = "select method, scenario, reserve_gap_share from model_risk where sex = 'F'"
        return {(method, scenario): share for method, scenario, share in study.rows(query)}

    def own_table(closed):
        lighter = "if(q < 1, (0.8 + age / 1000) * q, 1) as q"
        query = f"select sex, basis, age, year, {lighter} from {closed}"
        path = study.folder / "models/mortality_table.sql"
        path.write_text('{{ config(meta={"publish": true}) }} ' + query)
        return study.build("mortality_table+,+model_risk")

    before = gaps()
    study.replace("study.yml", "\nclosure:", "\n# closure:")
    assert "each has the changes" in own_table("""close_kannisto('{{ ref("fitted_rates") }}')""")
    after = gaps()
    assert after["kannisto", "base"] == pytest.approx(0, abs=1e-9)
    for scenario in (("denuit_goderniaux", "base"), ("chosen", "long-term rate up 0.5%")):
        shift = before["kannisto", "base"] * (scenario[0] != "chosen")
        assert after[scenario] == pytest.approx(before[scenario] - shift, abs=2e-3)

    by_hand = """(
        select sex, basis, year, age + later as age, if(later < 15, q, 1) as q
        from {{ ref("fitted_rates") }}, range(16) as ages(later) where later = 0 or age = 95
    )"""
    assert "cannot be carried over" in own_table(by_hand)
    after = gaps()
    assert after["kannisto", "base"] is None
    assert after["chosen", "Solvency II longevity"] > 0


def test_lives_that_outlast_the_table_make_the_reserve_null(study):
    study.replace("study.yml", "\nclosure:", "\n# closure:")
    closed = """from close_denuit_goderniaux('{{ ref("fitted_rates") }}') where year < 2080"""
    study.append("models/mortality_table.sql", '{{ config(meta={"publish": true}) }} ' + closed)
    assert "the table ends in 2079, before they do" in study.build("mortality_table+")
    for missed, lives, reserve in study.rows(
        "select lives_not_valued, lives, reserve from reserves"
    ):
        assert 0 < missed < lives
        assert reserve is None


def test_portfolio_with_nobody_in_force_still_builds(study):
    study.append("study.yml", "valuation_date: 2005-12-31")
    assert "no life is in force" in study.build()
    assert study.rows("select distinct lives, reserve from reserves") == [(0, 0)]
