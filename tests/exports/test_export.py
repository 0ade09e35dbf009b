"""What `qxdb export` writes, as other programs see it, and what it refuses."""

import json
import math
import zipfile
from datetime import datetime

import duckdb
import openpyxl
import pyarrow.parquet as pq
import pytest
from pymort import MortXML
from support import command
from support.serving import SHA256, publish_tables, qxdb, rates

from qxdb.exports import workbook

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # pymort's use of pandas

SMALL = """
    select sex, 'period' as basis, age, year, q::double as q
    from (values (60, 2020, 0.1), (61, 2020, 0.5), (62, 2020, 1),
        (60, 2021, 0.2), (61, 2021, 0.25), (62, 2021, 1)) as t(age, year, q),
        (values ('F'), ('M')) as s(sex)
"""
FORMULAS = ["=HYPERLINK(A1)", "+1+1", "-1+1", "@SUM(A1)", "#N/A"]
TITLES = ["a/b", "a?b", "A B", "history", "provenance", "'q'", "😀" * 20, "x" * 40, "x" * 41]


def by_product(values):
    return f"""select *, unnest({values!r}) as product
        from (select 60 as age, 0.5::double as q)""".replace("\"'q'\"", "'''q'''")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = publish_tables(tmp_path_factory.mktemp("study"), small=rates())
    return publish_tables(
        folder,
        small=SMALL,
        formulas=by_product(FORMULAS),
        titles=by_product(TITLES),
        controls="select 'a' || chr(1) || '<b>&' as product, 60 as age, 0.5 as q",
        forces="select 60 as age, 5.0 as width, 0.02 as mu, 3.5 as e_curtate",
        gap=f"from ({SMALL}) where age <> 61",
        early_end=f"select * replace (if(age = 60, 1, q) as q) from ({SMALL})",
        twice=f"{SMALL} union all {SMALL}",
        triangles=f"select *, year - age - 1 as cohort from ({SMALL})",
        draws="select range as draw, 60 as age, 0.5 as q from range(501)",
        long="select range as n from range(1048576)",
        wordy="select repeat('x', 40000) as remark",
        kinds="""select 'inf'::double as a, 'nan'::double as b, 0.1::double + 0.2::double as c,
            9007199254740993 as d, date '2023-12-31' as e, date '1850-01-01' as f, true as g,
            null::integer as h, 1.25 as i""",
    )


@pytest.fixture
def export(folder, tmp_path):
    def run(name, file, *options, fails=False):
        output = tmp_path / file
        said = qxdb("export", name, "--study", folder, "-o", output, *options, fails=fails)
        assert list(tmp_path.glob("*.tmp")) == []
        return said if fails else output

    return run


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_a_workbook_has_a_sheet_per_sex_with_ages_down_and_years_across(export):
    book = sheets(export("small", "t.xlsx"))
    assert list(book) == ["F", "M", "Provenance"]
    assert book["M"][:2] == [("small, version 2", None, None), ("sex:", "M", None)]
    assert book["M"][4:] == [
        ("q by age and year", 2020, 2021),
        (60, 0.1, 0.2),
        (61, 0.5, 0.25),
        (62, 1, 1),
    ]


def test_a_generation_s_survivors_start_at_its_own_first_age(export):
    book = sheets(export("small", "t.xlsx", "--by", "generation", "--values", "survivors"))
    assert book["F"][4:] == [
        ("survivors by age and generation", 1958, 1959, 1960, 1961),
        (60, None, None, 100_000, 100_000),
        (61, None, 100_000, 90_000, 80_000),
        (62, 100_000, 50_000, 67_500, None),
        (63, 0, 0, None, None),
    ]


def test_every_form_but_csv_says_where_it_came_from(export, folder):
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        query = "select content_hash from versions where table_name = 'small' and version = 1"
        [(content,)] = connection.execute(query).fetchall()
    sheet = sheets(export("small", "t.xlsx", "--version", "1"))["Provenance"]
    assert {
        ("Version", "1", None),
        ("Content hash", content, None),
        ("reference", "national.csv", SHA256),
        ("end", "2020-12-31", None),
    } <= set(sheet)
    stored = pq.read_schema(export("small", "t.parquet", "--version", "1")).metadata[b"qxdb"]
    assert json.loads(stored)["content_hash"] == content
    about = MortXML(export("small", "t.xml", "--version", "1").read_text()).ContentClassification
    assert content in about.TableReference
    assert SHA256 in about.Comments


def test_an_old_version_has_its_own_columns_and_rows(export):
    old = pq.read_table(export("SMALL", "t.parquet", "--version", "1"))
    assert old.equals(duckdb.sql(f"from ({rates()}) order by all").to_arrow_table())
    assert "mu" not in pq.read_table(export("small", "t.parquet")).column_names


def test_a_label_chooses_the_version_and_is_in_its_provenance(tmp_path):
    qxdb("label", "year_end_2026", "--study", publish_tables(tmp_path, small=SMALL))
    publish_tables(tmp_path, small=rates())
    file = tmp_path / "t.xlsx"
    qxdb("export", "small", "--study", tmp_path, "--version", "year_end_2026", "-o", file)
    book = sheets(file)
    assert book["F"][5] == (60, 0.1, 0.2)
    assert ("Labels", "year_end_2026", None) in book["Provenance"]


def test_the_export_of_a_table_that_is_not_current_says_so(tmp_path):
    publish_tables(publish_tables(tmp_path, small=SMALL), other=SMALL)
    said = qxdb("export", "small", "--study", tmp_path, "-o", tmp_path / "t.csv")
    assert "small is not current: the study no longer publishes this model" in said


def test_pymort_reads_the_xtbml(export):
    women, men = MortXML(export("small", "t.xml").read_text()).Tables
    assert '"sex": "M"' in men.MetaData.TableDescription
    axes = [(a.AxisName, a.MinScaleValue, a.MaxScaleValue) for a in women.MetaData.AxisDefs]
    assert axes == [("Age", 60, 62), ("Year", 2020, 2021)]
    assert women.Values["vals"].to_dict() == {
        (60, 2020): 0.1, (61, 2020): 0.5, (62, 2020): 1,
        (60, 2021): 0.2, (61, 2021): 0.25, (62, 2021): 1,
    }  # fmt: skip


def test_keep_exports_only_some_rows(export):
    file = export("small", "t.csv", "--keep", "sex=M", "--keep", "age=60", "--keep", "year=2021")
    assert file.read_text() == "sex,basis,age,year,q\nM,period,60,2021,0.2\n"


def test_q_of_a_force_is_over_the_whole_age_group(export):
    ages, q = sheets(export("forces", "t.xlsx"))["forces"][-1]
    assert (ages, q) == ("60-64", pytest.approx(1 - math.exp(-0.1)))


@pytest.mark.parametrize("options", [[], ["--plain"]])
def test_no_text_becomes_a_formula_in_a_workbook(export, options):
    file = export("formulas", "t.xlsx", *options)
    cells = [cell for sheet in openpyxl.load_workbook(file) for row in sheet for cell in row]
    kinds = {cell.value: cell.data_type for cell in cells if cell.value in FORMULAS}
    assert kinds == dict.fromkeys(FORMULAS, "s")
    with zipfile.ZipFile(file) as package:
        assert not any(b"<f>" in package.read(name) for name in package.namelist())


def test_no_text_becomes_a_formula_in_csv(export):
    products = [line.split(",")[2] for line in export("formulas", "t.csv").read_text().split()[1:]]
    assert products == ["#N/A", "'+1+1", "'-1+1", "'=HYPERLINK(A1)", "'@SUM(A1)"]


def test_sheet_names_are_those_that_excel_allows(export):
    assert list(sheets(export("titles", "t.xlsx"))) == [
        *("q", "A B", "a b (2)", "a b (3)", "history (2)", "provenance (2)"),
        *("x" * 31, "x" * 27 + " (2)", "😀" * 15, "Provenance"),
    ]


def test_markup_and_control_characters_leave_the_xml_well_formed(export):
    [only] = MortXML(export("controls", "t.xml").read_text()).Tables
    assert json.loads(only.MetaData.TableDescription.split("for ")[1])["product"] == "a\x01<b>&"
    assert ("product:", "a\ufffd<b>&") in sheets(export("controls", "t.xlsx"))["controls"]


def test_what_excel_cannot_hold_as_a_number_or_a_date_is_text(export):
    assert sheets(export("kinds", "t.xlsx"))["kinds"][1] == (
        *("inf", "nan", 0.30000000000000004, "9007199254740993"),
        *(datetime(2023, 12, 31), "1850-01-01", True, None, 1.25),
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent t.csv", "has no absent"),
        ("small t.csv --version 9", "version 9 of small"),
        ("small t.xls", "an export is a .parquet"),
        ("small nowhere/t.xlsx", "there is no folder"),
        ("small t.csv --by year", "--by and --values are for grids"),
        ("small t.csv --keep sex=W", 'only values such as "F", "M"'),
        ("small t.csv --keep gender=F", 'no column "gender"'),
        ("kinds t.xml", "kinds is not rates"),
        ("forces t.xml", "groups of ages or years, which XTbML cannot show"),
        ("forces t.xlsx --by year", "by age alone"),
        ("gap t.xlsx --values survivors", "year 2020: the rates have a gap after age 60"),
        ("early_end t.xlsx --values survivors", "nobody survives age 60"),
        ("twice t.xlsx", "two rows for one cell"),
        ("triangles t.xlsx", "Lexis triangles"),
        ("draws t.xlsx", "501 tables, by draw"),
        ("long t.xlsx", "past the limit of 1,048,575"),
        ("wordy t.xlsx", "limit of 32,767"),
    ],
)
def test_what_a_form_cannot_hold_is_refused_and_leaves_no_file(
    export, tmp_path, arguments, message
):
    assert message in export(*arguments.split(), fails=True)
    assert list(tmp_path.iterdir()) == []


def test_a_failed_export_leaves_the_earlier_file(export, monkeypatch):
    def fill_the_disk(file, *_):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    file = export("small", "t.xlsx")
    before = file.read_bytes()
    monkeypatch.setattr(workbook, "write_grids", fill_the_disk)
    assert "t.xlsx cannot be written: No space left" in export("small", "t.xlsx", fails=True)
    assert file.read_bytes() == before


def test_an_export_never_replaces_an_input_or_the_warehouse_nor_joins_the_inputs(tmp_path):
    publish_tables(tmp_path, small=SMALL)
    (tmp_path / "study.yml").write_text("policies: ['**/lives*.csv']")
    (tmp_path / "national.csv").write_text("kept")
    (tmp_path / "link.parquet").symlink_to("warehouse.duckdb")
    for name, problem in (
        ("national.csv", "among the study's inputs"),
        ("lives_table.csv", "among the study's inputs"),
        ("link.parquet", "is the warehouse"),
    ):
        assert problem in qxdb(
            "export", "small", "--study", tmp_path, "-o", tmp_path / name, fails=True
        )
    assert (tmp_path / "national.csv").read_text() == "kept"
    assert "12 rows" in qxdb("export", "small", "--study", tmp_path, "-o", tmp_path / "table.csv")


def test_workbook_opens_on_rates_and_names_the_methods(built_study, tmp_path):
    def exported(*options):
        output = tmp_path / "table.xlsx"
        command("qxdb", "export", "mortality_table", "-o", output, *options, cwd=built_study.folder)
        return openpyxl.load_workbook(output)

    assert exported()["F"].sheet_view.pane.topLeftCell == "B6"
    book = exported("--by", "generation", "--keep", "sex=F")
    view = book["F"].sheet_view
    corner = book["F"][view.pane.topLeftCell]
    assert book["F"]["B6"].value is None
    assert (view.pane.xSplit, view.pane.ySplit) == (1, 5)
    assert view.selection[-1].activeCell == corner.coordinate
    assert all(corner.offset(down, right).value for down in range(20) for right in range(10))

    rows = {row[:2]: row[2] for row in book["Provenance"].values}
    options = rows["close_denuit_goderniaux", "Closed at old ages by Denuit-Goderniaux"]
    assert "last_age = 130" in options
    [(junction,)] = built_study.rows(
        "select value from lineage.parameters where table_name = 'mortality_table' "
        "and parameter = 'replace_from' and (key->>'sex') = 'F'"
    )
    assert rows["close_denuit_goderniaux", "sex F: replace_from"] == f"{junction:g}"
    assert ("close_denuit_goderniaux", "sex M: replace_from") not in rows


ODD_DATES = ["-infinity", "0044-03-15 (BC)", "2020-02-29", "12345-01-01", "infinity"]


def test_dates_that_no_spreadsheet_has_are_exported_as_text(tmp_path):
    days = f"select day, day::timestamp as moment from (select unnest({ODD_DATES})::date as day)"
    folder = publish_tables(tmp_path / "study", days=f"{days} union all select null, null")
    for suffix in ("xlsx", "csv", "parquet"):
        qxdb("export", "days", "--study", folder, "--output", tmp_path / f"days.{suffix}")
    _, *rows = openpyxl.load_workbook(tmp_path / "days.xlsx")["days"].values
    assert [row[0] for row in rows[:5]] == [*ODD_DATES[:2], datetime(2020, 2, 29), *ODD_DATES[3:]]
    assert [row[1] for row in rows[2:5]] == [
        datetime(2020, 2, 29),
        "12345-01-01 00:00:00",
        "infinity",
    ]
    lines = (tmp_path / "days.csv").read_text().splitlines()[1:6]
    assert [line.split(",")[0].lstrip("'") for line in lines] == ODD_DATES
    read = duckdb.read_parquet(str(tmp_path / "days.parquet")).project("day::varchar")
    assert [day for (day,) in read.fetchall()] == [*ODD_DATES, None]
