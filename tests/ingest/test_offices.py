"""Files that are found by their numbers, or described by a layout. All figures are synthetic."""

import math
import zipfile
from functools import cache

import openpyxl
import pytest
from support.readers import table

import qxdb
from qxdb.ingest.errors import IngestError, Question
from qxdb.ingest.tables.series import Notes
from qxdb.study.folder import Study
from qxdb.study.settings_file import parse_yaml

AGES, YEARS = range(96), (2018, 2019)
NEW = {"table_reading": 2}


@cache
def life(sex, year=2019):
    """Each function of a life table, by age."""
    level = {"M": 1.3, "F": 0.8}[sex] * 0.97 ** (year - 2019)
    q = [round(level * (0.0004 + 0.009 * 1.11 ** (x - 65)), 7) for x in AGES]
    alive = [1e5 * math.prod(1 - own for own in q[:x]) for x in AGES]
    lived = [alive[x] * (1 - q[x] / 2) for x in AGES]
    people = [round(9e5 * math.exp(-((x / 80) ** 5))) for x in AGES]
    m = [round(own / (1 - own / 2), 7) for own in q]
    return {
        "q": q,
        "m": m,
        "1000q": [round(1000 * own, 4) for own in q],
        "1e5m": [round(1e5 * own, 1) for own in m],
        "l": [round(own) for own in alive],
        "d": [round(alive[x] * q[x]) for x in AGES],
        "L": [round(own) for own in lived],
        "e": [round(sum(lived[x:]) / alive[x], 2) for x in AGES],
        "P": people,
        "D": [round(people[x] * m[x]) for x in AGES],
    }


def rows(names, sexes="MF", year=2019, age="{}", ages=AGES):
    return [[age.format(x), *(life(s, year)[n][x] for s in sexes for n in names)] for x in ages]


def saved(path, lines):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, own in (lines if isinstance(lines, dict) else {"Table": lines}).items():
            sheet = book.create_sheet(title)
            for line in own:
                sheet.append(line)
        book.save(path)
    else:
        cells = (
            [str(c).replace(".", ",") if isinstance(c, float) else c for c in r] for r in lines
        )
        path.write_text("".join(";".join(map(str, line)) + "\n" for line in cells), "utf-8")
    return path


def rates(found, measure="q"):
    return {(row["sex"], row.get("year"), row["age"]): row[measure] for row in found}


def truth(sexes="MF", years=(2019,), name="q"):
    cells = {(s, t, x): life(s, t or 2019)[name][x] for s in sexes for t in years for x in AGES}
    return pytest.approx(cells, rel=1e-6)


SPANISH = {"Riesgo de muerte": "1000q", "Supervivientes": "l", "Esperanza de vida": "e"}
LAYOUTS = {
    "a row for each function": lambda: [
        ["Sexo", "Edad", "Funciones", "Periodo", "Total"],
        *(
            [code, f"{x} años", name, year, life(sex, year)[own][x]]
            for sex, code in (("M", "H"), ("F", "M"))
            for x in AGES
            for name, own in SPANISH.items()
            for year in YEARS
        ),
    ],
    "years as headings, and columns of flags": lambda: [
        ["", "männlich", "", "", "weiblich"],
        ["", *["Wahrsch. [q(x)]", "", "Überlebende"] * 2],
        *(
            line
            for year in YEARS
            for line in [
                [year],
                *(
                    [x, a, "e", b, c, "e", d]
                    for x, a, b, c, d in rows("ql", "MF", year, "{} Jahre")
                ),
            ]
        ),
        ["© Amt, 2025"],
    ],
    "a pivot table": lambda: [
        ["Sterftekansen per jaar"],
        ["Geslacht", "Leeftijd", 2018, "2019*"],
        *(
            [name * (x == 0), f"{x} jaar", *(life(sex, year)["q"][x] for year in YEARS)]
            for sex, name in (("M", "Mannen"), ("F", "Vrouwen"))
            for x in AGES
        ),
    ],
    "pages, each under its header": lambda: [
        line
        for year in YEARS
        for ages in (AGES[:50], AGES[50:])
        for sex, name in (("M", "Homens"), ("F", "Mulheres"))
        for line in [
            [f"Tábua de mortalidade - {name} - {year}"],
            ["Idades", "Q (X, N)", "Óbitos", "l (X)", "L (X, N)", "E(X)"],
            *rows(["1000q", *"dlLe"], sex, year, ages=ages),
            ["Fonte: sintética, 2024"],
        ]
    ],
    "ages across": lambda: [
        ["Probabilità di morte"],
        ["Sesso", "Anno", *(f"{x} anni" for x in AGES)],
        *(
            [name, year, *life(sex, year)["1000q"]]
            for sex, name in (("M", "Maschi"), ("F", "Femmine"))
            for year in YEARS
        ),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_life_table_is_read_in_any_language_and_again_by_its_layout(tmp_path, layout, suffix):
    path, notes = saved(tmp_path / f"file{suffix}", LAYOUTS[layout]()), Notes()
    assert rates(table(path, notes=notes)[0]) == truth(years=YEARS)
    assert rates(table(path, layout=notes.layouts)[0]) == truth(years=YEARS)


def test_numbers_alone_give_the_column_and_its_unit_and_the_sex_is_asked(tmp_path):
    path = saved(tmp_path / "bare.csv", rows(["e", "L", "l", "d", "1000q"], "F"))
    with pytest.raises(Question, match="nothing says its sex"):
        table(path)
    found, notes = table(path, sex="F")
    assert rates(found) == truth("F", [None])
    assert "Read as q per 1,000: column F, confirmed by column D." in notes


def test_sheets_are_years_and_an_index_is_listed(tmp_path):
    header = [["", "Sexe masculin", "", "Sexe féminin"], ["Âge", *["S(x)", "Q(x, x+1)"] * 2]]
    sheets = {str(t): [["Table"], *header, *rows(["l", "1000q"], year=t)] for t in YEARS}
    path = saved(tmp_path / "book.xlsx", {"Sommaire": [[1, "Hommes"], [2, "Femmes"]], **sheets})
    with pytest.raises(Question, match="calendar years or years of birth"):
        table(path)
    found, notes = table(path, axis="year")
    assert rates(found) == truth(years=YEARS) and '"Sommaire"' in notes


def test_deaths_over_population_give_the_rate_and_other_rows_are_listed(tmp_path):
    lines = [["Hombres 2019"], ["Edad", "A", "B", "C"], *rows(["P", "D", "1e5m"], "M")]
    lines[-1][1] = lines[-1][3] = "Not Applicable"
    found, notes = table(saved(tmp_path / "counts.csv", [*lines, ["No consta", "", 7, ""]]))
    assert rates(found, "deaths") == truth("M", name="D")
    assert [row["exposure"] for row in found] == [*life("M")["P"][:-1], None]
    assert 'line 99: "No consta"' in notes and '"Not Applicable"' in notes


@pytest.mark.parametrize(
    ("title", "exposure"),
    [("1 de enero", None), ("31 de diciembre", None), ("población media", life("F")["P"][60])],
)
def test_population_is_the_exposure_only_if_it_is_the_years_mean(tmp_path, title, exposure):
    lines = [["Mujeres 2019"], ["Edad", "Defunciones", f"Población, {title}"], *rows("DP", "F")]
    found = [row for row in table(saved(tmp_path / "f.csv", lines))[0] if row["age"] == 60]
    assert next(row["exposure"] for row in found if row["deaths"]) == exposure
    counted = [row["year"] for row in found if row.get("headcount")]
    assert counted == {"1 d": [2019], "31 ": [2020], "pob": []}[title[:3]]


def test_numbers_correct_a_header_for_a_new_study_and_not_for_an_old_one(tmp_path):
    header = ["Age", "Death rate", "Survivors", "Deaths", "Person years"]
    lines = [["Males, 2019"], header, *rows("qldL", "M")]
    lines[-1][3] = lines[-1][2]
    path = saved(tmp_path / "table.csv", lines)
    assert rates(table(path, **NEW)[0]) == truth("M")
    assert rates(table(path)[0], "mu") == truth("M", [None])


def test_deaths_per_thousand_people_are_rates_and_no_counts(tmp_path):
    title = ["Mortalité en 2019 (décès pour 100 000 habitants)"]
    path = saved(tmp_path / "table.csv", [title, ["Âge", "Hommes", "Femmes"], *rows(["1e5m"])])
    expected = {(sex, 2019, x): life(sex)["1e5m"][x] / 1e5 for sex in "MF" for x in AGES}
    assert rates(table(path, **NEW)[0], "mu") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([["Life table"], ["Age", "Male", "Female"], *rows("e")], "no column holds mortality"),
        ([["Life table"], ["Age", "Male", "Female"], *rows("L")], "no column holds mortality"),
        ([["Tasas por 100.000"], ["Edad", "Hombres", "Mujeres"], *rows(["1000q"])], "level"),
        ([["Ålder", "Herrar", "", "Damer"], *rows("ql")], "which sex"),
        (
            [["Edad", "qx", "lx"], *([x, q, life("F")["l"][int(x)]] for x, q in rows("q", "M"))],
            "fall",
        ),
        ([["age", "ix", "wx"], *rows("qe", "M")], "nothing says what they are"),
        ([["age", "a", "b"], [60, 0.1, 0.2]], "no header is recognised"),
    ],
)
def test_doubt_shows_the_cells_and_a_layout_that_guesses_nothing(tmp_path, lines, cause):
    with pytest.raises(IngestError, match=cause) as refusal:
        table(saved(tmp_path / "file.csv", lines), **NEW)
    message = str(refusal.value).splitlines()
    assert message[2].split()[:2] == ["A", "B"] and message[3].split()[0] == "1"
    with pytest.raises(ValueError, match=r"\?"):
        table(tmp_path / "file.csv", **parse_yaml(message[-1].strip(), ""))


def test_offered_layout_works_once_its_blanks_are_filled(tmp_path):
    path = saved(tmp_path / "file.csv", [["Ålder", "Herrar", "", "Damer"], *rows(["1000q", "l"])])
    with pytest.raises(IngestError) as refusal:
        table(path)
    line = str(refusal.value).splitlines()[-1].strip().replace(", sex: '?'", "")
    line = line.replace("?", "M", 1).replace("?", "F", 1)
    assert rates(table(path, **parse_yaml(line, ""))[0]) == truth(years=[None])


@pytest.mark.parametrize(
    "layout",
    [
        "{sheet: Two, range: B3:E98, year: 2019, per: 1000, columns: {B: age, C: q M, E: q F}}",
        "{sheet: Two, range: B3:E, columns: {B: age, C: {measure: q, sex: M, year: 2019,"
        " per: 1000}, E: [q, F, 2019, per 1000]}}",
        "{sheet: Two, year: 2019, rows: {2: sex}, codes: {a: M, b: F},"
        " columns: {B: age, C: q per 1000, E: q per 1000}}",
    ],
)
def test_layout_needs_no_header(tmp_path, layout):
    lines = [["x"], ["", "", "a", "", "b"], *(["", *row] for row in rows(["1000q", "e"]))]
    path = saved(tmp_path / "book.xlsx", {"One": rows("q"), "Two": lines})
    assert rates(table(path, **parse_yaml(f"layout: {layout}", ""))[0]) == truth()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["6O", 0.01, 9e4], "gap after age 59"),
        ([60, "0,O1", 9e4], 'cell B63: "0,O1" cannot be read'),
        ([60, "#DIV/0!", 9e4], "cell B63"),
        ([60], "line 63: there are 1 fields"),
    ],
)
def test_damaged_row_is_an_error(tmp_path, row, cause):
    lines = [["Maschi"], ["Età", "Probabilità di morte", "Sopravviventi"], *rows("ql", "M")]
    lines[62] = row
    with pytest.raises(IngestError, match=cause):
        table(saved(tmp_path / "file.csv", lines))


def test_unreadable_first_age_is_an_error_though_it_leaves_no_gap(tmp_path):
    lines = [["Maschi"], ["Età", "Probabilità di morte", "Sopravviventi"], *rows("ql", "M")]
    lines[2][0] = "neonati"
    with pytest.raises(IngestError, match='cell A3: "neonati"'):
        table(saved(tmp_path / "file.csv", lines))


def test_strict_open_xml_workbook_is_read(tmp_path):
    usual = saved(tmp_path / "usual.xlsx", [["age", "Males", "Females"], *rows("q")])
    with zipfile.ZipFile(usual) as old, zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for part in ("spreadsheetml", "officeDocument"):
                usual_space = f"schemas.openxmlformats.org/{part}/2006"
                text = text.replace(usual_space, f"purl.oclc.org/ooxml/{part}")
            new.writestr(name, text)
    assert rates(table(tmp_path / "strict.xlsx")[0]) == truth(years=[None])


def test_init_records_the_layout_and_a_changed_file_is_not_read_by_it(tmp_path):
    lines = [["Maschi, anno 2019"], ["Età", "A", "B"], *rows(["l", "1000q"], "M")]
    path, folder = saved(tmp_path / "tavola.csv", lines), tmp_path / "study"
    qxdb.init(folder, reference=path)
    text = (folder / "study.yml").read_text("utf-8")
    assert "columns: {A: age, C: q per 1000}, sex: M, year: '2019'" in text
    (folder / "study.yml").write_text(text.replace("sex: M", "sex: F"), "utf-8")
    assert set(Study(folder).reference(Notes()).rates["sex"].to_pylist()) == {"F"}
    saved(path, [["Maschi, anno 2020"], *lines[1:]])
    with pytest.raises(IngestError, match="changed since init"):
        Study(folder).reference(Notes())
