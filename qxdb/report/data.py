"""The sections on what went in: the records, the exposure, and the lineage."""

import json
from collections import Counter
from collections.abc import Iterator

from qxdb.report import words
from qxdb.report.blocks import YEARS, Block, Figure, Line, Listing, Table, Trace, axis
from qxdb.report.edition import SEXES, Edition, Group
from qxdb.report.traces import SEQUENTIAL, heat_map
from qxdb.study import coverage
from qxdb.study.findings import FINDINGS
from qxdb.study.settings import FILE_KINDS

_CHOICES = "experience", "reference_rates", "portfolio_rates", "fitted_rates", "mortality_table"
_MEASURES = {"cells", "cells_not_covered", "deaths_not_covered", "deviance", "aic", "bic"}


def records(edition: Edition) -> Iterator[Block]:
    portfolio = edition.rows("portfolio", "sex first_day lives deaths exposure").all
    lines = []
    for row in portfolio:
        counts = words.numbers(row, lives=",.0f", deaths=",.0f", exposure=",.0f")
        sex = SEXES.get(row["sex"], row["sex"])
        lines.append(Line([sex, row["first_day"], row["last_day"], *counts]))
    yield Table(
        "The portfolio",
        "Lives observed between the study's first and last day."
        + "".join(f" Left out: {said}." for said in coverage.past_the_dates(portfolio)),
        ["Sex", "From", "To", ">Lives", ">Deaths", ">Years of exposure"],
        lines,
    )
    found = edition.rows("data_quality", "finding detail count").all
    names = {"rows_read": "rows read", "rejected": "rows rejected"} | FINDINGS
    counted = sorted(
        (row for row in found if row["count"]), key=lambda r: r["finding"] != "rows_read"
    )
    clean = len({row["finding"] for row in found} - {row["finding"] for row in counted})
    yield Table(
        "Quality of the records",
        f"{clean} other checks, such as for repeated ids and impossible dates, found nothing."
        if len(counted) > 1
        else f"No row was rejected, and {clean} checks, such as for repeated ids, found nothing.",
        ["Finding", "Detail", ">Count"],
        [
            Line([words.sentence(name)[:-1], row["detail"] or "", f"{row['count']:,}"])
            for row in counted
            for name in [str(names.get(row["finding"], row["finding"]))]
        ],
    )


def exposure(edition: Edition) -> Iterator[Block]:
    cells = edition.rows("lexis_squares", "age year deaths exposure")
    if not cells.all:
        cells = edition.rows("experience", "age year deaths exposure")
    captions = {
        "exposure": "Years lived in each square of the Lexis diagram. A generation climbs along a "
        "diagonal. Outside the shaded area, the table rests on its reference or its formula.",
        "deaths": "The deaths in the same squares. The fit is decided where they are many.",
    }
    for measure, caption in captions.items():

        def draw(group: Group, _: str | None, measure: str = measure) -> list[Trace]:
            sums: Counter[tuple[int, int]] = Counter()
            for row in cells.of(group):
                sums[row["age"], row["year"]] += row[measure]
            return heat_map(measure.capitalize(), dict(sums), colorscale=SEQUENTIAL, zmin=0)

        caption += " Small cells are blank." * bool(edition.screen.least)
        yield Figure(measure.capitalize(), caption, YEARS, axis("Age"), draw, adds_up=True)


def lineage(edition: Edition) -> Iterator[Block]:
    yield Table(
        "Input files",
        "The SHA-256 identifies the exact bytes that were read.",
        ["Kind", "File", ">Bytes", "SHA-256"],
        [
            Line([row["kind"], row["file"].rpartition("/")[2], f"{row['bytes']:,}", row["sha256"]])
            for row in edition.lineage("lineage.inputs")
        ],
    )
    yield Table(
        "Settings",
        "Those of study.yml, apart from the files and how they are read.",
        ["Setting", "Value"],
        [
            Line([name, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)])
            for name, value in edition.settings("reserves").items()
            if value is not None
            and name not in ("format", "columns", "sex_codes", "status_codes", *FILE_KINDS)
            and not name.startswith("publish")
        ],
    )
    yield Table(
        "Fitted parameters",
        "With their standard errors. Those by age or year are in lineage.parameters.",
        ["Group", "Function", "Parameters"],
        list(_parameters(edition)),
    )
    seal = edition.query("from warehouse.lineage.publications order by publication")[-1]["seal"]
    versions = []
    for name in sorted(edition.versions):
        row = edition.lineage("main.versions", name)[0]
        figures = words.numbers(row, version="d", rows=",", published_at="%Y-%m-%d %H:%M")
        cells = [name, *figures, row["content_hash"][:16]]
        versions.append(Line(cells, marked=name == edition.subject))
    yield Table(
        "Versions",
        "The published tables that belong with this one. The warehouse's seal, which qxdb verify "
        f"can check later, is {seal}.",
        ["Table", ">Version", ">Rows", "Published (UTC)", "Content hash"],
        versions,
    )
    models = {row["model"]: row["compiled_sql"] for row in edition.lineage("lineage.models")}
    for name in _CHOICES:
        if models.get(name):
            yield Listing(f"The SQL of {name}", models[name].strip())


def _parameters(edition: Edition) -> Iterator[Line]:
    fits: dict[tuple[str, str], list[str]] = {}
    for row in edition.lineage("lineage.parameters"):
        if row["index"] is None and row["value"] is not None and row["parameter"] not in _MEASURES:
            error = "" if row["std_error"] is None else f" ({row['std_error']:.2g})"
            estimate = f"{row['parameter']} {row['value']:.4g}{error}"
            fits.setdefault((row["key"], row["function"]), []).append(estimate)
    keyed = [(json.loads(key), function, said) for (key, function), said in fits.items()]
    for group in edition.groups:
        for key, function, said in keyed:
            if all(key.get(name, value) == value for name, value in group.keys):
                yield Line([group, function, ", ".join(said)], group)
