"""The tests by amounts, over time and by each factor: their table, and what a failure costs."""

from collections.abc import Iterator

from pydantic import ValidationError

from qxdb.report import words
from qxdb.report.blocks import Block, Line, Table
from qxdb.report.edition import SEXES, Edition, Row
from qxdb.study import money
from qxdb.study.settings import Settings

TABLE = "factor_validation"


def _tests(edition: Edition) -> list[Row]:
    return edition.rows(TABLE, "statistic p_value ratio rejects").all


def _whom(row: Row) -> str:
    return SEXES.get(row.get("sex") or "", "All lives")


def failures(edition: Edition) -> list[str]:
    """Each failed test, with the lives that fail it."""
    failed: dict[str, list[str]] = {}
    for row in _tests(edition):
        if row["rejects"]:
            failed.setdefault(money.name(row["statistic"]), []).append(words.within(_whom(row)))
    return [f"{test} ({words.listed(whom)})" for test, whom in failed.items()]


def reserve_error(edition: Edition) -> float | None:
    """The largest that a failed test by amounts or over time points to."""
    risks = edition.rows("model_risk", "scenario method reserve reserve_gap", whole=True).all
    errors = [
        money.reserve_error(
            [r for r in _tests(edition) if r["statistic"] == test and r["ratio"]], risks
        )
        for test in ("amounts", "trend")
    ]
    return max((abs(error) for error in errors if error is not None), default=None)


def consequences(edition: Edition) -> list[str]:
    if not failures(edition):
        return []
    try:
        settings = Settings.model_validate(edition.settings(TABLE))
    except ValidationError:  # A later qxdb published it.
        return []
    risks = edition.rows("model_risk", "scenario method reserve reserve_gap", whole=True).all
    said = money.consequences(_tests(edition), risks, settings)
    return [words.sentence(clause.replace("`", "“", 1).replace("`", "”")) for clause in said]


def tests(edition: Edition) -> Iterator[Block]:
    yield Table(
        "Tests by amounts, over time and by factor",
        "These add up many cells, so they see a gap that is too slight for any one. The ratio is "
        "actual over expected: by amounts, or for the trend at the study's end. The table fails a "
        "test whose p-value is under 0.01.",
        ["Lives", "Test", ">Ratio", ">p-value", "Result"],
        [_line(row) for row in _tests(edition)],
    )


def _line(row: Row) -> Line:
    result = "Fails" if row["rejects"] else "Passes"
    cells = [
        _whom(row),
        money.name(row["statistic"]).capitalize(),
        words.number(row["ratio"], ".2f"),
        words.p_value(row["p_value"]),
        f"Not counted: {row['caution']}" if row["caution"] else result,
    ]
    return Line(cells, marked=row["rejects"], sex=SEXES.get(row.get("sex") or ""))
