"""Tables laid out as offices and actuaries publish them. All the figures here are synthetic."""

import math

import openpyxl
import pytest
from support.readers import columns, sources, table

from qxdb.ingest.errors import IngestError, Question
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes
from qxdb.study.settings_file import parse_yaml

AGES = range(55, 96)


def q(age, level=1):
    return round(level * 0.01 * 1.09 ** (age - 65), 8)


def alive(age, level=1):
    return round(1e5 * math.prod(1 - q(x, level) for x in range(AGES[0], age)), 4)


def rows(*cells):
    """A line per age. A number is the level of a column of q, and `x` is the age."""

    def cell(kind, age):
        if callable(kind):
            return kind(age)
        return age if kind == "x" else kind if isinstance(kind, str) else q(age, kind)

    return [",".join(str(cell(kind, age)) for kind in cells) for age in AGES]


def trend(age):
    return round(0.03 - age / 4000, 5)


def levels(found, *keys):
    """The level of q at 65, by those keys."""
    at_65 = [row for row in found if row["age"] == 65]
    by_key = {tuple(row.get(key) for key in keys): round(100 * row["q"], 4) for row in at_65}
    assert len(by_key) == len(at_65)
    return by_key


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append([cell or None for cell in line.split(",")])
    book.save(path)
    return path


SEVERAL = {
    "groups over the sexes": (
        [
            "Tables",
            "",
            ",Basic,,Loaded,",
            "Age,Males,Females,Males,Females",
            *rows("x", 1, 2, 3, 4),
        ],
        {("Basic", "M"): 1, ("Basic", "F"): 2, ("Loaded", "M"): 3, ("Loaded", "F"): 4},
    ),
    "sexes under the header": (
        ["age (ANB),Basic,,Loaded,", ",Male,Female*,Male,Female*", *rows("x", 1, 2, 3, 4)],
        {("Basic", "M"): 1, ("Basic", "F"): 2, ("Loaded", "M"): 3, ("Loaded", "F"): 4},
    ),
    "four rows, each label repeated": (
        [
            ",Selekt,Selekt,Aggregat,Aggregat",
            ",qx(1999),qx(1999),qx(1999),qx(1999)",
            ",1. Ordnung,1. Ordnung,2. Ordnung,2. Ordnung",
            "Alter,Männer,Frauen,Männer,Frauen",
            *rows("x", 1, 2, 3, 4),
        ],
        {
            ("Selekt, 1. Ordnung", "M"): 1,
            ("Selekt, 1. Ordnung", "F"): 2,
            ("Aggregat, 2. Ordnung", "M"): 3,
            ("Aggregat, 2. Ordnung", "F"): 4,
        },
    ),
    "labels centred over their groups": (
        [",,Males,,,Females,", "age,qx,lx,ex,qx,lx,ex", *rows("x", 1, alive, "9", 2, alive, "9")],
        {(None, "M"): 1, (None, "F"): 2},
    ),
    "labels over the last of their groups": (
        [",,Basic,,Loaded", "age,qx,qy,qx,qy", *rows("x", 1, 2, 3, 4)],
        {("Basic", "M"): 1, ("Basic", "F"): 2, ("Loaded", "M"): 3, ("Loaded", "F"): 4},
    ),
    "groups that are not alike": (
        [",,Loaded,,Scale,", "age,qy,qx,qy,Gx,Gy", *rows("x", 2, 3, 4, trend, trend)],
        {("qx", "F"): 2, ("Loaded", "M"): 3, ("Loaded", "F"): 4},
    ),
    "scales between the tables": (
        [
            ",GAR Male,,GAR Female,,Basic,",
            "Age,qx1994,AAx,qy1994,AAy,Male,Female",
            *rows("x", 1, trend, 2, trend, 3, 4),
        ],
        {("GAR, 1994", "M"): 1, ("GAR, 1994", "F"): 2, ("Basic", "M"): 3, ("Basic", "F"): 4},
    ),
    "a scale with no name of its own": (
        ["1971", ",1971 T,,Projection Scale B", "Age,Males,Females,", *rows("x", 1, 2, trend)],
        {(None, "M"): 1, (None, "F"): 2},
    ),
    "x for men and y for women": (
        ["age,qx1965,qx1965G,qy1965,qy1965G,qu1972", *rows("x", 1, 2, 3, 4, 5)],
        {
            ("1965", "M"): 1,
            ("1965G", "M"): 2,
            ("1965", "F"): 3,
            ("1965G", "F"): 4,
            ("1972", "T"): 5,
        },
    ),
    "one letter for the sex": (
        ["Alter,ROM 85,ROF 85,ROM G1950,ROF G1950", *rows("x", 1, 2, 3, 4)],
        {("RO 85", "M"): 1, ("RO 85", "F"): 2, ("RO G1950", "M"): 3, ("RO G1950", "F"): 4},
    ),
    "trends and factors": (
        [
            "Generationentafeln",
            ",Männer,,,Frauen,,",
            "age,qx1991,trendM long,factorM,qy1991,trendF long,factorF",
            *rows("x", 1, trend, lambda x: x / 100, 2, trend, lambda x: x / 100),
        ],
        {(None, "M"): 1, (None, "F"): 2},
    ),
    "unnamed ages, and slopes called M and F": (
        ["Bevölkerungsprognose", ",q M 2014,M,q F 2014,F", *rows("x", 1, "-0.02", 2, "-0.02")],
        {(None, "M"): 1, (None, "F"): 2},
    ),
    "a block for each sex": (
        [
            "T Männer,,,,T Frauen,,,",
            "Alter,L_x^M,q_x,q_x^a,Alter,L_y^M,q_y,q_y^a",
            *rows("x", lambda x: 4000 - x, 1, 2, "x", lambda x: 4000 - x, 3, 4),
        ],
        {("T", "M"): 1, ("a", "M"): 2, ("T", "F"): 3, ("a", "F"): 4},
    ),
    "a block with unnamed ages": (
        ["R,,,R 2. Ordnung,,", "", "age,qx,qy,,qx.2Ord,qy.2Ord", *rows("x", 1, 2, "x", 3, 4)],
        {("R", "M"): 1, ("R", "F"): 2, ("2Ord", "M"): 3, ("2Ord", "F"): 4},
    ),
    "a worked example and its annuities": (
        [
            "R,,,YOB:,1935,Interest:,,4%,",
            ",qbar_x^B (2000),,,Sterblichkeiten,,,sof.beg.LR,",
            "x,Basis M,Basis F,Age,qx,qy,Alter,äx,äy",
            *rows("x", 1, 2, "x", 3, 4, "x", lambda x: 30 - x / 4, lambda x: 31 - x / 4),
        ],
        None,
    ),
    "ages that differ between the blocks": (
        [
            "Males,,,Females,",
            "age,qx,,age,qx",
            *rows("x", 1, "", lambda x: x + 1, lambda x: q(x + 1, 2)),
        ],
        {(None, "M"): 1, (None, "F"): 2},
    ),
    "ages at the right of each block": (
        ["Males,,,Females,", "qx,age,,qx,age", *rows(1, "x", "", 2, "x")],
        {(None, "M"): 1, (None, "F"): 2},
    ),
    "one below another": (
        ["Life table", "Males", "age,qx", *rows("x", 1), "", "Females", "age,qx", *rows("x", 2)],
        {(None, "M"): 1, (None, "F"): 2},
    ),
    "under one header": (
        ["age,qx", "Smokers", *rows("x", 2), "Others", *rows("x", 1)],
        {("Smokers", "T"): 2, ("Others", "T"): 1},
    ),
    "a total that is not of both sexes": (
        ["Men", ",Total,,Smokers,", "age,qx,lx,qx,lx", *rows("x", 1, alive, 2, alive)],
        {("Total", "M"): 1, ("Smokers", "M"): 2},
    ),
    "survivors printed in two halves": (
        ["age,lx,age,lx", *(f"{x},{alive(x)},{x + 11},{alive(x + 11)}" for x in range(55, 66))],
        {(None, "T"): 1},
    ),
    "a unit over one group": (
        [",Basic (per 1000),,Loaded,", "Age,Men,Women,Men,Women", *rows("x", 1000, 2000, 3, 4)],
        {
            ("Basic (per 1000)", "M"): 1,
            ("Basic (per 1000)", "F"): 2,
            ("Loaded", "M"): 3,
            ("Loaded", "F"): 4,
        },
    ),
    "words over the symbols": (
        [
            "Sterbetafel 2020/2022 weiblich",
            "Vollendetes Alter,Sterbe-,Überlebens-,Überlebende",
            ",wahrscheinlichkeit,,im Alter x",
            ",qx,px,lx",
            *rows("x", 2, lambda x: 1 - q(x, 2), alive),
        ],
        {(None, "F"): 2},
    ),
    "a measure under each sex": (
        [
            "Exact age,Male,,,Female,,",
            ",Death probability a,Number of lives b,Life expectancy" * 2,
            *rows("x", 1, alive, lambda x: 99 - x, 2, alive, lambda x: 99 - x),
        ],
        {(None, "M"): 1, (None, "F"): 2},
    ),
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_each_table_of_a_sheet_has_its_name_and_sex(file, tmp_path, layout):
    lines, expected = SEVERAL[layout]
    for path in (file(*lines), workbook(tmp_path / "book.xlsx", Sheet1=lines)):
        found = levels(table(path)[0], "table_name", "sex")
        if expected is None:
            assert sorted((level, sex) for (_, sex), level in found.items()) == [
                *zip((1, 2, 3, 4), "MFMF", strict=True)
            ]
        else:
            assert found == expected


@pytest.mark.parametrize(
    "header",
    [
        ["Period tables", ",2019,,2020,", "Age,Male,Female,Male,Female"],
        ["Period tables", "Age,2019,,2020,", ",Male,Female,Male,Female"],
        ["Period tables", "Age,qx2019,qy2019,qx2020,qy2020"],
        ["Period tables", "Age,Men 2019,Women 2019,Men 2020,Women 2020"],
    ],
)
def test_years_in_the_labels_are_an_axis(file, header):
    assert levels(table(file(*header, *rows("x", 1, 2, 3, 4)))[0], "table_name", "year", "sex") == {
        (None, 2019, "M"): 1,
        (None, 2019, "F"): 2,
        (None, 2020, "M"): 3,
        (None, 2020, "F"): 4,
    }


@pytest.mark.parametrize(
    "lines",
    [
        [",Males,,Females,", "Age,2019,2020,2019,2020", *rows("x", 1, 2, 3, 4)],
        [",Males,,Females,", ",2019,2020,2019,2020", *rows("x", 1, 2, 3, 4)],
        ["Age,Males,,Females,", ",2019,2020,2019,2020", *rows("x", 1, 2, 3, 4)],
        ["Males,,,,Females,,", "Age,2019,2020,,Age,2019,2020", *rows("x", 1, 2, "", "x", 3, 4)],
        ["Males", "Age,2019,2020", *rows("x", 1, 2), "Females", "Age,2019,2020", *rows("x", 3, 4)],
        ["Males", ",2019,2020", *rows("x", 1, 2), "Females", ",2019,2020", *rows("x", 3, 4)],
    ],
)
def test_a_matrix_for_each_sex(file, lines):
    found = levels(table(file(*lines), axis="year")[0], "sex", "year")
    assert found == {("M", 2019): 1, ("M", 2020): 2, ("F", 2019): 3, ("F", 2020): 4}


def test_survivors_named_by_generation_give_its_rates(file):
    path = file("x,lx1950,lx1951", *rows("x", alive, lambda x: alive(x, 2)))
    assert levels(table(path, axis="cohort")[0], "year") == {(2015,): 1, (2016,): 2}


def test_period_may_end_in_two_digits_and_in_the_next_century(file):
    found = table(file("x,1868/71,1899/02,1909/1912", *rows("x", 3, 2, 1)))[0]
    assert levels(found, "year", "last_year") == {(1868, 1871): 3, (1899, 1902): 2, (1909, 1912): 1}


@pytest.mark.parametrize("corner", ['"",', ""])
def test_r_matrix_has_a_blank_corner_or_none(file, corner):
    path = file(f'{corner}"2000","2001","2002"', *rows("x", 1, 2, 3), name="Population.csv")
    assert levels(table(path, axis="year")[0], "year") == {(2000,): 1, (2001,): 2, (2002,): 3}


def test_sheet_per_period_is_dated_by_its_name_and_a_stray_sum_is_left(tmp_path):
    def sheet(level, more=""):
        lines = rows("x", level, alive, "", "x", level / 2, alive, *[1, trend] * bool(more))
        return ["Life tables", "Males,,,,Females", f"age,qx,lx,,age,qx,lx{more}", *lines]

    sheets = {
        "Contents": ["Go to,1980-1982,1981-1983", "Notes"],
        "1981-1983": sheet(2, ",rate,age"),
    }
    found = table(workbook(tmp_path / "uk.xlsx", **sheets, **{"1980-1982": sheet(4)}))[0]
    assert levels(found, "table_name", "sex", "year", "last_year") == {
        (None, "M", 1980, 1982): 4,
        (None, "F", 1980, 1982): 2,
        (None, "M", 1981, 1983): 2,
        (None, "F", 1981, 1983): 1,
    }


def test_year_that_a_sheet_repeats_in_its_headings_is_still_its_year(tmp_path):
    sheets = {
        str(year): [f"Table {year} men,,Table {year} women", "age,qx,age,qx", *rows("x", n, "x", 5)]
        for n, year in enumerate((2000, 2010), 1)
    }
    found = table(workbook(tmp_path / "years.xlsx", **sheets), axis="year")[0]
    men = [row for row in found if row["sex"] == "M"]
    assert levels(men, "table_name", "year") == {(None, 2000): 1, (None, 2010): 2}


def test_sheets_that_repeat_cells_are_named_tables(tmp_path):
    path = workbook(
        tmp_path / "basis.xlsx",
        **{f"{name} {sex}": ["age,qx", *rows("x", level)] for name, sex, level in
           [("Smoker", "men", 4), ("Smoker", "women", 3), ("Other", "men", 2)]},
    )  # fmt: skip
    found = levels(table(path)[0], "table_name", "sex")
    assert found == {("Smoker", "M"): 4, ("Smoker", "F"): 3, ("Other", "M"): 2}


def test_interest_is_no_unit_and_a_commutation_column_is_no_rate(file):
    path = file(
        "Life table functions at 2.3 percent interest",
        "Year,x,q(x),D(x),M(x),N(x)",
        *rows("2018", "x", 1, alive, lambda x: alive(x) / 3, alive),
    )
    assert columns(table(path)[0], "q", "mu") == [(q(age), None) for age in AGES]
    demographic = file("age,Dx,Nx,Mx", *rows("x", "5", "500", 1))
    assert columns(table(demographic)[0], "mu") == [(q(age),) for age in AGES]


def test_scale_beside_its_table_is_read_for_each_sex(file):
    path = file(
        ",Basic,,Projection Scale,,,",
        "ANB,qx,qy,G2x,G2y,Age,qx",
        *rows("x", 1, 2, "0.015", "0.013", "x", 3),
    )
    scale = read_tables(sources([path], {}), Notes(), "scale").to_pylist()
    assert set(columns(scale, "sex", "improvement")) == {("M", 0.015), ("F", 0.013)}


def eurostat(file, name, *lines):
    header = "freq,unit,sex,age,geo\\TIME_PERIOD\t2020 \t2021 "
    return file(header, *(f"A,NR,F,{line}".replace("|", "\t") for line in lines), name=name)


def test_eurostat_deaths_join_the_mean_of_two_populations(file):
    deaths = eurostat(
        file, "estat_demo_magec.tsv", "TOTAL,AT|9 |9 p", "UNK,AT|0 |0 ", "Y1,AT|2 e|: c",
        "Y_LT1,AT|3 |4 bp", "Y_OPEN,AT|5 |6 p",
    )  # fmt: skip
    population = file(
        "DATAFLOW,LAST UPDATE,freq,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        *(
            f"ESTAT:DEMO_PJAN(1.0),01/02/24 23:00:00,A,NR,{age},F,AT,{year},{count},{flag}"
            for age, counts in {"Y_LT1": (100, 120), "Y1": (200, 220), "Y_OPEN": (50, 70)}.items()
            for year, count, flag in zip((2020, 2021), counts, ("", "p"), strict=True)
        ),
    )
    found = [row for row in table(deaths, population)[0] if row["deaths"]]
    assert columns(found, "population", "year", "age", "width", "deaths", "exposure") == [
        ("AT", 2020, 0, 1, 3, 110),
        ("AT", 2020, 1, 1, 2, 210),
        ("AT", 2020, 2, math.inf, 5, 60),
        ("AT", 2021, 0, 1, 4, None),
        ("AT", 2021, 1, math.inf, 6, None),
    ]


def test_eurostat_first_row_is_read_though_all_its_values_have_flags(file):
    path = eurostat(file, "estat_demo_magec.tsv", "Y1,AT|30 p|40 p", "Y2,AT|21 |24 p")
    assert sorted(columns(table(path)[0], "age", "deaths")) == [(1, 30), (1, 40), (2, 21), (2, 24)]


def test_eurostat_life_table_gives_its_rates_and_not_its_other_indicators(file):
    values = {"DEATHRATE": 0.011, "LIFEXP": 20.1, "PROBDEATH": 0.01, "SURVIVORS": 9e4}
    path = file(
        "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2021 \t2020 ",
        *(f"A,{name},M,Y65,AT\t{value} p\t: " for name, value in values.items()),
    )
    assert columns(table(path)[0], "year", "age", "mu", "q") == [(2021, 65, 0.011, 0.01)]


def test_eurostat_labels_read_as_its_codes(file):
    ages = {"Y_LT1": "Less than 1 year", "Y1": "1 year", "Y_OPEN": "Open-ended age class"}
    header = "STRUCTURE_ID,sex,Sex,age,Age class,geo,TIME_PERIOD,Time,OBS_VALUE,Observation value"
    lines = (f"ESTAT:DEMO_MAGEC(1.0),T,Total,{a},{b},AT,2020,,7," for a, b in ages.items())
    assert columns(table(file(header, *lines))[0], "sex", "age", "width", "deaths") == [
        ("T", 0, 1, 7),
        ("T", 1, 1, 7),
        ("T", 2, math.inf, 7),
    ]


def test_statistics_canada_names_the_measure_in_each_row(file):
    elements = {
        "Number of survivors at age x (lx)": 90000,
        "Number of deaths between age x and x+1 (dx)": 900,
        "Death probability between age x and x+1 (qx)": 0.01,
        "Margin of error of the death probability (m.e.(qx))": 0.0002,
        "Number of life years lived between age x and x+1 (Lx)": 89000,
    }
    path = file(
        "REF_DATE,GEO,DGUID,Age group,Sex,Element,UOM,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,SYMBOL",
        *(
            f"1980/1982,Canada,2016A0,{age},Both sexes,{name},Number,223,v{n},1.{n}.1,{value},,5"
            for n, age in enumerate(["1 year", "2 years", "110 years and over"])
            for name, value in elements.items()
        ),
    )
    assert columns(table(path)[0], "sex", "year", "last_year", "age", "width", "q") == [
        ("T", 1980, 1982, age, width, 0.01) for age, width in ((1, 1), (2, 1), (110, math.inf))
    ]


def test_cdc_age_groups_share_their_ends(file):
    path = file(
        '"Table 2. Life table for males: United States, 2021",,,',
        ",Probability of dying between ages x and x + 1,Number surviving to age x,Years lived",
        "Age (years),qx,lx,Lx",
        '0–1,0.005,"100,000","99,600"',
        '1–2 . . .,0.0004,"99,500","99,480"',
        '2 and over,1.000000,"99,460","7,000,000"',
        '"SOURCE: synthetic",,,',
    )
    assert columns(table(path)[0], "sex", "age", "width", "q") == [
        ("M", 0, 1, 0.005),
        ("M", 1, 1, 0.0004),
        ("M", 2, math.inf, 1),
    ]


@pytest.mark.parametrize(
    "lines",
    [
        [
            "SortOrder,LocID,ISO3_code,LocTypeName,Location,Variant,Time,MidPeriod,SexID,Sex,"
            "AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px,lx,dx,Lx",
            "1,4,ATL,Country/Area,Atlantis,Medium,2000,2000.5,2,Female,95-99,95,5,0.3,0.8,0.2,50,40,130",
            "1,4,ATL,Country/Area,Atlantis,Medium,2000,2000.5,2,Female,100+,100,-1,0.5,1,0,10,10,20",
        ],
        [
            "Female life table by region and annually for 1950-2100",
            'Index,Variant,"Region, subregion, country or area *",Location code,Type,Year,Age (x),'
            'Age interval (n),"Central death rate m(x,n)","Probability of dying q(x,n)",'
            '"Number of deaths d(x,n)","Number of person-years lived L(x,n)"',
            "1,Estimates,Regions,1828,Label/Separator,,...,...,...,...,...,...",
            "2,Estimates,Atlantis,4,Country/Area,2000,95,5,0.3,0.8,40,130",
            "3,Estimates,Atlantis,4,Country/Area,2000,100,-1,0.5,1,10,20",
        ],
    ],
    ids=["csv", "workbook"],
)
def test_un_life_table_of_2024(file, lines):
    assert columns(table(file(*lines))[0], "population", "sex", "age", "width", "mu", "q") == [
        ("Atlantis", "F", 95, 5, 0.3, 0.8),
        ("Atlantis", "F", 100, math.inf, 0.5, 1),
    ]


@pytest.mark.parametrize(
    "lines",
    [
        [",Deaths,,Exposure,", "Age,Men,Women,Men,Women", *rows("x", "6", "4", "900", "800")],
        [
            "Deaths,,,,Exposure,,",
            "Age,Men,Women,,Age,Men,Women",
            *rows("x", "6", "4", "", "x", "900", "800"),
        ],
        ["Deaths", "Age,Men,Women", *rows("x", "6", "4"), "Exposure", *rows("x", "900", "800")],
    ],
)
def test_deaths_and_exposure_of_one_sheet_are_joined(file, lines):
    found = set(columns(table(file(*lines))[0], "sex", "deaths", "exposure"))
    assert found == {("M", 6, 900), ("F", 4, 800)}


def test_counts_named_with_their_year_are_joined_by_it(file):
    header = "age,Deaths 2019,Exposure 2019,Deaths 2020,Exposure 2020"
    found = table(file(header, *rows("x", "6", "900", "7", "800")), axis="year")[0]
    assert set(columns(found, "year", "deaths", "exposure")) == {(2019, 6, 900), (2020, 7, 800)}


def test_range_of_cells_is_all_that_is_read(file):
    path = file("Scratch,,,", "age,q,age,q", *rows("x", 1, "x", 2), "total,9,total,9")
    assert columns(table(path, range="C2:D4")[0], "age", "q") == [(x, q(x, 2)) for x in (55, 56)]
    with pytest.raises(IngestError, match="empty"):
        table(path, range="X1:Y9")


LONG_NAME = "Loaded by 10%: " + "very " * 20 + '#1 {"prudent"}'
DOUBTS = {
    "could each be the age": ["age,age,q", *rows("x", lambda x: x + 1, 1)],
    "could each be the year": ["year,year,age,q", *rows("2000", "2001", "x", 1)],
    "it holds 2 tables": [f"age,Basic,{LONG_NAME}", *rows("x", 1, 2)],
    "it holds 3 tables": ["age,q,q,q", *rows("x", 1, 2, 3)],
    "one below another": ["age,qx,", *rows("x", 1, ""), "Age,qx,ex", *rows("x", 2, "9")],
    "looks like a rate per 1": ["Of 100000 born: per 100000", "age,qx", *rows("x", 1)],
    "so it is not per 1": ["age,q", *rows("x", 1000)],
    "nothing says what its values are": ["year,age,n", *rows("2000", "x", 1000)],
    "years of birth": ["age,q1950,q1951", *rows("x", 1, 2)],
    "calendar years or years of birth": ["Cohort life tables", "Year,x,qx", *rows("1950", "x", 1)],
    "the decimals or the thousands": ["age;deaths", "60;100,000", "61;99,000"],
    "look like an improvement": ["age,n", *rows("x", trend)],
    "name its encoding": b"age,q,\x81\n60,0.1,\n",
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_every_answer_works_when_pasted(file, doubt):
    path = file(DOUBTS[doubt]) if isinstance(DOUBTS[doubt], bytes) else file(*DOUBTS[doubt])
    subject = "mortality" if "holds" in doubt else None

    def read(line):
        return read_tables(sources([path], parse_yaml(line, "")), Notes(), subject)

    with pytest.raises(Question, match=doubt) as asked:
        read("")
    answers = str(asked.value).splitlines()[1:]
    results = [read(answer.strip()) for answer in answers]
    assert results and all(map(len, results))
    assert len({str(result.to_pylist()) for result in results}) == len(answers)


def test_choice_for_a_second_file_keeps_that_for_the_first(file):
    men = file("Men", "age,A,B", *rows("x", 1, 2), name="1.csv")
    women = file("Women", "age,C,D", *rows("x", 3, 4), name="2.csv")
    with pytest.raises(Question, match=r"2\.csv") as asked:
        table(men, women, keep={"table_name": "B"})
    answer = parse_yaml(str(asked.value).splitlines()[1], "")
    assert levels(table(men, women, **answer)[0], "sex") == {("M",): 2, ("F",): 3}
