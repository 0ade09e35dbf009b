"""The day on which a death was notified."""

from datetime import date

import pyarrow as pa
import pytest
from support import HEADER
from support.readers import policies, sources

from qxdb.ingest.policies.extras import named_fields
from qxdb.ingest.policies.reader import benefit_columns, read_policies

DEAD, ALIVE = "F,1950-01-31,2000-01-01,2010-05-20,dead", "M,1950-01-31,2000-01-01,,alive"


@pytest.mark.parametrize(
    "name",
    [
        "Date notified", "Notification date", "Date death reported", "Reported", "NOTIFIED_DT",
        "Death notified on", "Date of notification of death", "Death report date", "Date advised",
        "Date de déclaration", "date de connaissance", "Date de déclaration du décès", "DT_DECL_DC",
        "Date d'avis de décès", "Décès déclaré le",
    ],
)  # fmt: skip
def test_notification_is_recognised_and_is_not_the_death(file, name):
    path = file(f"{HEADER},{name}", f"1,{DEAD},2010-07-01")
    assert benefit_columns(*sources([path], {})) == {"notified_date": [name]}
    assert policies(path)[0][0][4] == date(2010, 5, 20)


@pytest.mark.parametrize(("name", "value"), [("Reported", "Y"), ("Report date", "2010-12-31")])
def test_flag_or_date_of_the_extract_is_no_notification(file, name, value):
    assert benefit_columns(*sources([file(f"{HEADER},{name}", f"1,{DEAD},{value}")], {})) == {}


def test_faulty_notification_is_blank_and_keeps_its_death(file):
    notified = "2010-07-01", "2010-05-20", "", "soon", "2010-05-19", "2090-07-01"
    rows = [f"1,{DEAD},{day}" for day in notified] + [f"2,{ALIVE},2010-07-01", f"3,{ALIVE},"]
    given = sources([file(f"{HEADER},Told", *rows)], {"columns": {"notified_date": "Told"}})
    batches = []
    [read] = read_policies(
        given, lambda rows, _: batches.append(rows), lambda _: None, carried=named_fields(given)
    )
    found = pa.Table.from_batches(batches)["__notified_date"].to_pylist()
    assert found == [date(2010, 7, 1), date(2010, 5, 20), *[None] * 6]
    assert (read.deaths, read.rejects) == (6, {})
    assert read.counts == {
        "deaths_without_notification": 1,
        "notifications_unreadable": 1,
        "notifications_impossible": 2,
        "notifications_without_death": 1,
    }


def test_study_that_does_not_name_the_notification_is_only_told_of_it(file):
    path = file(f"{HEADER},Date notified", f"1,{DEAD},01/07/2010")
    records, rejects, read = policies(path)
    assert (len(records), rejects, read.unread_notifications) == (1, [], ["Date notified"])
    assert policies(path, columns={"notified_date": None})[2].unread_notifications == []
