"""Names, amounts and rates as administrators write them, and the columns that a question offers."""

import pytest
from support import HEADER
from support.readers import policies

import qxdb
from qxdb.errors import QxdbError
from qxdb.ingest.errors import Question
from qxdb.study.folder import Study

LIFE = "F,1950-01-31,2000-01-01,2010-05-20,dead"


def lives(file, name, *values):
    return file(f"{HEADER},{name}", *(f"{n},{LIFE},{value}" for n, value in enumerate(values)))


@pytest.mark.parametrize(
    ("role", "name"),
    [
        ("birth_date", "INSURED_DOB"),
        ("birth_date", "Member's date of birth"),
        ("birth_date", "Date de naissance de l'assuré"),
        ("entry_date", "Pension start date"),
        ("entry_date", "Annuity commencement date"),
        ("entry_date", "Date d'effet de la rente"),
        ("exit_date", "Pension end date"),
    ],
)
def test_name_that_says_whose_date_it_is_is_recognised(file, role, name):
    assert policies(file(HEADER.replace(role, name), f"1,{LIFE}"))[2].columns[role] == name


def test_start_of_the_pension_is_not_the_entry_of_a_file_that_has_one(file):
    read = policies(lives(file, "Pension start date", "2005-01-01"))[2]
    assert read.columns["entry_date"] == "entry_date"


@pytest.mark.parametrize(
    ("role", "offered"),
    [
        ("status", ['status: "?"', 'status: "Scheme"', 'death_date: "Seen"']),
        ("sex", ['sex: "?"', 'sex: "Scheme"']),
        ("exit_date", ['exit_date: "?"', 'exit_date: "Seen"']),
    ],
)
def test_question_offers_only_the_columns_whose_values_fit(file, role, offered):
    header = f"{HEADER},Annual pension,Paid,Surname,Scheme,Seen".replace(role, "?")
    rows = [f"{n},{LIFE},{n}000,{12000 + n},Name{n},{'AB'[n % 2]},2009-01-02" for n in range(30)]
    with pytest.raises(Question) as asked:
        policies(file(header, *rows))
    assert str(asked.value).splitlines()[1:] == [f"    columns: {{{line}}}" for line in offered]


def test_read_shows_the_benefits_after_its_own_columns_and_reads_fractions(file):
    frame = qxdb.read(lives(file, "Reversion", "2/3", "1/2", "⅔", "66 2/3%", "33⅓%", "0.6", "1"))
    assert frame.columns[5:] == ["died", "__reversion"]
    assert frame["__reversion"].to_list() == pytest.approx(
        [2 / 3, 0.5, 2 / 3, 2 / 3, 1 / 3, 0.6, 1]
    )


def test_fraction_among_percentages_is_not_a_percentage(file):
    frame = qxdb.read(lives(file, "Reversion", "50", "60", "2/3", "66 2/3"))
    assert frame["__reversion"].to_list() == pytest.approx([0.5, 0.6, 2 / 3, 2 / 3])


def test_share_under_a_name_that_says_percent_is_asked_about_or_in_an_old_study_told(file):
    path = lives(file, "Indexation (%)", "0.05", "0.02")
    with pytest.raises((Question, QxdbError), match=r"units: \{indexation: percent\}"):
        qxdb.read(path)
    assert qxdb.read(path, units={"indexation": "percent"})["__indexation"][0] == 0.0005
    read = policies(path, columns={"indexation": "Indexation (%)"})[2]
    assert "is read as shares" in read.notes[0]


def test_full_width_digits_are_digits(file):
    row = f"1,{LIFE},1200.5,60%"
    wide = row.translate({ord(sign): ord(sign) + 0xFEE0 for sign in "0123456789-.%"})
    frame = qxdb.read(file(f"{HEADER},Paid,Reversion", row, wide), amount="Paid")
    assert frame.row(0)[1:] == frame.row(1)[1:]


def test_few_unreadable_amounts_cost_neither_the_column_nor_a_death(file, tmp_path):
    path = lives(file, "Annual pension", "#VALUE!", "-5", *["1200"] * 20)
    qxdb.init(tmp_path / "study", policies=path, weights="amounts")
    settings = Study(tmp_path / "study").settings
    assert (settings.amount, settings.weights) == ("Annual pension", "amounts")
    records, _, read = policies(
        path, amount=settings.amount, unreadable_amounts=settings.unreadable_amounts
    )
    assert (read.deaths, sum(record[-1] for record in records)) == (22, 24_000)
    assert read.counts["amounts_unreadable"] == 2


def test_many_unreadable_amounts_are_not_counted_as_zero(file, tmp_path):
    path = lives(file, "Annual pension", *["see file", "1200"] * 10)
    with pytest.raises(Question, match="10 of 20 amounts"):
        policies(path, amount="Annual pension", unreadable_amounts="zero")
    qxdb.init(tmp_path / "study", policies=path)
    assert Study(tmp_path / "study").settings.amount is None
