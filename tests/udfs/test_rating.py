"""The fit of the factors against statsmodels and known effects, and the value of a rated life."""

import numpy as np
import pytest
import statsmodels.api as sm
from support import gompertz

CALL = "from rate_factors('cells', 'levels') where age = {} order by rating_value"


def categories(*counts):
    return {"rating_value": range(sum(counts)), "rating_factor": np.repeat([1, 2], counts)}


def cells(random, rows, values, effect, exposure):
    """`effect` is on `log mu`, given the ages."""
    age = random.integers(60, 96, rows)
    deaths = random.poisson(exposure * gompertz(age) * np.exp(effect(age)))
    slots = {f"rating_value_{number + 1}": each for number, each in enumerate(values)}
    return {
        "rating_stratum": age,
        "age": age,
        "deaths": deaths,
        "exposure": [exposure] * rows,
    } | slots


def test_well_measured_effects_are_those_of_a_poisson_regression(sql):
    random = np.random.default_rng(0)
    first = random.integers(0, 3, 3000)
    second = 3 + (random.random(3000) < 0.2 + 0.3 * first)
    true = np.array([0, 0.3, -0.2, 0, 0.4])
    rows = cells(random, 3000, (first, second), lambda _: true[first] + true[second], 2000.0)
    score = sql(CALL.format(65), cells=rows, levels=categories(3, 2))["score"]
    design = np.c_[first == 1, first == 2, second == 4, rows["age"][:, None] == np.arange(60, 96)]
    peer = sm.GLM(rows["deaths"], 1.0 * design, sm.families.Poisson()).fit().params[:3]
    assert [*score[1:3] - score[0], score[4] - score[3]] == pytest.approx(peer, abs=0.003)


@pytest.mark.parametrize("spread", [0, 0.2])
def test_a_thousand_postcodes_are_shrunk_by_what_their_deaths_justify(sql, spread):
    random = np.random.default_rng(1)
    true, code = random.normal(0, spread, 1000), random.integers(0, 1000, 20_000)
    rows = cells(random, 20_000, [code], lambda _: true[code], 12.0)
    found = sql(CALL.format(65), cells=rows, levels=categories(1000, 0))
    # What a known spread would leave, with each postcode's own deaths; or a sliver of their noise.
    deaths = rows["deaths"].sum() / 1000
    least = (spread**2 / (1 + deaths * spread**2)) ** 0.5
    assert np.std(found["score"] - true) < max(1.1 * least, 0.15 / deaths**0.5)


def number_fit(sql, seed, years_to_fade, exposure):
    random = np.random.default_rng(seed)
    sizes, value = np.linspace(-3, 3, 31), random.binomial(30, 0.5, 4000)
    levels = {"rating_value": range(31), "rating_factor": [1] * 31, "rating_number": np.exp(sizes)}

    def effect(age):
        return -0.4 * sizes[value] * (1 - (age - 65) / years_to_fade)

    rows = cells(random, 4000, [value], effect, exposure)
    return sizes, *(sql(CALL.format(age), cells=rows, levels=levels) for age in (65, 90))


@pytest.mark.parametrize("years_to_fade", [np.inf, 35])
def test_effects_wear_off_as_far_as_the_deaths_say(sql, years_to_fade):
    sizes, young, old = number_fit(sql, 2, years_to_fade, 1000.0)
    common = np.abs(sizes) < 1.3
    assert np.polyfit(sizes[common], young["score"][common], 1)[0] == pytest.approx(-0.4, abs=0.04)
    assert old["fading"][0] == pytest.approx(1 - 25 / years_to_fade, abs=0.1)


def test_the_error_in_money_is_that_of_repeated_books(sql):
    """The amounts are the numbers, so the largest count most."""
    sizes, misses, errors = np.linspace(-3, 3, 31), [], []
    levels = {"rating_value": range(31), "rating_factor": [1] * 31, "rating_number": np.exp(sizes)}
    for seed in range(40):
        random = np.random.default_rng(seed)
        value = random.binomial(30, 0.5, 1000)
        rows = cells(random, 1000, [value], lambda _, own=value: -0.3 * sizes[own], 100.0)
        rows["amount"] = np.exp(2 * sizes[value])
        found = sql(CALL.format(85), cells=rows, levels=levels)
        gap = np.log(found["multiplier"][value]) + 0.3 * sizes[value]
        misses.append(np.average(gap, None, rows["amount"]) - np.average(gap, None, rows["deaths"]))
        errors.append(found["money_error"][0])
    assert np.mean(np.square(misses)) ** 0.5 == pytest.approx(np.mean(errors), rel=0.35)


MU, V = 0.05, 1 / 1.02
AGES = np.arange(151)
FLAT = {"age": AGES, "mu": np.where(AGES < 150, MU, np.inf)}
FADES = {
    "issue_age": [0, None, None],
    "age": [0, 60, 100],
    "factor": [1.0, None, None],
    "cover_fading": [None, 1.0, 0.0],
}


def plain_annuity(score, age=60):
    force = MU * np.exp(score * np.interp(age + np.arange(150 - age), [60, 100], [1, 0]))
    return np.exp(-np.r_[0, force.cumsum()]) @ V ** np.arange(151 - age)


def test_a_rated_life_and_a_group_of_them_have_their_own_sums(sql):
    scores = np.array([-1.37, -0.2, 0.05, 0.29, 0.9])
    group = scores[1:4]
    rows = {"cover_point": range(6), "age": [60] * 6, "amount": [1.0] * 6}
    rows |= {
        "cover_score": [*scores, group.mean()],
        "cover_score_variance": [0] * 5 + [group.var()],
    }
    call = "from value_benefits('b', 'rates', 'rates', 's', 0.02) order by cover_point"
    true = [*map(plain_annuity, scores), np.mean([*map(plain_annuity, group)])]
    assert list(sql(call, b=rows, rates=FLAT, s=FADES)["annuity"]) == pytest.approx(true, rel=5e-4)


def test_an_exact_age_lies_between_the_whole_ones(sql):
    rows = {"age": [70.25], "amount": [1.0], "cover_score": [0.6]}
    found = sql(
        "from value_benefits('b', 'rates', 'rates', 's', 0.02)", b=rows, rates=FLAT, s=FADES
    )
    true = 0.75 * plain_annuity(0.6, 70) + 0.25 * plain_annuity(0.6, 71)
    assert found["annuity"][0] == pytest.approx(true)


def test_one_table_for_both_lives_gives_a_spouse_the_other_sex(sql):
    forces = {"F": 0.1, "M": 0.2}
    mu = np.concatenate([np.where(AGES < 150, force, np.inf) for force in forces.values()])
    table = {"sex": np.repeat([*forces], 151), "age": np.tile(AGES, 2), "mu": mu}
    rows = {"sex": ["M"], "age": [0], "amount": [1.0], "cover_reversion": [1.0]}
    found = sql("from value_benefits('b', 'rates', 'rates', 's')", b=rows, rates=table, s=FADES)
    member, spouse, both = (1 / (1 - np.exp(-force)) for force in (0.2, 0.1, 0.3))
    assert found["annuity"][0] == pytest.approx(member + spouse - both, rel=1e-5)
