"""The day of an instant in a database depends on the time zone."""

from datetime import date

import duckdb
import pytest

import qxdb
from qxdb.errors import QxdbError


@pytest.fixture
def database(tmp_path):
    with duckdb.connect(path := str(tmp_path / "admin.duckdb")) as connection:
        connection.execute(
            """
            create table members as
            select 1 as id, 'F' as sex, date '1950-01-31' as birth_date,
                '2010-04-01 23:30:00+00'::timestamptz_ns as entry_date,
                null::date as exit_date, 'alive' as status
            """
        )
    return path


@pytest.mark.parametrize("zone", ["UTC+1", "+01:00", "1", "Etc/GMT+1", "GMT-2", "CET-1CEST", "BST"])
def test_zone_that_a_database_would_misread_is_refused(database, zone):
    with pytest.raises(QxdbError, match="should name a place"):
        qxdb.read(database, table="members", time_zone=zone)


@pytest.mark.parametrize(("zone", "day"), [("Europe/Paris", 2), ("CET", 2), ("UTC", 1)])
def test_named_zone_gives_its_own_day(database, zone, day):
    lives = qxdb.read(database, table="members", time_zone=zone)
    assert lives["entry_date"][0] == date(2010, 4, day)


def test_instant_in_nanoseconds_with_no_zone_set_is_told(database, capsys):
    qxdb.read(database, table="members")
    assert 'the days of "entry_date" are those of the time zone' in "".join(capsys.readouterr())
