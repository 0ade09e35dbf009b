"""Two year ends of a book that comes as snapshots, against the rules applied to each life."""

import re
from collections import Counter
from math import exp

import pytest
from support import Study, command, snapshots
from support.snapshots import DAY, DAYS, is_in_force, periods

import qxdb
from qxdb.privacy.screen import Screen
from qxdb.warehouse import history

MU = 0.3
ANNUITY = 1 / (1 - exp(-MU) / 1.02)
TABLE = f"""{{{{ config(meta={{"publish": true}}) }}}}
select sex, range as age, if(range = 150, 1, 1 - exp(-{MU})) as q
from range(151), (values ('F'), ('M')) as sexes (sex)"""
LIVES = list(snapshots.random_lives(2, 1500))
BEFORE, LAST = DAYS[-2:]
OBSERVED = [(life, *period) for life in LIVES for period in periods(life)]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("snapshots")
    files = snapshots.write_lives(folder, LIVES, in_two={life.id for life in LIVES[::4]})
    study = Study(folder / "study")
    study.init("--policies", *files, "--segments", "scheme", "--set", f"valuation_date: {BEFORE}")
    study.replace("study.yml", "factors: [amount]", "factors: []")
    study.replace("study.yml", "\nclosure:", "\n# closure:")
    study.append("models/mortality_table.sql", TABLE)
    study.build("+reserves.sql", "+reserve_basis")
    study.replace("study.yml", f"valuation_date: {BEFORE}", f"valuation_date: {LAST}")
    others = "+reconciliation", "+data_quality", "+decrements", "+portfolio", "+lexis_squares"
    study.told = study.build("+reserves.sql", "+reserve_basis", *others)
    return study


def test_each_life_is_exposed_once_a_day_with_the_sum_of_its_pensions(study):
    years, weighted = Counter(), Counter()
    for life, day, days, amount, _ in OBSERVED:
        for year, count in Counter((day + n * DAY).year for n in range(1, days + 1)).items():
            years[life.sex, year] += count / (365 + (year % 4 == 0))
            weighted[life.sex, year] += amount * count / (365 + (year % 4 == 0))
    query = "select sex, year, sum(exposure), sum(exposure_amount) from lexis_squares group by all"
    found = study.rows(query)
    assert {row[:2]: row[2] for row in found} == pytest.approx(dict(years))
    assert {row[:2]: row[3] for row in found} == pytest.approx(dict(weighted))


def test_a_life_with_a_record_for_each_snapshot_is_one_life_with_one_exit(study):
    lives = {life.id for life, _, days, _, _ in OBSERVED if days}
    fates = Counter(fate for _, _, days, _, fate in OBSERVED if days)
    assert study.rows("select sum(lives), sum(deaths), sum(entries_after_end) from portfolio") == [
        (len(lives), fates["deaths"], 0)
    ]
    assert dict(study.rows("select cause, sum(exits) from decrements group by all")) == {
        "death": fates["deaths"],
        "lapsed": fates["other_exits"],
        "unexplained": fates["unexplained_exits"],
    }
    findings = dict(study.rows("select finding, count from data_quality"))
    assert not findings.keys() & {"merged_spells", "births_heaped", "deaths_counted_twice"}


def test_the_reserve_has_exactly_the_snapshots_lives_less_those_known_to_have_gone(study):
    query = "select valuation_date, sum(lives), sum(amount) from history.reserves group by 1"
    closing = dict(study.rows("select closing_date, closing_lives from reconciliation"))
    found = study.rows(query)
    assert len(found) == 2
    for day, lives, amount in found:
        listed = [life.amounts[day] for life in LIVES if is_in_force(life, day)]
        assert (lives, closing[day], amount) == (len(listed), len(listed), sum(listed))


def test_a_new_pension_is_a_changed_amount_and_no_exit_or_entrant(study):
    values, lives = Counter(), Counter()
    fates = {life.id: fate for life, day, _, _, fate in OBSERVED if day == BEFORE}
    for life in LIVES:
        was, stays = is_in_force(life, BEFORE), is_in_force(life, LAST)
        group = "new" if not was else "died" if fates[life.id] == "deaths" else "left"
        if was and stays:
            values["changed"] += life.amounts[LAST] - life.amounts[BEFORE]
        elif was or stays:
            values[group] += life.amounts[LAST] if stays else -life.amounts[BEFORE]
            lives[group] += 1 if stays else -1
    query = "select reserve_step, sum(reserve_change), sum(lives) from reserve_movement group by 1"
    steps = {step: (change, count) for step, change, count in study.rows(query)}
    assert steps["new_lives"] == pytest.approx((ANNUITY * values["new"], lives["new"]))
    assert steps["other_exits"] == pytest.approx((ANNUITY * values["left"], lives["left"]))
    assert steps["changed_amounts"][0] == pytest.approx(ANNUITY * values["changed"])
    assert steps["unexplained"][0] == pytest.approx(0, abs=1e-3)


def test_under_min_lives_no_count_of_the_reconciliation_is_small_or_exact(study):
    whole = study.rows("from reconciliation order by 1")
    with qxdb.connect(study.folder) as connection:
        version = history.resolve(connection, "reconciliation", None)[1]
        query = Screen(connection, 20).select("reconciliation", version)
        given = connection.execute(f"{query} order by 1").fetchall()
    pairs = [
        pair
        for a, b in zip(whole, given, strict=True)
        for pair in zip(a[2:-1], b[2:-1], strict=True)
    ]
    assert any(0 < count < 20 for count, _ in pairs)
    for count, shown in pairs:
        assert shown is None if 0 < count < 20 else shown % 20 == 0 and abs(shown - count) <= 10


def test_the_summary_and_the_report_name_the_snapshots_that_lack_many_lives(study):
    command("qxdb", "report", study.folder)
    page = (study.folder / "report.html").read_text("utf-8")
    for said in (study.told, page):
        assert re.search(rf"snapshot may be incomplete.*{DAYS[1]}", said, re.S)
        assert "seem to be missing" not in said
    opening = sum(is_in_force(life, DAYS[0]) for life in LIVES)
    assert re.search(rf"Unexplained exits.*{DAYS[0]}.*?{DAYS[1]}.*?{opening:,}", page, re.S)
