"""The rules by which snapshots and files of exits become records."""

import random
from collections import Counter
from datetime import date, timedelta
from itertools import pairwise

import pytest
from support import snapshots
from support.snapshots import DAYS, read

from qxdb.ingest.errors import IngestError
from qxdb.ingest.snapshots import convert

LISTED = "as at,id,sex,birth date"
A, B = "A,F,1940-05-20", "B,M,1938-11-30"


@pytest.fixture
def yearly(file):
    """Stacked snapshots of year ends from 2015, each a list of rows, and other files by name."""

    def reading(*years, columns="", options=None, **others):
        rows = [f"{2015 + n}-12-31,{row}" for n, listed in enumerate(years) for row in listed]
        paths = [file(*lines, name=f"{name}.csv") for name, lines in others.items()]
        return read(*paths, file(LISTED + columns, *rows), **options or {})

    return reading


@pytest.mark.parametrize("rows_at_once", [10**6, 2000])
def test_random_lives_are_observed_as_the_rules_say(tmp_path, monkeypatch, rows_at_once):
    monkeypatch.setattr(convert, "ROWS_AT_ONCE", rows_at_once)
    lives = list(snapshots.random_lives(1, 1000))
    found = read(*snapshots.write_lives(tmp_path, lives), amount="pension")

    expected = {
        (life.id, day): (days, amount, fate == "deaths" and days > 0)
        for life in lives
        for day, days, amount, fate in snapshots.periods(life)
    }
    assert expected == {
        (r["id"], day): ((r["exit_date"] - day).days, r["amount"], r["died"])
        for r in found.records
        if (day := r["__amount_date"]) < DAYS[-1]
    }
    for day in DAYS:
        listed = {v.id: v.amounts[day] for v in lives if snapshots.is_in_force(v, day)}
        assert sorted((r["id"], r["amount"]) for r in found.in_force(day)) == sorted(listed.items())

    moved, counted = Counter(), Counter()
    for life in lives:
        present = [snapshots.is_in_force(life, day) for day in DAYS]
        for at, day in enumerate(DAYS[:-1]):
            moved[day, "opening"] += present[at]
            moved[day, "closing"] += present[at + 1]
            arrives = present[at + 1] and not present[at]
            moved[day, "returns" if any(present[:at]) else "new_lives"] += arrives
        for day, _, _, fate in snapshots.periods(life):
            moved[day, fate] += not present[DAYS.index(day) + 1]
    for row in found.book.movements:
        counted[row.day, row.movement] += row.lives * (row.day < DAYS[-1])
    assert +counted == +moved


def test_a_missing_life_leaves_half_way_and_is_observed_again_after_it_returns(yearly):
    found = yearly([A, B], [B], [A, B], [A, B])
    assert found.of("A") == [
        ("2016-01-01", "2016-07-01", "unexplained"),
        ("2018-01-01", "2018-12-31", None),
        ("2019-01-01", None, None),
    ]
    assert (found.moved("returns"), found.moved("new_lives")) == (1, 0)


def test_a_death_long_after_a_life_went_missing_is_not_the_studys(yearly):
    found = yearly([A, B], [B], [B], deaths=["id,date", "A,2017-03-01", "C,2016-03-01"])
    assert found.of("A") == [("2016-01-01", "2016-07-01", "unexplained")]
    assert found.counts.items() >= {("deaths_after_exit", 1), ("deaths_of_lives_not_listed", 1)}
    assert not found.rejects


def test_a_death_notified_late_ends_a_life_that_is_still_listed(yearly):
    deaths = ["id,date of death,date notified", "A,2016-11-20,2017-02-03"]
    options = {"columns": {"notified_date": "date notified"}}
    found = yearly([A, B], [A, B], [B], deaths=deaths, options=options)
    assert found.of("A", "exit_date", "died", "__notified_date") == [
        ("2016-11-20", "True", "2017-02-03")
    ]
    assert found.counts["lives_listed_after_death"] == 1


@pytest.mark.parametrize(
    ("status", "others", "ending"),
    [
        ("deceased", {}, ("2016-07-01", "death")),
        ("lapsed", {}, ("2016-07-01", "lapsed")),
        ("deceased", {"deaths": ["id,date", "A,2016-10-05"]}, ("2016-10-05", "death")),
        ("deceased", {"exits": ["id,date", "A,2016-10-05"]}, ("2016-10-05", "death")),
        ("terminated", {"deaths": ["id,date", "A,2016-10-05"]}, ("2016-10-05", "death")),
    ],
)
def test_a_status_with_no_date_ends_a_life_half_way_unless_a_file_dates_it(
    yearly, status, others, ending
):
    ended = [f"{A},{status}", f"{B},retired"]
    found = yearly([f"{A},active", f"{B},deferred"], ended, ended, columns=",status", **others)
    assert found.of("A") == [("2016-01-01", *ending)]
    assert len(found.of("B")) == 3
    assert found.counts["exit_dates_assumed"] == (not others)


def test_an_unknown_status_in_a_snapshot_is_a_question_even_beside_dates_of_death(yearly):
    rows = [f"{n},F,1940-05-20,XF," for n in range(5)]
    with pytest.raises(IngestError, match='"XF": alive or left or dead'):
        yearly(rows, rows, columns=",status,date of death")


def test_an_end_that_a_later_snapshot_puts_back_is_no_exit(yearly):
    found = yearly([f"{A},2016-06-30"], [f"{A},2017-06-30"], [f"{B},"], columns=",end date")
    assert found.of("A") == [
        ("2016-01-01", "2016-12-31", None),
        ("2017-01-01", "2017-06-30", "not stated"),
    ]


FULL = "id,sex,birth date,entry date,date of death"
ENTRANTS = [f"{A},2001-01-01"], [f"{A},2001-01-01", f"{B},2016-03-01", "C,F,1950-01-20,2009-01-01"]


def test_entry_dates_serve_if_those_who_came_and_went_are_known(yearly):
    deaths = [FULL, "D,M,1945-01-20,2016-02-01,2016-08-20"]
    found = yearly(*ENTRANTS, columns=",entry date", deaths=deaths)
    assert found.of("A")[0][0] == "2016-01-01"
    assert found.of("B")[0] == ("2016-03-01", "2016-12-31", None)
    assert found.of("D") == [("2016-02-01", "2016-08-20", "death")]
    # The first snapshot shows that it was not yet in this book, whatever its entry date.
    assert found.of("C", "entry_date", "__issue_date") == [("2017-01-01", "2009-01-01")]
    assert (found.moved("new_lives"), found.moved("deaths"), found.moved("closing")) == (3, 1, 3)


def test_entry_dates_do_not_serve_beside_a_thin_file_of_deaths(yearly):
    found = yearly(*ENTRANTS, columns=",entry date", deaths=["id,date of death", "D,2016-08-20"])
    assert found.of("B", "entry_date", "__issue_date") == [("2017-01-01", "2016-03-01")]
    assert not found.of("D")


def test_entry_dates_do_not_serve_if_only_listed_lives_ever_die(yearly):
    new = [f"N{n},F,1940-05-20,2016-03-01" for n in range(12)]
    deaths = [FULL, *(f"{row},2017-05-20" for row in new)]
    found = yearly(ENTRANTS[0], new, ENTRANTS[0], columns=",entry date", deaths=deaths)
    assert found.of("N0") == [("2017-01-01", "2017-05-20", "death")]


def test_leading_zeros_that_one_file_has_lost_are_the_same_id(yearly):
    listed = ["007,F,1940-05-20", "01,F,1941-05-20", "1,M,1942-05-20"]
    found = yearly(listed, listed[1:2], deaths=["id,date", "7,2016-03-20", "1,2016-04-20"])
    assert found.of("007") == [("2016-01-01", "2016-03-20", "death")]
    # One snapshot has both of these, so their zeros matter.
    assert found.of("1") == [("2016-01-01", "2016-04-20", "death")]
    assert len(found.of("01")) == 2


@pytest.mark.parametrize(
    ("later", "finding"),
    [("A,F,1941-05-20", "birth_dates_corrected"), ("A,M,1940-05-20", "sexes_corrected")],
)
def test_a_corrected_birth_or_sex_serves_for_the_whole_life(yearly, later, finding):
    found = yearly([A], [later], [later])
    assert found.of("A", "id", "sex", "birth_date") == [tuple(later.split(","))] * 3
    assert (found.counts[finding], found.moved("unexplained_exits")) == (1, 0)


@pytest.mark.parametrize("spouse", ["A,M,1937-01-20", "A,F,1937-01-20"])
def test_a_spouse_who_takes_over_the_id_is_another_life(yearly, spouse):
    found = yearly([A], [spouse], [B], deaths=["id,date", "A,2016-03-20", "A,2017-04-20"])
    assert found.of("A", "birth_date", "exit_date", "died") == [
        ("1940-05-20", "2016-03-20", "True"),
        ("1937-01-20", "2017-04-20", "True"),
    ]


def test_an_id_twice_in_a_snapshot_adds_up_unless_the_rows_are_the_same(yearly):
    rows = [f"{A},100", f"{A},30", f"{B},70", f"{B},70"]
    found = yearly(rows, rows, columns=",pension", options={"amount": "pension"})
    assert sorted(r["amount"] for r in found.in_force(date(2016, 12, 31))) == [30, 70, 100]
    assert found.moved("closing") == 2
    assert found.counts["ids_repeated_in_snapshot"] == 1
    assert found.counts["rows_repeated_in_snapshot"] == 2


def test_two_versions_of_one_snapshot_are_refused(file):
    versions = [
        file("id,sex,birth date,pension", f"{A},{amount}", name=f"{name} 2019.csv")
        for name, amount in (("draft", 100), ("final", 103))
    ]
    with pytest.raises(IngestError, match="Two files are dated 2019-12-31"):
        read(*versions, amount="pension")


def test_a_rejected_row_keeps_its_life_in_force_on_its_last_values(yearly):
    years = [f"{A},100"], ["A,F,31st,103", f"{B},5"], [f"{A},106"]
    found = yearly(*years, columns=",pension", options={"amount": "pension"})
    assert found.rejects == ["unreadable date"]
    assert found.of("A", "amount", "__cause") == [("100.0", None)] * 2 + [("106.0", None)]


def test_a_death_counts_though_the_rest_of_its_row_is_cleared_or_wrong(yearly):
    years = [f"{A},", f"{B},"], ["A,,,2016-03-20", "C,F,1950-01-20,"]
    deaths = [FULL, "B,?,never,,2016-04-20"]
    found = yearly(
        *years, columns=",date of death", deaths=deaths, options={"sex_codes": {"?": "reject"}}
    )
    assert found.moved("deaths") == 2


PEOPLE = {"columns": {"id": "policy", "person_id": "id"}, "amount": "pension"}


@pytest.mark.parametrize("deaths", [["policy,date", "2,2016-03-20"], ["id,date", "A,2016-03-20"]])
def test_a_death_of_one_policy_or_of_the_person_ends_every_policy(yearly, deaths):
    first = [f"{A},1,100", f"{A},2,30", f"{B},3,70", f"{B},4,10"]
    lapses = ["policy,exit date", "4,2016-02-01"]
    found = yearly(
        first, first[:3], columns=",policy,pension", options=PEOPLE, deaths=deaths, lapses=lapses
    )
    assert found.of("A") == [("2016-01-01", "2016-03-20", "death")] * 2
    assert [r["amount"] for r in found.in_force(date(2016, 12, 31))] == [70]
    assert [found.moved(m) for m in ("deaths", "other_exits", "closing")] == [1, 0, 1]


def test_a_study_of_lapses_counts_each_policy_and_ends_it_at_death(yearly):
    first = [f"{A},1,100", f"{A},2,30", f"{B},3,70"]
    exits = ["policy,date,reason", "1,2016-02-20,lapsed", "2,2016-03-20,died"]
    options = PEOPLE | {"decrement": "lapsed"}
    found = yearly(first, first[2:], columns=",policy,pension", options=options, exits=exits)
    assert found.of("A 1", "exit_date", "died") == [("2016-02-20", "True")]
    assert found.of("A 2", "exit_date", "died") == [("2016-03-20", "False")]


def test_two_digit_births_come_before_the_snapshot_where_there_is_no_entry(yearly):
    rows = ["A,F,20/05/25", "B,M,30/11/38"]
    assert {r["birth_date"].year for r in yearly(rows, rows).records} == {1925, 1938}


def test_a_life_whose_policy_is_renumbered_is_observed_throughout(yearly):
    found = yearly([f"{A},1,100"], [f"{A},9,103"], columns=",policy,pension", options=PEOPLE)
    assert found.of("A") == [("2016-01-01", "2016-12-31", None), ("2017-01-01", None, None)]


@pytest.mark.parametrize(("seed", "options"), [(1, PEOPLE), (2, {"columns": {"id": "id"}})])
@pytest.mark.parametrize("in_full", [False, True])
def test_lives_add_up_and_die_once_whatever_the_files_say(file, seed, options, in_full):
    """Every field is drawn at random, so the rows contradict each other in every way."""
    draw = random.Random(seed)

    def day(chance):
        near = draw.choice(DAYS) + timedelta(draw.choice([0, 1, draw.randrange(-400, 400)]))
        return near if draw.random() < chance else ""

    def row(person, ends):
        sex, born = (draw.choices(values, [19, 1])[0] for values in ("FM", ("1940", "1941")))
        status = draw.choice(["dead", "lapsed"]) if draw.random() < ends else "active"
        policy = draw.choices([person, f"{person}b", person + 1], [8, 2, 1])[0]
        birth = draw.choices([f"{born}-05-20", "?"], [30, 1])[0]
        return (
            f"{person},{sex},{birth},{policy},{draw.choice('12')},{day(0.6)},{day(ends)},{status}"
        )

    columns = "id,sex,birth date,policy,pension,entry date,exit date,status"
    listed = [
        f"{when},{row(person, 0.08)}"
        for when in DAYS
        for person in range(1500)
        for _ in range(draw.choice([0, 1, 1, 1, 2]))
    ]
    exits = file(columns, *(row(draw.randrange(1700), 1) for _ in range(700)), name="exits.csv")
    found = read(file(f"as at,{columns}", *listed), exits, exits_in_full=in_full, **options)

    def life(record):
        return record["id"], record["sex"], record["birth_date"]

    moved = Counter()
    for each in found.book.movements:
        moved[each.day, each.movement] += each.lives
    for opening, closing in pairwise(DAYS):
        came = sum(moved[opening, name] for name in ("opening", "new_lives", "returns"))
        went = sum(moved[opening, name] for name in ("deaths", "other_exits", "unexplained_exits"))
        assert (
            came - went == moved[opening, "closing"] == len({*map(life, found.in_force(closing))})
        )
    deaths = {(life(r), r["exit_date"]) for r in found.records if r["died"]}
    last_days = dict(deaths)
    assert len(deaths) == len(last_days)
    last_seen = {}
    for r in sorted(found.records, key=lambda record: record["entry_date"]):
        assert (r["exit_date"] or date.max) <= last_days.get(life(r), date.max)
        assert r["birth_date"] <= r["__issue_date"] <= r["entry_date"]
        # Those that skip the merging must not need it.
        assert r["__shares_id"] or last_seen.get(r["id"], date.min) < r["entry_date"]
        last_seen[r["id"]] = r["exit_date"] or date.max


@pytest.mark.parametrize("lists_the_dead", [False, True])
def test_whole_records_of_exits_give_the_days_and_deaths_of_one_row_a_life(file, lists_the_dead):
    draw, first, last = random.Random(4), DAYS[0], DAYS[-1]
    entries = [first + timedelta(draw.randrange(-500, 1400)) for _ in range(600)]
    lives = [(n, day, day + timedelta(draw.randrange(1500))) for n, day in enumerate(entries)]
    listed = [
        f"{day},{n},F,1940-05-20,{entry},{death if death <= day else ''}"
        for day in DAYS
        for n, entry, death in lives
        if entry <= day and (death > day or lists_the_dead)
    ]
    dead = [f"{n},F,1940-05-20,{entry},{death}" for n, entry, death in lives if death <= last]
    others = [] if lists_the_dead else [file(FULL, *dead, name="deaths.csv")]
    found = Counter()
    for record in read(file(f"as at,{FULL}", *listed), *others).records:
        found[record["id"], "days"] += (
            (record["exit_date"] or last) - record["entry_date"]
        ).days + 1
        found[record["id"], "deaths"] += record["died"]
    expected = Counter()
    for n, entry, death in lives:
        expected[str(n), "days"] = (min(death, last) - max(entry, first + timedelta(1))).days + 1
        expected[str(n), "deaths"] = int(first < death <= last)
    assert +found == +expected
