"""`simulate_reserve`, against simulated lives and the paths of the forecast itself."""

import numpy as np
import pytest
from support import drawn_cells, gompertz

AGES = np.arange(60, 121)
TABLE = {"age": AGES, "q": np.where(AGES < 120, -np.expm1(-gompertz(AGES)), 1)}
LIVES = {"age": [65, 80], "year": [2020, 2020]}
AMOUNTS = np.array([1.0, 5.0, 2.0])
"""Of two lives aged 65, and one aged 80."""
POINTS = {"in_force": LIVES | {"amount": [6.0, 2.0]}, "squares": LIVES | {"amount": [26.0, 4.0]}}


def test_chance_and_the_shock_are_those_of_simulated_lives(sql):
    call = (
        "simulate_reserve('in_force', 'squares', 'rates', 'rates', 'rates', 10, interest := 0.03)"
    )
    found = sql(f"from {call}", rates=TABLE, **POINTS)

    def present_values(q):
        random, total = np.random.default_rng(0), 0
        for age, amount in zip((65, 65, 80), AMOUNTS, strict=True):
            alive = np.cumprod(1 - q[age - 60 :])
            paid = 1 + np.searchsorted(-alive, -random.random(200_000))
            total = total + amount * (1 - 1.03**-paid) / (0.03 / 1.03)
        return total

    values = present_values(TABLE["q"])
    assert found["reserve"][0] == pytest.approx(values.mean(), rel=0.003)
    assert found["reserve_chance"][0] == pytest.approx(values.std(), rel=0.01)
    shocked = present_values(np.where(AGES < 120, 0.8 * TABLE["q"], 1))
    assert found["reserve_solvency_ii"][0] == pytest.approx(shocked.mean(), rel=0.003)
    assert found["reserve_level"][0] == 0


def test_level_is_the_reserve_at_one_standard_error_below_the_rates(sql):
    mu = gompertz(AGES[:-1])
    limits = {
        n: -np.expm1(-mu * np.exp(z * 0.1)) for n, z in (("q_lower", -1.96), ("q_upper", 1.96))
    }
    fitted = {"age": AGES[:-1], "mu": mu, **limits}
    call = "simulate_reserve('in_force', 'squares', 'rates', 'rates', 'fitted', 10)"
    found = sql(f"from {call}", rates=TABLE, fitted=fitted, **POINTS)
    gains = [
        np.sum(np.exp(-np.exp(-0.1) * hazard) - np.exp(-hazard))
        for hazard in (mu[5:].cumsum(), mu[20:].cumsum())
    ]
    assert found["reserve_level"][0] == pytest.approx(np.dot(gains, [6, 2]), rel=1e-3)


def test_trend_has_the_spread_of_the_reserves_on_the_forecasts_own_paths(sql):
    relations = {"cells": drawn_cells(np.arange(60, 100), np.arange(1995, 2020), 1e5), **POINTS}
    closed = "select * replace (if(age = 99, 1, q) as q, null as mu)"
    ours = sql(
        f"""
        with forecast as (from project_improvement('cells', 40)), rates as ({closed} from forecast)
        from simulate_reserve('in_force', 'squares', 'rates', 'forecast', 'forecast')
        """,
        **relations,
    )["reserve_on_path"]
    theirs = sql(
        f"""
        with paths as ({closed} from simulate_improvement('cells', 40, 600, first_year := 2020))
        select sum(payments) as reserve from expected_payments('in_force', 'paths') group by draw
        """,
        **relations,
    )["reserve"]
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.004)
    assert ours.std() == pytest.approx(theirs.std(), rel=0.1)
