"""The unisex table, against the survivors of each sex."""

import numpy as np
import pytest
from support import gompertz, grid

CELLS = grid(np.arange(50, 121), np.arange(2000, 2100))
LEVELS = {"F": 1, "M": 1.8}
RATES = {
    "sex": np.repeat([*LEVELS], len(CELLS["age"])),
    **{name: np.tile(values, 2) for name, values in CELLS.items()},
    "mu": np.concatenate(
        [
            np.where(CELLS["age"] < 120, level * gompertz(**CELLS), np.inf)
            for level in LEVELS.values()
        ]
    ),
}


def test_unisex_annuity_is_the_mix_of_the_two_sexes_annuities(sql):
    found = sql(
        """
        with unisex as (select 'T' as sex, * from unisex_rates('rates', men := 0.7, age := 60)),
        tables as (from rates union all by name select sex, age, year, mu from unisex)
        from annuity('tables', interest := 0.02) where (age, year) = (60, 2020) order by sex
        """,
        rates=RATES,
    )
    women, men, both = found["annuity"]
    assert both == pytest.approx(0.3 * women + 0.7 * men, rel=1e-10)


def test_own_mix_is_the_one_that_the_lives_in_force_are_the_survivors_of(sql):
    ages = np.array([65, 75, 90])

    def survivors(level, age):
        past = np.arange(65, age)
        return np.exp(-level * gompertz(past, 2040 - age + past).sum())

    in_force = {
        "sex": np.repeat([*LEVELS], 3),
        "age": np.tile(ages, 2),
        "year": [2040] * 6,
        "amount": [
            share * survivors(level, age)
            for share, level in zip((0.35, 0.65), LEVELS.values(), strict=True)
            for age in ages
        ],
    }
    found = sql("from unisex_mix('rates', 'in_force')", rates=RATES, in_force=in_force)
    assert found["men_share"] == pytest.approx([0.65])


def test_table_stays_closed_if_one_sex_ends_sooner(sql):
    rates = {"sex": [*"FFFMM"], "age": [65, 66, 67, 65, 66], "q": [0.2, 0.5, 1, 0.6, 1]}
    found = sql("from unisex_rates('rates') order by age", rates=rates)
    assert found["q"] == pytest.approx([0.4, (0.8 * 0.5 + 0.4) / 1.2, 1])
