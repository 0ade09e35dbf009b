"""The columns of benefits: their names, their forms, and the values that cannot be."""

from datetime import date

import pyarrow as pa
import pytest
from support import HEADER
from support.readers import sources

from qxdb.ingest.errors import Question
from qxdb.ingest.policies.extras import named_fields
from qxdb.ingest.policies.reader import benefit_columns, read_policies

LIFE = "F,1950-01-01,2010-01-01,,alive"
NAMES = {
    "benefit": ("Benefit type", "Type de garantie", "Rente"),
    "reversion": ("Spouse's pension (%)", "TX_REVERSION", "60"),
    "spouse_birth_date": ("Spouse DOB", "Date de naissance du conjoint", "1953-04-20"),
    "spouse_sex": ("SpouseGender", "Sexe du réversataire", "M"),
    "guarantee_years": ("Guarantee period", "Nombre d'annuités garanties", "10"),
    "guarantee_end": ("Guarantee end date", "Fin des annuités garanties", "2025-01-20"),
    "retirement_age": ("Normal retirement age", "Âge de départ à la retraite", "65"),
    "retirement_date": ("Vesting date", "Date de liquidation", "2015-01-20"),
    "term_years": ("Policy term", "Durée du contrat", "20"),
    "term_end": ("Maturity date", "Date de terme", "2035-01-20"),
    "indexation": ("Escalation rate", "Taux de revalorisation", "1.5"),
}


@pytest.fixture
def read(file):
    """The benefits of the records, the reasons of the rejects, and what was understood."""

    def read(header, *rows, **options):
        path = file(f"{HEADER},{header}", *(f"{n},{LIFE},{row}" for n, row in enumerate(rows)))
        columns = benefit_columns(*sources([path], options)) | options.pop("columns", {})
        given, records, rejects = sources([path], options | {"columns": columns}), [], []
        [understood] = read_policies(
            given, lambda rows, _: records.append(rows), rejects.append, carried=named_fields(given)
        )
        found = [tuple(row.values())[6:] for row in pa.Table.from_batches(records).to_pylist()]
        return found, pa.concat_tables(rejects)["reason"].to_pylist(), understood

    return read


@pytest.mark.parametrize("language", [0, 1])
def test_english_and_french_names_are_recognised(read, language):
    header, row = (",".join(each[at] for each in NAMES.values()) for at in (language, 2))
    found, _, understood = read(header, row)
    assert {role: understood.columns[role] for role in NAMES} == {
        role: names[language] for role, names in NAMES.items()
    }
    days = [date(year, month, 20) for year, month in ((1953, 4), (2025, 1), (2015, 1), (2035, 1))]
    assert found == [("annuity", 0.6, days[0], "M", 10, days[1], 65, days[2], 20, days[3], 0.015)]
    assert understood.unused_benefits == []


@pytest.mark.parametrize(
    ("name", "written", "meant"),
    [
        ("Reversion", ["0.6", "1", "0", ""], [0.6, 1, 0, None]),
        ("Reversion", ["60", "100", "0", "50%"], [0.6, 1, 0, 0.5]),
        ("Réversion", ['"66,5 %"', '"0,6"'], [0.665, 0.6]),
        ("Indexation", ["0.02", "0", "0.005"], [0.02, 0, 0.005]),
        ("Indexation", ["2", "0", "0.5", "0.1"], [0.02, 0, 0.005, 0.001]),
        ("Indexation", ["0.02", "0.03", "0.10"], [0.02, 0.03, 0.1]),
        ("Indexation", ["0.10%", "10%", "2", "5‰"], [0.001, 0.1, 0.02, 0.005]),
        ("Guarantee (months)", ["60", "18"], [5, 1.5]),
        ("Guarantee (mths)", ["36"], [3]),
        ("Durée du contrat (trimestres)", ["40"], [10]),
        ("Term (years)", ["36", "48"], [36, 48]),
        ("Term", ["36", "10"], [36, 10]),
        ("term_end", ["2030-04-20"], [date(2030, 4, 20)]),
        ("Cover type", ["Term annuity", "Whole of life", "DECES"], ["annuity", "death", "death"]),
    ],
)
def test_a_column_is_read_in_the_unit_that_it_shows(read, name, written, meant):
    found, rejects, _ = read(name, *written)
    assert ([value for (value,) in found], rejects) == (pytest.approx(meant), [])


@pytest.mark.parametrize(
    ("name", "role", "written", "meanings"),
    [
        ("Indexation", "indexation", ["0.10"], {"share": 0.1, "percent": 0.001}),
        ("Indexation (%)", "indexation", ["0.2", "0"], {"share": 0.2, "percent": 0.002}),
        ("Revalorisation", "indexation", ['"0,10"', "2%"], {"share": 0.1, "percent": 0.001}),
        ("Indexation", "indexation", ["0.1", "0.1", "0.03"], {"share": 0.1, "percent": 0.001}),
        ("Indexation", "indexation", ["0.1"] * 20 + ["2"], {"share": 0.1, "percent": 0.001}),
        ("Indexation", "indexation", ["0.02", "2", "3"], {"share": 0.02, "percent": 0.0002}),
        ("Reversion", "reversion", ["1", "2", "2"], {"share": 1, "percent": 0.01}),
        ("Guarantee", "guarantee_years", ["36", "24", "0"], {"years": 36, "months": 3}),
        ("Policy term", "term_years", ["120", "60"], {"years": 120, "months": 10}),
    ],
)
def test_a_unit_that_the_column_does_not_show_is_asked_for(read, name, role, written, meanings):
    with pytest.raises(Question) as asked:
        read(name, *written)
    for unit, first in meanings.items():
        assert f"units: {{{role}: {unit}}}" in str(asked.value)
        assert read(name, *written, units={role: unit})[0][0] == pytest.approx((first,))


@pytest.mark.parametrize(
    "name",
    [
        "Pension term assurance", "PENSION_TERM_ASSURANCE", "PensionTermAssurance", "Pension term",
        "Pension life cover", "Pension life insurance", "Death in service pension",
        "Annuity with death benefit", "Pension lump sum", "Non-annuity", "Annuity certain",
        "Endowment or death", "Accidental death", "No death benefit", "Temporaire décès retraite",
        "Capital décès retraite", "Rente décès", "Obsèques retraite", "Retraite en capital",
        "Assurance temporaire retraite", "Incapacité temporaire", "Décès invalidité", "Hors rente",
        "Pension whole of life", "Term life pension", "Temporaire retraite", "Vie entière retraite",
    ],
)  # fmt: skip
def test_a_benefit_whose_name_points_two_ways_is_asked_about(read, name):
    with pytest.raises(Question, match=f'benefit_codes: {{"{name}": death}}'):
        read("Benefit type", "Annuity", name)
    assert read("Benefit type", name, benefit_codes={name: "death"})[0] == [("death",)]
    assert read("Benefit type", name, benefit_codes={name: "reject"})[1] == ["unreadable benefit"]


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("annuity", ["Whole life annuity", "Temporary annuity", "Widow's pension", "DEFANNUITY"]),
        ("annuity", ["Rente temporaire", "Rente vie entière", "Rente sans réversion"]),
        ("annuity", ["Assurance retraite", "Rente d'invalidité", "Life annuity 10 years certain"]),
        ("term", ["Level term assurance", "TermLife", "Temporaire décès"]),
        ("death", ["Capital décès", "Lump sum on death", "WHOLE_OF_LIFE", "Décès trente ans"]),
    ],
)
def test_a_benefit_whose_name_is_plain_is_read(read, kind, names):
    found, _, _ = read("Benefit type,Term", *(f"{name},10" for name in names))
    assert found == [(kind, 10)] * len(names)


def test_an_unknown_benefit_is_rejected_with_the_setting_to_give(read):
    _, rejects, understood = read("Benefit type", "Annuity", "Annuity", "Suspension", "Current ex")
    assert rejects == ["unreadable benefit"] * 2
    assert "set benefit_codes" in understood.notes[-1]


@pytest.mark.parametrize(
    ("header", "good", "bad", "reason"),
    [
        ("Reversion", "0.6", "60", "impossible reversion"),
        ("Reversion", "60", "0.6", "unreadable reversion"),
        ("Reversion", "60", "-60", "impossible reversion"),
        ("Indexation", "0.02", "2", "impossible indexation"),
        ("Guarantee", "5", "120", "impossible guarantee years"),
        ("Retirement age", "65", "6", "impossible retirement age"),
        ("Spouse DOB", "1953-04-20", "1853-04-20", "impossible spouse birth date"),
        ("Maturity date", "2030-04-20", "2009-04-20", "impossible term end"),
        ("Benefit type", "death", "endowment", "unreadable benefit"),
        ("Benefit type,Reversion", "pension,0.5", "death,0.5", "death benefit with a reversion"),
        ("Benefit type,Term", "term,20", "term,", "term assurance with no term"),
    ],
)
def test_impossible_value_is_a_reject(read, header, good, bad, reason):
    found, rejects, _ = read(header, good, good, bad)
    assert (len(found), rejects) == (2, [reason])


def test_flags_and_unknown_names_are_left_unused_and_named(read):
    header = "Reversion,Guarantee,Widow's annuity,Postcode,Indexation"
    found, _, understood = read(header, "1,Y,3,75,2", "0,N,4,92,2", columns={"indexation": None})
    assert found == [(), ()]
    assert understood.unused_benefits == ["Reversion", "Guarantee", "Widow's annuity"]


def test_a_study_that_names_no_benefit_reads_none_and_keeps_a_segment_of_that_name(file):
    records = []
    given = sources([file(f"{HEADER},reversion", f"1,{LIFE},60")], {"segments": ["reversion"]})
    [understood] = read_policies(
        given, lambda rows, _: records.append(rows), lambda _: None, carried=named_fields(given)
    )
    assert list(records[0].to_pylist()[0].items())[6:] == [("reversion", "60")]
    assert understood.unused_benefits == ["reversion"]
