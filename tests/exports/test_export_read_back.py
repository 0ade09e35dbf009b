"""`qxdb read` gives back the rates of every export."""

import duckdb
import openpyxl
import pytest
from support.readers import columns, table
from support.serving import publish_tables, qxdb, rates

from qxdb.ingest.errors import IngestError

AWKWARD = ["=1+1", "007", "7", "Hommes q per 1000", 'a/b: "c" <&>', "x" * 40, "x" * 41, "", "é  😀"]


def union(*queries):
    return " union all ".join(f"({query})" for query in queries)


SHAPES = {
    "by_year": union(rates(), rates("'M' as sex, 'period' as basis", level=1.5)),
    "by_generation": f"""from ({rates("'M' as sex, 'cohort' as basis", years=(1990, 2001))})
        where year - age between 1929 and 1938""",
    "by_age": f"""select * exclude (year)
        from ({rates(years=(2020, 2020), ages=(140, 150), level=0.01)})""",
    "one_year": rates(years=(2020, 2020), ages=(0, 130), level=0.5),
    "both_bases": union(rates(), rates("'F' as sex, 'cohort' as basis", level=2)),
    "by_method": union(
        *(
            rates(
                f"'T' as sex, 'period' as basis, 'm{n}' as method, {n} as draw, {d} as s", level=d
            )
            for n, d in ((1, 0.5), (1, 2.5), (2, 0.5))
        )
    ).replace("as draw,", "::varchar as draw,"),
    "awkward_values": union(
        *(
            rates(f"'F' as sex, '{value}' as product, 'period' as basis", level=1 + at)
            for at, value in enumerate(AWKWARD)
        )
    ),
    "awkward_names": rates(
        "'F' as sex, 'period' as basis, 'FR' as country, 'A' as line, 'B' as file, "
        "'new' as generation, 'yes' as male"
    ),
}
FORMS = [
    "t.parquet",
    "t.csv",
    "t.xlsx --plain",
    "t.xlsx",
    "t.xlsx --by year",
    "t.xlsx --by generation",
    "t.xlsx --values survivors --by year",
    "t.xlsx --values survivors --by generation",
    "t.xml",
    "t.xml --values survivors",
]
GROUPS = """
    select 'F' as sex, '{}' as basis, age, width::double as width, year, year + 4 as last_year, q
    from (values (0, 1, 0.01::double), (1, 4, 0.002), (5, 5, 0.3), (10, 'inf'::double, 1))
        as t(age, width, q), (values (1950), (1955)) as y(first), (select first + {} as year)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    groups = {"periods": GROUPS.format("period", 0), "cohorts": GROUPS.format("cohort", "age")}
    return publish_tables(tmp_path_factory.mktemp("shapes"), **SHAPES, **groups)


def exported(folder, name, form, to):
    file, *options = form.split()
    qxdb("export", name, "--study", folder, "--output", to / file, *options)
    return to / file


def cells(rows, names):
    found = {tuple(str(row[name]) for name in names): row["q"] for row in rows}
    assert len(found) == len(rows)
    return found


def assert_same_rates(read, query, exact):
    published = duckdb.sql(query).to_arrow_table().to_pylist()
    names = [name for name in published[0] if name not in ("mu", "q")]
    expected = cells(published, names)
    assert cells(read, names) == (expected if exact else pytest.approx(expected, rel=0, abs=1e-15))
    assert sum(row["q"] == 1 for row in read) == sum(row["q"] == 1 for row in published) > 0


@pytest.mark.parametrize(
    ("shape", "form"),
    [(s, f) for s in SHAPES for f in FORMS if not (s == "by_age" and "--by" in f)]
    + [("by_age", "t.xlsx --values survivors")],
)
def test_export_reads_back_to_the_same_rates_and_keys(folder, tmp_path, shape, form):
    read, _ = table(exported(folder, shape, form, tmp_path))
    assert_same_rates(read, SHAPES[shape], exact="survivors" not in form)
    assert {row["width"] for row in read} == {1}


@pytest.mark.parametrize("form", [form for form in FORMS if "--values" not in form])
@pytest.mark.parametrize("shape", ["by_year", "by_generation", "both_bases"])
def test_implied_improvement_reads_back_as_a_scale(folder, tmp_path, shape, form):
    read, _ = table(exported(folder, shape, f"{form} --values improvement", tmp_path))
    names = ["sex", "age", "year", *["basis"] * (shape == "both_bases")]
    expected = duckdb.sql(f"""
        with t as ({SHAPES[shape]})
        select {", ".join(names)}, 1 - q / before
        from t join (select sex, basis, age, year + 1 as year, q as before from t)
            using (sex, basis, age, year)
    """).fetchall()
    found = {row[:-1]: row[-1] for row in columns(read, *names, "improvement")}
    assert found == pytest.approx({row[:-1]: row[-1] for row in expected})


@pytest.mark.parametrize("form", ["t.csv", "t.parquet", "t.xlsx", "t.xlsx --values survivors"])
@pytest.mark.parametrize(
    ("name", "basis"), [("periods", ("period", 0)), ("cohorts", ("cohort", "age"))]
)
def test_groups_of_ages_and_years_read_back(folder, tmp_path, name, basis, form):
    read, _ = table(exported(folder, name, form, tmp_path))
    assert_same_rates(read, GROUPS.format(*basis), exact="survivors" not in form)


@pytest.mark.parametrize("form", ["t.xlsx --values survivors", "t.xml"])
def test_a_built_study_s_table_reads_back(built_study, tmp_path, form):
    read, _ = table(exported(built_study.folder, "mortality_table", form, tmp_path))
    published = built_study.rows(
        "select sex, basis, year, age, q from mortality_table order by all"
    )
    assert columns(read, "sex", "basis", "year", "age") == [row[:4] for row in published]
    assert [row["q"] for row in read] == pytest.approx([r[4] for r in published], rel=0, abs=1e-15)


@pytest.mark.parametrize("form", ["t.csv", "t.xlsx"])
def test_crude_rates_read_back_by_estimator(built_study, tmp_path, form):
    read, _ = table(exported(built_study.folder, "crude_rates", form, tmp_path))
    names = ("sex", "basis", "estimator", "year", "age", "q")
    query = f"select {', '.join(names)} from crude_rates where isfinite(q) order by all"
    rated = [row for row in read if row["q"] is not None]
    assert columns(rated, *names) == built_study.rows(query)


@pytest.mark.parametrize("form", ["t.xlsx", "t.xml"])
def test_keep_chooses_among_an_export_s_tables(folder, tmp_path, form):
    file = exported(folder, "by_year", form, tmp_path)
    assert columns(table(file, keep={"sex": "M"})[0], "sex") == [("M",)] * 20
    with pytest.raises(IngestError, match="no value in the table that keep asks for"):
        table(file, keep={"sex": "T"})


def test_a_workbook_is_read_after_a_user_renames_sheets_and_adds_to_it(folder, tmp_path):
    file = exported(folder, "by_year", "t.xlsx --by generation", tmp_path)
    before, _ = table(file)
    book = openpyxl.load_workbook(file)
    book["F"].title = "Men, per 1000"
    book["M"].insert_rows(1, 2)
    book["M"].insert_cols(1)
    book.create_sheet("Workings").append(["age", "q"])
    book["Workings"].append([60, 0.5])
    book.save(file)
    after, notes = table(file)
    assert columns(after, "sex", "basis", "age", "year") == columns(
        before, "sex", "basis", "age", "year"
    )
    assert [row["q"] for row in after] == pytest.approx([row["q"] for row in before], rel=1e-14)
    assert "Of its 3 sheets" in notes


def test_a_sheet_that_has_lost_its_heading_is_an_error_and_not_a_lost_sex(folder, tmp_path):
    file = exported(folder, "by_year", "t.xlsx", tmp_path)
    book = openpyxl.load_workbook(file)
    book["M"]["A5"] = "Age"
    book.save(file)
    with pytest.raises(IngestError, match='sheet "M": its header does not start as exported'):
        table(file)


def test_a_damaged_year_is_an_error_and_not_a_lost_column(file):
    with pytest.raises(IngestError, match='line 2: "202l" is not a year'):
        table(file("sex:,F,", "q by age and year,2020,202l", "60,0.1,0.2"))


def select_table(years="(2020, 2020)", issue_ages="x between 58 and 66"):
    """Three select years at 50%, 70% and 90%, in every digit."""
    query = rates("'M' as sex, 'period' as basis", ages=(58, 70), years=years)
    return f"""
        select sex, basis, x::integer as issue_age, age, year,
            if(q = 1, 1, q * least(0.5 + 0.2 * (age - x), 1)) as q
        from ({query}), generate_series(58, 70) as t(x)
        where age >= x and {issue_ages}
    """


SELECT_TABLES = {
    "undated": f"select * exclude (year) from ({select_table()})",
    "some_lines": f"select * exclude (year) from ({select_table(issue_ages='x in (58, 60)')})",
    "short_lines": f"select * exclude (year) from ({select_table()}) where age < issue_age + 9",
    "dated": select_table("(2020, 2022)"),
}


@pytest.fixture(scope="module")
def select_folder(tmp_path_factory):
    return publish_tables(tmp_path_factory.mktemp("select"), **SELECT_TABLES)


@pytest.mark.parametrize(
    ("name", "form"),
    [(name, form) for name in SELECT_TABLES for form in ("t.csv", "t.xlsx", "t.xml")]
    + [
        ("undated", "t.parquet"),
        ("dated", "t.xlsx --by duration"),
        ("dated", "t.xml --by duration"),
    ],
)
def test_select_table_reads_back_to_the_same_lines(select_folder, tmp_path, name, form):
    read, _ = table(exported(select_folder, name, form, tmp_path))
    assert_same_rates(read, SELECT_TABLES[name], exact=True)
    assert all(isinstance(row["issue_age"], int) for row in read)


def test_select_table_is_printed_with_its_ultimate_column(select_folder, tmp_path):
    sheet = openpyxl.load_workbook(exported(select_folder, "undated", "t.xlsx", tmp_path))["M"]
    header, first = list(sheet.values)[4:6]
    assert header == ("q by issue age and duration", 0, 1, 2, "ultimate", "attained age")
    line = duckdb.sql(
        f"select q from ({SELECT_TABLES['undated']}) where issue_age = 58 order by age"
    )
    assert first == (58, *(q for (q,) in line.fetchall()[:4]), 61)


def test_select_table_in_xtbml_is_laid_out_as_the_collection(select_folder, tmp_path):
    from pymort import MortXML

    written = MortXML(exported(select_folder, "undated", "t.xml", tmp_path).read_text())
    select, ultimate = (part.Values["vals"] for part in written.Tables)
    assert select[60, 2] == pytest.approx(0.7 * ultimate[61])
