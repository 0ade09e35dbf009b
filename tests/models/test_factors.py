"""The published relativities, and the tables that a study is only compared with."""

import duckdb
import pytest
from support.readers import sources

from qxdb import QxdbError
from qxdb.ingest.tables.series import Notes
from qxdb.study.comparisons import read_comparisons


@pytest.fixture(scope="module")
def warehouse(segmented_study):
    with duckdb.connect(segmented_study.folder / "warehouse.duckdb", read_only=True) as connection:
        yield connection


def test_each_factor_divides_the_deaths_that_the_lexis_squares_expect(warehouse):
    [totals] = warehouse.sql("""
        select sum(deaths_amount), sum(exposure_amount * mu)
        from lexis_squares join reference_rates using (sex, age, year)
    """).fetchall()
    found = warehouse.sql("""
        select factor, (sum(actual), sum(expected))
        from relativities where reference = 'reference' group by all
    """).fetchall()
    factors = ["all", "sex", "product_code", "amount", "duration", "age"]
    assert dict(found) == {factor: pytest.approx(totals, rel=0.002) for factor in factors}


def test_amounts_are_banded_at_their_quartiles(warehouse):
    """The pensions are 100, 200 and so on to 700, in equal numbers."""
    found = warehouse.sql(
        "select category from relativities "
        "where reference = 'table' and factor = 'amount' order by place"
    )
    assert found.fetchall() == [("0 to 200",), ("200 to 400",), ("400 to 600",), ("600+",)]


def test_tables_of_men_and_of_women_are_compared_as_one():
    table = read_comparisons(sources(["soa:3265", "soa:3266", "soa:2513"], {}), Notes())  # noqa: F841
    found = duckdb.sql(
        "select name, list(distinct sex order by sex), count(issue_age) > 0 "
        'from "table" group by all order by all'
    )
    assert found.fetchall() == [
        ("2015 VBT Smoker Distinct Non-Smoker ANB", ["F", "M"], True),
        ("AM92 Ultimate Rates with Extension to Juvenile Ages", ["M"], False),
    ]


def test_table_of_age_groups_is_not_compared_as_single_ages(file):
    with pytest.raises(QxdbError, match="single ages"):
        read_comparisons(sources([file("age,q", "60-64,0.04", "65-69,0.06")], {}), Notes())
