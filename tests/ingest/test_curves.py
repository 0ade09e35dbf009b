"""Yield curves, from EIOPA's workbook and from sheets of terms and rates."""

from datetime import date

import openpyxl
import pytest

from qxdb.ingest.curves import read_curve
from qxdb.ingest.errors import IngestError, Question
from qxdb.ingest.options import Options, Source

EIOPA = "offices/EIOPA_RFR_20181231_Term_Structures.xlsx"


def curve(path, name=None, unit=None, **options):
    return read_curve(Source(path.name, path, Options(**options)), name, unit)


def test_eiopas_euro_curve_is_read_with_its_date(public_data):
    found = curve(public_data / EIOPA, "euro", sheet="RFR_spot_no_VA")
    assert (len(found.rates), found.day) == (150, date(2018, 12, 31))
    assert [*found.rates[:3], found.rates[-1]] == [-0.00333, -0.00275, -0.00177, 0.03582]


@pytest.mark.parametrize(
    "lines",
    [
        ("term,rate", "1,0.025", "2,0.03"),
        ("1,0.025", "2,0.03"),
        ("Curve at year end", "", "Maturité;Taux", "2 ans;3,0 %", "1 an;2,5 %", "Source: ours"),
        (",Term,Spot (%),Forward (%)", "0,1Y,2.5,2.5", "1,2Y,3,3.5"),
        ("term,spot,forward", "years,%,%", "1,2.5,2.5", "2,3,3.5"),
        ("months,rate", "0,0", "12,2.5", "24,3"),
        ("tenor,rate", "6M,2", "12M,2.5", "2Y,3", "3Y,"),
    ],
)
def test_sheet_gives_the_same_curve_however_it_is_written(file, lines):
    assert curve(file(*lines)).rates == [0.025, 0.03]


def test_unit_that_was_taken_is_said(file):
    assert "in percent, 2.500% at term 1" in curve(file("term,rate", "1,2.5", "2,3")).said
    assert "in decimals, 2.500% at term 1" in curve(file("term,rate", "1,0.025", "2,0.03")).said


@pytest.mark.parametrize(
    "lines",
    [
        ("term,rate", "1,0.12", "2,0.2"),
        ("term,rate (%)", "1,0.02", "2,0.03"),
        ("term,value", "1,0.98", "2,0.95"),
    ],
)
def test_rates_that_could_be_either_unit_are_asked_about(file, lines):
    with pytest.raises(Question, match="rates: percent"):
        curve(file(*lines))
    last = float(lines[-1].split(",")[1])
    assert curve(file(*lines), unit="percent").rates[-1] == pytest.approx(last / 100)


def test_forward_rate_is_constant_between_the_terms_that_are_given(file):
    rates = curve(file("term,rate", "2,0.01", "5,0.04")).rates
    forward = (1.04**5 / 1.01**2) ** (1 / 3)
    assert rates[:3] == pytest.approx([0.01, 0.01, (1.01**2 * forward) ** (1 / 3) - 1])
    assert len(rates) == 5


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (("term,a,b", "1,0.01,0.02", "2,0.01,0.02"), 'say which curve, of "a", "b"'),
        (("term,forward", "1,0.01", "2,0.02"), "does not read as spot rates"),
        (("term,rate", "1,0.01", "2,", "3,0.02"), "line 3: .* is not a rate"),
        (("term,rate", "1,0.01", "2,0.02", "2,0.03"), "line 4: term 2 is on line 3 too"),
        (("term,rate", "1,0.01", "2,0.02", "3O,0.03"), 'line 4: "3O" is not a term'),
        (("year,rate", "2024,0.01", "2025,0.02"), "not a term of up to 150 years"),
        (("term,rate", "1,250", "2,300"), "would be 250.00% a year"),
        (("term,rate", "1,2%", "2,0.03"), "line 3: this rate has no % sign"),
        (("a,b", "x,y"), "no yield curve is found"),
    ],
)
def test_faulty_curve_is_refused_with_its_cause(file, lines, message):
    with pytest.raises(IngestError, match=message):
        curve(file(*lines))


def test_workbook_of_two_curves_asks_for_the_sheet(tmp_path):
    book = openpyxl.Workbook()
    for title, rate in (("no VA", 0.02), ("with VA", 0.025)):
        sheet = book.create_sheet(title)
        for row in (("Term", "Rate"), (1, rate), (2, rate)):
            sheet.append(row)
    book.save(path := tmp_path / "curves.xlsx")
    with pytest.raises(Question, match='sheet: "with VA"'):
        curve(path)
    assert curve(path, sheet="with VA").rates == [0.025, 0.025]
