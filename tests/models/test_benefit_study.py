"""A study of every benefit, through a year end, against a plain sum for each of its lives."""

import re
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pytest
from support import HEADER, Study, gompertz, lives_csv

from qxdb.cli import main

OPENING, CLOSING = date(2017, 12, 31), date(2018, 12, 31)
COLUMNS = (
    "indexation,Montant,Type de garantie,Taux de réversion,Date de naissance du conjoint,"
    "Annuités garanties,Age de départ,Durée du contrat,Revalorisation,Situation maritale"
)
"""The first is a segment, whose name is also that of a benefit's term."""
SETTINGS = (
    "columns: {indexation: Revalorisation}",
    "payments_a_year: 12",
    "factors: []",
    "proportion_married: 0.8",
    "selection: fitted",
    "fit: position_smr",
    "draws: 10",
    "prudence: {margin: 0.1}",
    "threads: 1",
)


class Policy(NamedTuple):
    id: str
    sex: str
    birth: date
    entry: date
    exit: date | None
    status: str
    segment: str
    amount: float
    kind: str = "Rente"
    reversion: int | None = None
    spouse: date | None = None
    guarantee: int | None = None
    retirement: int | None = None
    term: int | None = None
    indexation: float | None = None

    def is_in_force(self, day):
        return self.entry <= day and not (self.exit and self.exit <= day)


def policies():
    for n, line in enumerate(lives_csv(1500).splitlines()[1:]):
        id, sex, *days, status = line.split(",")
        birth, entry, left = (date.fromisoformat(day) if day else None for day in days)
        if left and (left - entry).days < 1500 and n % 23:
            left, status = None, "alive"  # The lives are select: few die in their first years.
        segment, terms = [
            ("spouses", {"reversion": 60, "spouse": birth + timedelta(n * 37 % 4000 - 2000)}),
            ("spouses", {"reversion": 100, "guarantee": 15, "indexation": 1.5}),
            ("periods", {"retirement": 70, "guarantee": 5, "indexation": 2}),
            ("periods", {"term": 18}),
            ("deaths", {"kind": "Temporaire décès", "term": 20}),
            ("deaths", {"kind": "Vie entière"}),
        ][n // 2 % 6]
        policy = Policy(id, sex, birth, entry, left, status, segment, 100 + n % 7 * 50, **terms)
        if not left and n % 11 == 0:
            policy = policy._replace(exit=date(2018, 6, 30))
        elif not left and n % 13 == 0:
            policy = policy._replace(entry=date(2018, 3, 1))
        elif n % 17 == 0 and policy.is_in_force(CLOSING):
            yield policy._replace(entry=date(2018, 9, 1), amount=70)
        yield policy


POLICIES = list(policies())


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("benefits")
    rows = [",".join(str(value or "") for value in (*policy, "M")) for policy in POLICIES]
    (folder / "lives.csv").write_text("\n".join([f"{HEADER},{COLUMNS}", *rows]), "utf-8")
    rates = [
        f"{sex},{age},{year},{level * gompertz(age, year):.6g}"
        for sex, level in (("F", 1), ("M", 1.5))
        for age in range(45, 105)
        for year in range(2010, 2106)
    ]
    (folder / "national.csv").write_text("\n".join(["sex,age,year,mu", *rates]))
    study = Study(folder / "study")
    study.init(
        *("--policies", folder / "lives.csv", "--reference", folder / "national.csv"),
        *("--segments", "indexation", "--end", str(OPENING)),
        *(part for setting in SETTINGS for part in ("--set", setting)),
    )
    path = study.folder / "models/scenarios.sql"
    path.write_text(re.sub(r"(?m)^    \('(?!Solvency|base', +'chosen).*\n", "", path.read_text()))
    only = "select 'smr' as method, 'position_smr' as fit, '{}' as fit_options"
    (study.folder / "models/candidates.sql").write_text(only)
    study.build("+reserve_basis", "+reserves.sql")
    study.replace("study.yml", f"end: {OPENING}", f"end: {CLOSING}")
    study.summary = study.build(
        "+reserve_basis", "+run_off", "+model_risk", "+reserve_risk", "+one_year_risk"
    )
    return study


def table(study, version, q_factor=1):
    """The force of mortality by key, age and year; and select factors by sex, age and duration."""
    mu, factors = {}, {sex: np.ones((130, 100)) for sex in "FM"}
    query = "select sex, indexation, list([age, year, q]) from table_version('mortality_table', {})"
    for sex, segment, cells in study.rows(query.format(version) + " group by all"):
        age, year, q = np.transpose(cells)
        mu[sex, segment] = np.full((230, 2200), 1e3)
        q = np.minimum(np.where(q < 1, q_factor * q, 1), 1 - 1e-15)
        mu[sex, segment][age.astype(int), year.astype(int)] = -np.log1p(-q)
    query = f"select sex, issue_age, age, factor from table_version('select_factors', {version})"
    for sex, issue_age, age, factor in study.rows(query):
        factors[sex][issue_age, age - issue_age] = factor
    assert all(own[65, 0] < 0.6 for own in factors.values())
    return mu, factors


def value(policy, issued, day, mu, factors):
    """Month by month, at the exact ages and dates."""
    months = np.arange(80 * 12 + 1)
    t = months / 12

    def years_to(when):
        return (when - day - timedelta(1)).days / 365.25

    middle = t[:-1] + 1 / 24

    def alive(sex, birth, factor=1):
        force = mu[sex, policy.segment][
            (middle - years_to(birth)).astype(int), day.year + 1 + months[:-1] // 12
        ]
        return np.exp(-np.r_[0, (force * factor).cumsum() / 12])

    start = max(years_to(policy.entry), years_to(policy.birth) + (policy.retirement or 0))
    covered = (t + 1 / 24 >= start) & (t + 1 / 24 < start + (policy.term or 200))
    worth = (
        covered * policy.amount * (1 + (policy.indexation or 0) / 100) ** (months // 12) / 1.02**t
    )
    line = factors[policy.sex][int((issued - policy.birth).days / 365.25)]
    member = alive(policy.sex, policy.birth, line[(middle - years_to(issued)).astype(int)])
    if policy.kind != "Rente":
        return worth[:-1] @ -np.diff(member) / 1.02 ** (1 / 12)
    paid = np.where(
        t + 1 / 24 < start + (policy.guarantee or 0), np.interp(start, t, member), member
    )
    if policy.reversion:
        assumed = policy.birth + timedelta(1096 if policy.sex == "M" else -1096)
        spouse = alive("FM"[policy.sex == "F"], policy.spouse or assumed)
        paid += (1 - paid) * spouse * policy.reversion / 100 * (1 if policy.spouse else 0.8)
    return worth @ paid / 12


def sums(chosen, day, tables):
    """A life is as select as its latest policy."""
    found = dict.fromkeys(tables[0], 0)
    issued = {policy.id: policy.entry for policy in sorted(chosen, key=lambda p: p.entry)}
    for policy in chosen:
        found[policy.sex, policy.segment] += value(policy, issued[policy.id], day, *tables)
    return found


def by_key(study, query):
    return {
        (sex, segment): figure
        for sex, segment, figure in study.rows(f"select sex, indexation, {query}")
    }


IN_FORCE = [policy for policy in POLICIES if policy.is_in_force(CLOSING)]


def test_each_reserve_is_the_sum_of_its_lives_own(study):
    expected = sums(IN_FORCE, CLOSING, table(study, 2))
    for query in (
        "reserve from reserves",
        "sum(discounted_payments) from run_off group by all",
        "reserve from run_off where years_ahead = 0",
        "reserve from model_risk where scenario = 'base'",
        "reserve from reserve_risk where reserve_part = 'all' and sex is not null",
    ):
        assert by_key(study, query) == pytest.approx(expected, rel=1e-3)
    assert study.rows("select sum(lives) from reserves") == [(len({p.id for p in IN_FORCE}),)]


def test_shock_reaches_the_spouses_and_is_upward_for_death_benefits(study):
    shocked = {}
    for name, factor in (("longevity", 0.8), ("mortality", 1.15)):
        shocked[name] = by_key(study, f"reserve from model_risk where scenario like '% {name}'")
        expected = sums(IN_FORCE, CLOSING, table(study, 2, factor))
        assert shocked[name] == pytest.approx(expected, rel=1e-3)
    found = by_key(study, "reserve_solvency_ii from reserve_risk where sex is not null")
    assert found == pytest.approx({key: max(s[key] for s in shocked.values()) for key in found})

    reserves = by_key(study, "reserve from reserves")
    longevity, mortality = (
        sum(max(each[key] - reserves[key], 0) for key in found) for each in shocked.values()
    )
    assert min(longevity, mortality) > 0
    correlated = np.sqrt(longevity**2 + mortality**2 - 0.5 * longevity * mortality)
    for query in (
        "reserve_solvency_ii - reserve from reserve_risk",
        "standard_formula from one_year_risk",
    ):
        whole = study.rows(f"select distinct {query} where sex is null")
        assert whole == [(pytest.approx(correlated),)]


def test_margin_is_downward_for_annuities_and_their_spouses_and_upward_for_death_benefits(study):
    lighter, heavier = (sums(IN_FORCE, CLOSING, table(study, 2, factor)) for factor in (0.9, 1.1))
    expected = {key: (heavier if key[1] == "deaths" else lighter)[key] for key in lighter}
    assert by_key(study, "prudent_reserve from reserves") == pytest.approx(expected, rel=1e-3)
    costs = by_key(study, "prudent_reserve - reserve from reserves")
    assert by_key(study, "margin_cost from prudent_reserves") == pytest.approx(costs)
    assert min(costs.values()) > 0


def test_death_benefits_offset_the_annuities_in_the_portfolios_interval(study):
    errors = by_key(study, "std_error from reserve_risk where reserve_part = 'trend'")
    whole = errors.pop((None, None))
    assert 0 < whole < sum(error for (_, segment), error in errors.items() if segment != "deaths")
    assert study.rows("select bool_and(lower < reserve and reserve < upper) from reserve_risk") == [
        (True,)
    ]


def test_summary_says_what_was_assumed_and_what_was_not_used(study):
    assumed = len({p.id for p in IN_FORCE if p.reversion and not p.spouse})
    assert f"{assumed} name no spouse" in study.summary
    assert 'does not use "Situation maritale", which looks' in study.summary


def test_movement_has_the_sums_of_the_lives_that_came_and_went(study):
    old, new = table(study, 1), table(study, 2)
    were = {policy.id for policy in POLICIES if policy.is_in_force(OPENING)}
    gone = [p for p in POLICIES if p.id in were and not p.is_in_force(CLOSING)]
    came = [p for p in IN_FORCE if not p.is_in_force(OPENING)]
    # The file's amounts have not had the year's indexation, which the opening reserve expected.
    not_indexed = [
        p._replace(amount=p.amount * p.indexation / 100)
        for p in POLICIES
        if p.indexation and p.is_in_force(OPENING)
    ]

    def steps(*names):
        chosen = f"reserve_step in {names}"
        return by_key(
            study, f"sum(reserve_change) from reserve_movement where {chosen} group by all"
        )

    changed = [p for p in IN_FORCE if p.id in were & {other.id for other in came}]
    for names, added, taken in (
        (
            ("expected_deaths", "actual_less_expected"),
            [],
            [[p for p in gone if p.status == "dead"]],
        ),
        (("other_exits",), [], [[p for p in gone if p.status != "dead"]]),
        (("new_lives",), [p for p in came if p.id not in were], []),
        (("changed_amounts",), changed, [[p for p in changed if p not in came], not_indexed]),
    ):
        expected = sums(added, CLOSING, old)
        for chosen in taken:
            expected = {key: expected[key] - s for key, s in sums(chosen, CLOSING, old).items()}
        assert all(expected.values())
        assert steps(*names) == pytest.approx(expected, rel=5e-3)
    before, after = (sums(IN_FORCE, CLOSING, mu) for mu in (old, new))
    expected = {key: after[key] - before[key] for key in after}
    assert steps("experience") == pytest.approx(expected, rel=0.02)
    assert {*steps("reference", "method", "interest_rate", "other_assumptions").values()} == {0}


def test_diff_and_the_report_show_the_movement(study, capsys):
    [(new_lives,)] = study.rows(
        "select sum(reserve_change) from reserve_movement where reserve_step = 'new_lives'"
    )
    main(["diff", "mortality_table", "1", "2", "--study", str(study.folder)])
    told = capsys.readouterr().out
    assert re.match(r"From .*\nTo .*\nAnnuity at \d\d, 2% +F, deaths, year 2018", told)
    assert re.search(rf"New lives +\+{new_lives:,.0f} ", told)
    main(["report", "--study", str(study.folder), "--output", str(study.folder / "report.html")])
    page = (study.folder / "report.html").read_text("utf-8")
    assert f"Why the reserve moved, from {OPENING} to {CLOSING}" in page
    assert f"+{new_lives:,.0f}" in page
