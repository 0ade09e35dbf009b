"""What a policy file's rows mean, which are rejected, and what must be asked."""

from datetime import date

import openpyxl
import pytest
from support import HEADER, command
from support.readers import policies

from qxdb.ingest.errors import IngestError, Question
from qxdb.ingest.files import delimited
from qxdb.study.settings_file import parse_yaml

GOOD = ["1,F,1950-01-31,2000-01-01,2010-05-20,dead", "2,M,1950-01-31,2000-01-01,,alive"]


def test_each_unusable_row_is_rejected_with_its_line_and_reason(file):
    bad = {
        "3,F,1950-02-30,2000-01-01,,alive": "unreadable date",
        "4,F,2001-01-01,2000-01-01,,alive": "birth after entry",
        "5,F,1950-01-01,2000-01-01,1999-12-31,alive": "exit before entry",
        "6,X,1950-01-01,2000-01-01,,alive": "unknown sex",
        "7,F,1950-01-01,2000-01-01,2001-01-01,zombie": "unknown status",
        "8,F,1850-01-01,2000-01-01,,alive": "impossible age",
        "9,F,1950-01-01,2000-01-01,9999-12-31,dead": "death with no date",
        "10,F,,2000-01-01,,alive": "missing date",
        ",F,1950-01-01,2000-01-01,,alive": "missing id",
        "12,F,1950-01-01,2000-01-01,alive": "wrong number of fields",
        "13,F,1950-01-01,2000-01-01,,alive,more": "wrong number of fields",
        "14,F,1950,2000-01-01,,alive": "unreadable date",
        "15,,,,,": "unknown sex",
    }
    records, rejects, _ = policies(file(HEADER, *GOOD, *bad, *GOOD * 10))
    assert len(records) == 22
    assert rejects == list(enumerate(bad.values(), start=4))


def test_lines_stay_exact_across_blocks_blank_lines_and_quoted_line_ends(file, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1000)
    lines, wrong = ["Title", "", HEADER + ",note"], []
    for number in range(600):
        lines += [f'{GOOD[0]},"a', 'b"'] if number % 7 == 0 else [""] * (number % 5 == 0)
        if number % 11 == 0:
            lines.append("x,F,1950-01-01" if number % 2 else "x,F,never,2000-01-01,,alive,")
            wrong.append(len(lines))
        lines.append(GOOD[1] + ",")
    records, rejects, _ = policies(file(*lines))
    assert [line for line, _ in rejects] == wrong
    assert len(records) == 600 + 86


def test_last_date_of_a_long_file_decides_the_order_of_all(file, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1000)
    rows = ["1,F,03/04/1950,01/02/2000,,alive"] * 500
    records, _, _ = policies(file(HEADER, *rows, "2,M,03/04/1950,01/13/2000,,alive"))
    assert records[0][2] == date(1950, 3, 4)


def test_two_digit_years_are_read_where_only_one_century_fits(file):
    records, _, _ = policies(file(HEADER, "1,F,31/01/24,15/06/99,20/05/03,dead"))
    assert records[0][2:5] == (date(1924, 1, 31), date(1999, 6, 15), date(2003, 5, 20))


def test_death_date_ends_the_record_unless_the_life_had_left(file):
    header = "id,sex,birth_date,entry_date,exit_date,date_of_death"
    ends = [",2005-05-05", "2009-12-31,2005-05-05", "2004-04-04,2005-05-05", "NULL,0000-00-00"]
    records, _, read = policies(file(header, *(f"1,F,1950-01-31,2000-01-01,{e}" for e in ends)))
    died = date(2005, 5, 5), True
    assert [r[4:] for r in records] == [died, died, (date(2004, 4, 4), False), (None, False)]
    assert read.counts == {"deaths_after_exit": 1, "placeholder_dates": 1}


def test_totals_and_repeated_headers_are_skipped_and_said(file):
    records, rejects, read = policies(
        file(HEADER, GOOD[0], HEADER, GOOD[1], "Total,2,,,,", "(2 rows)")
    )
    assert (len(records), rejects) == (2, [])
    assert "at line 3, 5, 6" in read.notes[0]


@pytest.mark.parametrize(
    ("header", "row", "doubt", "answer", "field", "value"),
    [
        (
            HEADER,
            "1,F,03/04/1950,01/02/2000,,alive",
            '"birth_date": every date fits both',
            1,
            2,
            date(1950, 3, 4),
        ),
        (HEADER, "1,F,13/04/1950,01/13/2000,,alive", "can only be", None, None, None),
        (
            HEADER,
            "1,F,13/04/03,13/12/2004,,alive",
            "13/04/03, at line 2, may be in 1903 or in 2003",
            0,
            2,
            date(1903, 4, 13),
        ),
        (
            HEADER,
            "1,F,13/04/1960,13/12/2004,31/12/45,alive",
            "may be in 1945 or in 2045",
            1,
            4,
            date(2045, 12, 31),
        ),
        (HEADER, "1,F,366,14610,,alive", "before 1970", 0, 3, date(2000, 1, 1)),
        (
            HEADER,
            "1,F,1950-01-01,2000-01-01,2001-01-01,1",
            '"status": the meaning of "1"',
            None,
            None,
            None,
        ),
        (HEADER, "1,0,1950-01-01,2000-01-01,,alive", '"sex": the meaning of "0"', None, None, None),
        (HEADER + ",Member ID", GOOD[0] + ",M7", '"id" ("1") and "Member ID" ("M7")', 1, 0, "M7"),
        (HEADER.replace("id", "xyz"), GOOD[0], "no column is recognised as id", 1, 0, "file.csv:2"),
    ],
)
def test_doubt_is_a_question_whose_answer_settles_it(
    file, header, row, doubt, answer, field, value
):
    path = file(header, row)
    with pytest.raises(Question) as asked:
        policies(path)
    assert doubt in str(asked.value)
    if answer is not None:
        line = str(asked.value).splitlines()[1 + answer]
        assert policies(path, **parse_yaml(line, "answer"))[0][0][field] == value


def test_unknown_status_that_could_hide_deaths_is_a_question_however_rare(file):
    path = file(HEADER, *GOOD[1:] * 500, "3,F,1950-01-01,2000-01-01,2001-01-01,Sinistre")
    with pytest.raises(Question, match="Sinistre"):
        policies(path)
    assert policies(path, status_codes={"sinistre": "dead"})[2].deaths == 1


def test_d_beside_other_letters_may_be_deferred(file):
    with pytest.raises(Question, match='"D"'):
        policies(file(HEADER, *(f"1,F,1950-01-01,2000-01-01,2001-01-01,{code}" for code in "ADP")))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1.23457E+11,F,1950-01-01,2000-01-01,,alive", "rounded the id"),
        ("{},F,195{},2000-01-01,,alive", "a year"),
    ],
)
def test_column_that_has_lost_its_detail_is_refused(file, row, cause):
    with pytest.raises(IngestError, match=cause):
        policies(file(HEADER, *(row.format(n, n) for n in range(3))))


def test_error_in_a_cell_is_a_reject_and_not_a_life_in_force(tmp_path):
    book = openpyxl.Workbook()
    for row in ("", HEADER, *GOOD, "3,F,1950-01-31,2000-01-01,#VALUE!,alive", "Total,=COUNT(A:A)"):
        book.active.append(row.split(","))
    book.save(tmp_path / "book.xlsx")
    _, rejects, read = policies(tmp_path / "book.xlsx")
    assert rejects == [(5, "unreadable date")]
    assert "formulas have no stored value" in read.notes[0]


def test_two_sheets_of_records_are_a_question(tmp_path):
    book = openpyxl.Workbook()
    for title, row in zip(("2023", "2024"), GOOD, strict=True):
        sheet = book.create_sheet(title)
        sheet.append(HEADER.split(","))
        sheet.append(row.split(","))
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(Question, match=r'sheet: \["2023", "2024"\]'):
        policies(tmp_path / "book.xlsx")
    assert len(policies(tmp_path / "book.xlsx", sheet=["2023", "2024"])[0]) == 2


def test_read_takes_a_glob_of_extracts_and_the_settings_of_a_study(file, tmp_path):
    file(HEADER, "007,F,03/04/1950,01/02/2000,,1", name="2023.csv")
    file(
        "Police;Sexe;Naissance;Entrée;Sortie;Statut",
        "8;H;03/04/1950;01/02/2000;02/03/2001;2",
        name="2024.csv",
    )
    settings = "--date-order", "dmy", "--set", "status_codes: {1: alive, 2: dead}"
    assert command("qxdb", "read", "20*.csv", *settings, cwd=tmp_path).splitlines()[:3] == [
        "id,sex,birth_date,entry_date,exit_date,died",
        "007,F,1950-04-03,2000-02-01,,false",
        "8,M,1950-04-03,2000-02-01,2001-03-02,true",
    ]


@pytest.mark.parametrize(
    "amounts",
    [
        ("1234.5", "", "1000000"),
        ("1 234,50 €", "", "1.000.000"),
        ("$1,234.50", "n/a", "EUR 1,000,000"),
    ],
)
def test_amounts_are_read_however_they_are_written_and_a_blank_is_zero(file, amounts):
    rows = [f"{GOOD[0]},{amount}".replace(",", ";", 6) for amount in (*amounts, "-5", "lots")]
    records, rejects, read = policies(
        file(f"{HEADER},Rente".replace(",", ";"), *rows), amount="rente"
    )
    assert [record[-1] for record in records] == [1234.5, 0, 1e6]
    assert rejects == [(5, "impossible amount"), (6, "unreadable amount")]
    assert read.counts["deaths_without_amount"] == 1


def test_amount_that_may_be_a_thousand_times_smaller_is_a_question(file):
    with pytest.raises(Question, match="decimals or the thousands"):
        policies(file(f"{HEADER},amount", f'{GOOD[0]},"12,345"'), amount="amount")


def test_segment_that_would_list_the_lives_is_refused(file):
    path = file(f"{HEADER},name", *(f"{GOOD[0]},person {n}" for n in range(1001)))
    with pytest.raises(IngestError, match="past the limit of 1,000"):
        policies(path, segments=["name"])
