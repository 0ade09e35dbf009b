"""Issue dates, ages at issue and causes of exit, as a policy file gives them."""

from datetime import date

import pyarrow as pa
import pytest
from support.readers import policies, sources

from qxdb.ingest.errors import IngestError, Question
from qxdb.ingest.policies.extras import study_fields
from qxdb.ingest.policies.reader import read_policies

BY_AGE = "Policy,Sex,Issue date,Issue age,Exit date,Status"
BOTH = "id,sex,birth_date,Issue date,Entry date,exit_date,status"


def carried(*paths, **options):
    """The records as a study has them."""
    given, batches = sources(paths, options), []
    fields = study_fields(given)
    read_policies(given, lambda rows, _: batches.append(rows), lambda _: None, carried=fields)
    return pa.Table.from_batches(batches).to_pydict()


@pytest.mark.parametrize(
    ("kind", "births", "said"),
    [
        ("completed", ["1949-09-15", "1942-08-29", "1950-02-28"], "six months before"),
        ("nearest", ["1950-03-15", "1943-02-28", "1950-08-31"], "on the policy's anniversary"),
        ("reached", ["1950-07-01", "1943-07-01", "1950-07-01"], "1 July"),
    ],
)
def test_birthday_is_the_middle_of_the_days_that_the_age_allows(file, kind, births, said):
    rows = "1,F,2010-03-15,60,,Active", "2,F,2008-02-29,65.0,,Active", "3,M,2010-08-31,60,,Active"
    records, rejects, understood = policies(file(BY_AGE, *rows), issue_ages=kind)
    assert [str(record[2]) for record in records] == births
    assert not rejects
    assert said in understood.notes[0]


def test_infant_is_not_born_after_its_policy(file):
    records, *_ = policies(file(BY_AGE, "1,F,2010-03-15,0,,Active"), issue_ages="reached")
    assert records[0][2] == date(2010, 3, 15)


def test_age_that_cannot_be_one_is_rejected(file):
    ages = "60", "61", "62", "", "sixty", "-1", "999", "60.5"
    _, rejects, _ = policies(file(BY_AGE, *(f"1,F,2010-03-15,{age},,Active" for age in ages)))
    assert [why for _, why in rejects] == ["missing issue age", *["unreadable issue age"] * 4]


def test_column_called_age_is_a_question(file):
    with pytest.raises(Question, match=r'columns: \{issue_age: "Age"\}'):
        policies(file(BY_AGE.replace("Issue age", "Age"), "1,F,2010-03-15,60,,Active"))


def test_known_birth_is_kept_and_must_suit_the_age(file):
    rows = [
        f"{n},F,1950-01-01,2010-03-15,2012-01-01,,alive,{age}" for n, age in enumerate([60, 50])
    ]
    path = file(f"{BOTH},Age", *rows, "2,F,,2010-03-15,2012-01-01,,alive,60")
    records, rejects, _ = policies(path, columns={"issue_age": "Age"})
    assert [str(record[2]) for record in records] == ["1950-01-01", "1949-09-15"]
    assert rejects == [(3, "age at issue unlike the date of birth")]


def test_issue_date_is_read_beside_the_entry(file):
    issues = "2001-05-06", "", "2013-01-01", "1940-01-01", "soon"
    path = file(BOTH, *(f"1,F,1950-01-01,{issue},2012-01-01,,alive" for issue in issues))
    assert carried(path)["__issue_date"] == [date(2001, 5, 6), None]
    _, rejects, understood = policies(path)
    assert [r for _, r in rejects] == ["issue after entry", "birth after issue", "unreadable date"]
    assert understood.counts["issues_assumed"] == 1


def test_study_that_names_its_entry_date_reads_no_issue_date_unasked(file):
    path = file(BOTH, "1,F,1950-01-01,2013-01-01,2012-01-01,,alive")
    records, _, understood = policies(path, columns={"entry_date": "Entry date"})
    assert len(records) == 1
    assert 'set columns: {issue_date: "Issue date"}' in understood.notes[0]


def exits(file, *statuses):
    rows = [f"{n},F,2010-03-15,60,2012-01-01,{status}" for n, status in enumerate(statuses)]
    return file(BY_AGE, *rows, "9,F,2010-03-15,60,,Active")


def test_each_exit_keeps_its_cause(file):
    path = exits(file, "Deceased", "SURRENDER", "Surrender", "Active", "Accident")
    found = carried(path, status_codes={"Accident": "dead"})
    assert found["__cause"][:5] == ["death", "surrender", "surrender", "not stated", "accident"]


def test_death_that_only_a_date_tells_is_a_death(file):
    rows = "1,F,2010-03-15,60,2012-01-01,Lapse,2011-01-01", "2,F,2010-03-15,60,2012-01-01,Lapse,"
    assert carried(file(f"{BY_AGE},Death date", *rows))["__cause"] == ["death", "lapse"]


def test_free_text_is_not_published_as_causes(file):
    rows = [f"{n},F,2010-03-15,60,2012-01-01,note {n}," for n in range(100)]
    assert len(set(carried(file(f"{BY_AGE},Death date", *rows))["__cause"])) == 31


def test_another_cause_is_counted_in_place_of_deaths(file):
    path = exits(file, "Death", "Surrender", "Lapse", "Matured")
    assert carried(path, decrement=["surrender", "LAPSE"])["died"] == [0, 1, 1, 0, 0]
    assert carried(path, decrement="death") == carried(path)
    with pytest.raises(IngestError, match='no record leaves by "surender"; the files have "death"'):
        carried(path, decrement="surender")


def test_lapse_ends_one_policy_of_a_life_and_needs_its_date(file):
    rows = "1,F,2010-03-15,60,2012-01-01,Lapse", "1,F,2011-03-15,61,,Active"
    records, rejects, _ = policies(
        file(BY_AGE, *rows, "2,F,2011-03-15,61,,Lapse"), decrement="lapse"
    )
    assert records[0][0] != records[1][0]
    assert rejects == [(4, "exit with no date")]
