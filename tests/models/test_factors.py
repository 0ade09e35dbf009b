"""The published relativities, and the tables that a study is only compared with."""

import duckdb
import pytest

from qxdb import QxdbError
from qxdb.ingest.tables.series import Notes
from qxdb.study.folder import Study


def compared(folder, tables):
    (folder / "study.yml").write_text(f"policies: lives.csv\ncompare_with: {tables}")
    return Study(folder).comparisons(Notes())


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


def test_tables_of_men_and_of_women_are_compared_as_one(tmp_path):
    table = compared(tmp_path, ["soa:3265", "soa:3266", "soa:2513"])  # noqa: F841
    found = duckdb.sql(
        "select name, list(distinct sex order by sex), count(issue_age) > 0 "
        'from "table" group by all order by all'
    )
    assert found.fetchall() == [
        ("2015 VBT Smoker Distinct Non-Smoker ANB", ["F", "M"], True),
        ("AM92 Ultimate Rates with Extension to Juvenile Ages", ["M"], False),
    ]


def test_table_of_age_groups_is_not_compared_as_single_ages(file):
    path = file("age,q", "60-64,0.04", "65-69,0.06")
    with pytest.raises(QxdbError, match="single ages"):
        compared(path.parent, path.name)


def test_compared_table_is_projected_by_its_own_scale_for_each_sex(file):
    file("sex,age,improvement", "F,70,0.01", "F,71,0.01", "M,70,0.02", "M,71,0.02", name="mp.csv")
    path = file("age,q", "70,0.02", "71,0.022")
    entry = f"{{file: {path.name}, scale: mp.csv, base_year: 2012, name: Ours}}"
    table = compared(path.parent, entry)  # noqa: F841
    found = duckdb.sql(
        'select name, sex, 1 - exp(-mu) from "table" where (age, year) = (70, 2030) order by all'
    )
    assert found.fetchall() == [
        ("Ours", "F", pytest.approx(0.02 * 0.99**18)),
        ("Ours", "M", pytest.approx(0.02 * 0.98**18)),
    ]
