"""Single policies, against a plain sum in steps of half a day, and against a build's engine."""

from dataclasses import fields, replace

import numpy as np
import pytest
from support import gompertz
from support.plain_values import Life, plain_value

from qxdb.udfs.tables import Grid
from qxdb.udfs.valuation.basis import Basis, Selection
from qxdb.udfs.valuation.cover import Cover
from qxdb.udfs.valuation.exact_lives import Outlook
from qxdb.udfs.valuation.policies import Policies, Projection
from qxdb.udfs.valuation.policy_values import value_each
from qxdb.udfs.valuation.terms import Terms

SELECT, INTEREST = np.array([0.5, 0.7, 0.9, 1]), 0.03
BLANK = {"indexation": np.nan, "end": np.inf, "age_gap": np.nan, "issue_age": -1, "amount": 1}


def fading(age):
    return np.clip((105 - age) / 40, 0, 1.2)


def force(level, last_age, born=None):
    def at(age, year):
        mu = level * gompertz(np.minimum(age, 108), year if born is None else born + age)
        return np.where(age < last_age, mu, 1e9)

    return at


def table(level, last_age=120, last_year=2150):
    cells = Grid.rectangle(np.arange(last_age + 1), np.arange(2020, last_year + 1))
    with np.errstate(divide="ignore"):
        return cells.with_q(-np.expm1(-force(level, last_age)(cells.age, cells.year)))


def outlook(now=2024.0, basis="period", last_age=120, last_year=2150, **terms):
    issue_age, duration = (axis.ravel() for axis in np.mgrid[:110, :3])
    selection = Selection.of(issue_age, issue_age + duration, SELECT[duration])
    selection = selection.with_fading(np.arange(151), fading(np.arange(151)))
    tables = (table(level, last_age, last_year) for level in (1.5, 1))
    terms = Terms(proportion_married=0.8, age_gap=-3, **terms)
    return Outlook(Basis(*tables, selection, {"sex": "M", "basis": basis}, terms), now, INTEREST)


def policies(age, now=2024.0, **given):
    age = np.asarray(age, dtype=float)
    columns = {
        f.name: np.zeros(len(age)) + (BLANK | given).get(f.name, 0) for f in fields(Policies)
    }
    whole = age.astype(int)
    columns |= {"age": whole, "past_birthday": age - whole}
    columns["year"] = np.floor(now - age).astype(int) + whole
    columns["spouse_birth_year"] = np.floor(now - age - columns["age_gap"])
    return Policies(**columns)


def of_every_kind(count, now):
    random = np.random.default_rng(count)

    def some(share, values, otherwise=0.0):
        return np.where(random.random(count) < share, values, otherwise)

    def between(least, most):
        # On the plain sum's own steps, so that it is exact.
        return random.uniform(least, most, count).round(2) // 0.05 * 0.05 + 1 / 720

    age, on_death = between(35, 104), some(0.15, 1)
    start = some(0.7, 65 - age).clip(min=0) * (1 - on_death)
    duration = some(0.3, between(0, 3))
    return policies(
        age,
        now,
        on_death=on_death,
        start=start,
        guarantee_end=some(0.4, start + between(0, 1) * some(0.6, 10, 1)) * (1 - on_death),
        end=some(0.3, start + between(0.1, 1) * some(0.6, 20, 1), np.inf),
        reversion=some(0.6, 0.6) * (1 - on_death),
        age_gap=some(0.7, between(-15, 8), np.nan),
        same_sex=some(0.1, 1),
        indexation=some(0.3, 0.04, np.nan),
        issue_age=np.where(duration > 0, (age - duration).astype(int), -1),
        duration=duration,
        score=some(0.8, random.normal(0, 0.4, count)),
    )


def plainly(policy, now, basis="period", last_age=120, frequency=1, timing="advance"):
    own = {name: column[0] for name, column in vars(policy).items()}
    age, is_named = own["age"] + own["past_birthday"], not np.isnan(own["age_gap"])

    def factor(times):
        select = SELECT[(own["duration"] + times).astype(int).clip(max=3)]
        rating = np.exp(own["score"] * fading((age + times).astype(int)))
        return rating * (select if own["issue_age"] >= 0 else 1)

    def life(level, age, factor=None):
        born = int(np.floor(now - age)) if basis == "cohort" else None
        return Life(force(level, last_age, born), age, factor)

    spouse = life(
        1.5 if is_named and own["same_sex"] else 1, age + (own["age_gap"] if is_named else -3)
    )
    return plain_value(
        life(1.5, age, factor), now, lambda times: (1 + INTEREST) ** -times, frequency,
        timing == "arrears", np.nan_to_num(own["indexation"]), own["start"], own["guarantee_end"],
        own["end"], spouse, own["reversion"] * (1 if is_named else 0.8), own["on_death"],
    )  # fmt: skip


@pytest.mark.parametrize(
    "terms",
    [
        {"now": 2024.0, "frequency": 12},
        {"now": 2024.5, "frequency": 12, "timing": "arrears"},
        {"now": 2024.25, "frequency": 2, "basis": "cohort"},
        {"now": 2024.0, "last_age": 105},
    ],
    ids=str,
)
def test_each_kind_of_policy_is_within_a_thousandth_of_a_plain_sum(terms):
    book = of_every_kind(120, terms["now"])
    parts, expectancy = zip(*(plainly(book[n : n + 1], **terms) for n in range(120)), strict=True)
    parts = np.transpose(parts)
    found, exact = value_each(book, outlook(**terms)), Projection(book, outlook(**terms)).values()
    assert (np.abs(exact.parts - parts) <= 2e-5 * parts.sum(axis=0) + 1e-12).all()
    assert (np.abs(found.parts - parts) <= 8e-4 * parts.sum(axis=0) + 1e-12).all()
    assert found.parts.sum(axis=0) == pytest.approx(parts.sum(axis=0), rel=8e-4)
    assert found.expectancy == pytest.approx(expectancy, abs=2e-3)


@np.errstate(invalid="ignore")
def as_a_build_values(book, basis):
    """At the two whole ages about each life, on 1 January."""
    total = 0
    for older, share in enumerate((1 - book.past_birthday, book.past_birthday)):
        legs, row = replace(book, age=book.age + older, year=0 * book.year + 2024).legs()
        total += Cover(legs.scaled(share[row]).merged(), basis).values(INTEREST).sum()
    return total


@pytest.mark.parametrize("frequency", [1, 12])
def test_life_annuities_in_payment_add_up_to_the_reserve_of_a_build(frequency):
    random, basis = np.random.default_rng(0), outlook(frequency=frequency, unreported_years=0.2)
    ages, gaps = random.triangular(58, 66, 100, 2000), random.normal(-3, 4, 2000)
    book = policies(ages, reversion=np.arange(2000) % 2 * 0.6, age_gap=gaps)
    total = value_each(book, basis).parts.sum()
    assert total == pytest.approx(as_a_build_values(book, basis.basis), rel=5e-5)


def test_deaths_that_are_not_yet_known_are_paid_as_a_build_pays_them():
    basis = outlook(frequency=4, unreported_years=0.5)
    book = policies([80, 80, 60], on_death=[1, 0, 0], start=[0, 0, 5], guarantee_end=[0, 5, 10])
    expected = [as_a_build_values(book[n : n + 1], basis.basis) for n in range(3)]
    assert value_each(book, basis).parts.sum(axis=0) == pytest.approx(expected, rel=1e-9)


def test_a_policy_has_the_same_value_whichever_others_are_valued():
    book, basis = of_every_kind(40, 2024.0), outlook(frequency=12)
    alone = [value_each(book[n : n + 1], basis).parts[:, 0] for n in range(len(book))]
    assert pytest.approx(np.array(alone), rel=1e-9, abs=1e-12) == value_each(book, basis).parts.T


def test_a_life_that_outlasts_the_table_has_no_value_unless_its_term_ends_first():
    book = policies([60.5, 60.5, 100.5, 100.5], end=[np.inf, 10, np.inf, np.inf], age_gap=-40)
    book = replace(book, reversion=np.array([0, 0, 0, 0.5]))
    found = value_each(book, outlook(last_year=2050))
    assert np.isnan(found.parts).any(axis=0).tolist() == [True, False, False, True]
    assert np.isnan(found.expectancy).tolist() == [True, True, False, False]
    assert not np.isnan(value_each(book, outlook(last_year=2050, extend=True)).parts).any()
