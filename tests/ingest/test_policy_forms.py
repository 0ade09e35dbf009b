"""The same lives, saved in random combinations of the forms that programs give them."""

import csv
import gzip
import io
import random
from datetime import date, datetime, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.readers import policies

FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.".split()  # noqa: SIM905
DATES = [
    date.isoformat,
    *(
        lambda day, form=form: day.strftime(form)
        for form in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y%m%d", "%d%m%Y")
    ),
    lambda day: f"{day.month}/{day.day}/{day.year} 12:00:00 AM",
    lambda day: f"{day:%d%b%Y}".upper(),
    lambda day: f"{day:%d%b%Y}:00:00:00",
    lambda day: f"{day:%B} {day.day}, {day.year}",
    lambda day: f"{day.day} {FRENCH[day.month - 1]} {day.year}",
    lambda day: f"{day}T23:30:00.000+02:00",
    lambda day: str((day - date(1899, 12, 30)).days),
    lambda day: f"{(day - date(1899, 12, 30)).days},75",
]
NAMES = [
    ("id", "sex", "birth_date", "entry_date", "exit_date"),
    ("Policy No.", "Gender", "DOB", "Issue Date", "Termination Date"),
    ("N° de contrat", "Sexe", "Date de naissance", "Date d'effet", "Date de résiliation"),
    ("NUM_ASSURE", "CD_SEXE", "DT_NAISS", "DT_ENTREE", "DT_SORTIE"),
    ("MemberID", "Sex (M/F)", "DateOfBirth", "StartDate", "EndDate"),
]
SEXES = [("F", "M"), ("Femme", "Homme"), ("female", "MALE"), ("2", "1"), ("F", "H")]
STATUSES = [
    ("Status", "In force", "Death"),
    ("Motif de sortie", "", "Décès"),
    ("État", "Vivant", "Décédé"),
    ("DEATH_FLAG", "0", "1"),
    ("Died", "FALSE", "TRUE"),
    ("status", "A", "D"),
    ("Date of death", None, None),
]


def random_lives(draw):
    for number in range(60):
        birth = date(1915, 1, 1) + timedelta(draw.randrange(25_000))
        entry = date(1995, 1, 1) + timedelta(draw.randrange(5000))
        left = entry + timedelta(draw.randrange(3000)) if number % 3 else None
        yield f"{number:05}", "FM"[number % 2], birth, entry, left, number % 3 == 1


def as_rows(lives, draw, write_date):
    sexes, (status, alive, dead) = draw.choice(SEXES), draw.choice(STATUSES)
    in_force = draw.choice([None, None, date(9999, 12, 31), date(2999, 12, 31)])
    rows = [[*draw.choice(NAMES), status, "Montant", "Comment"]]
    for name, sex, birth, entry, left, died in lives:
        days = birth, entry, left or in_force, left if died else None
        *dates, death = (write_date(day) if day else None for day in days)
        amount = draw.choice(["1 234,50 €", "$1,234.50", "12"])
        comment = draw.choice(["", 'said "no"; see|note', "two\nlines", "café"])
        state = death if alive is None else dead if died else alive
        rows.append([name, sexes[sex == "M"], *dates, state, amount, comment])
    order = draw.sample(range(8), 8)
    return [[row[at] for at in order] for row in rows]


def decorated(rows, draw):
    for _ in range(draw.randrange(3)):
        rows.insert(draw.randrange(1, len(rows)), draw.choice([[], [None] * 8]))
    if draw.random() < 0.3:
        rows.append(["Total", *[None] * 6, "60"])
    return (
        draw.choice([[], [["Extract of 31/12/2024, all members"], []], [["Source:", "IT"]]]) + rows
    )


def save_text(path, lives, draw):
    rows = decorated(as_rows(lives, draw, draw.choice(DATES)), draw)
    delimiter, text = draw.choice(",;\t|"), io.StringIO()
    if draw.random() < 0.2:
        text.write(f"sep={delimiter}\n")
    padding = draw.choice(["", "  "])
    quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(
        text, delimiter=delimiter, quoting=quoting, lineterminator=draw.choice(["\n", "\r\n"])
    ).writerows([(cell or "") + padding for cell in row] for row in rows)
    encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    content = text.getvalue().encode(encoding)
    path.write_bytes(gzip.compress(content) if draw.random() < 0.3 else content)


def save_workbook(path, lives, draw):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Lives")
    for row in decorated(as_rows(lives, draw, draw.choice([lambda day: day, *DATES[:3]])), draw):
        sheet.append([None, *row])
    book.save(path)


def save_parquet(path, lives, draw):
    typed = [lambda day: day, lambda day: datetime(day.year, day.month, day.day, 9)]
    names, *rows = as_rows(lives, draw, draw.choice([*typed, lambda day: float(f"{day:%Y%m%d}")]))
    pq.write_table(pa.table(list(zip(*rows, strict=True)), names), path)


@pytest.mark.parametrize(
    ("save", "seeds"), [(save_text, 200), (save_workbook, 25), (save_parquet, 25)]
)
def test_lives_read_back_equal_however_they_were_saved(tmp_path, save, seeds):
    for seed in range(seeds):
        draw = random.Random(seed)
        lives, path = list(random_lives(draw)), tmp_path / f"seed_{seed}"
        save(path, lives, draw)
        records, rejects, _ = policies(path)
        assert (records, rejects) == (lives, []), seed
