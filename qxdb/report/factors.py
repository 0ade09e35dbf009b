"""The section on what drives mortality: actual over expected by each factor, and the regression."""

import re
from collections.abc import Iterator

from qxdb.report import words
from qxdb.report.blocks import Block, Line, Table
from qxdb.report.edition import SEXES, Edition, Row

MOST_CATEGORIES, MOST_REFERENCES = 30, 8
MISLEADING = 1.05
"""A one-way figure this far from the relativity, and outside its interval, is marked."""
UNINFORMATIVE = 10
"""With no death and an upper limit past this, a category has next to no exposure."""
_OWN = {"reference": "The reference", "table": "The final table"}


def factors(edition: Edition) -> Iterator[Block]:
    found = edition.rows("relativities", "reference factor category place ratio relativity").all
    tables: dict[str, dict[int, Row]] = {}
    for row in sorted(found, key=lambda row: (_rank(row["reference"]), row["place"])):
        tables.setdefault(row["reference"], {})[row["place"]] = row
    if not tables:
        return
    names, (first, *_) = list(tables)[:MOST_REFERENCES], tables.values()
    rows, left_out = _shown(list(first.values()))
    percent = edition.percent("relativities")
    by_amounts = edition.settings("relativities").get("weights") == "amounts"
    has_selection = edition.settings("relativities").get("selection", "none") != "none"
    counted = [">Amount of deaths" if by_amounts else ">Deaths"] * (not edition.screen.least)
    totals = edition.rows("relativities", "reference place actual", "place = 1", whole=True).all
    gaps = [
        f" {_name(row['reference'])} has no rate for {share} of the deaths, which its column "
        "leaves out."
        for row in totals
        if row["reference"] in names and (lost := row["deaths_not_covered"])
        for share in ["some" if edition.screen.least else f"{lost / (lost + row['actual']):.1%}"]
    ]
    lines = []
    for row in rows:
        deaths = [f"{row['actual'] + row['deaths_not_covered']:,.0f}"] if counted else []
        ratios = [_interval(tables[name].get(row["place"]), "ratio") for name in names]
        lines.append(Line([*_labels(row, rows), *deaths, *ratios]))
    yield Table(
        "Actual over expected deaths",
        f"By {'amounts' if by_amounts else 'lives'}, one factor at a time, with exact {percent} "
        "intervals. To add a table, name it under compare_with in study.yml."
        + " The reference and the final table are their ultimate rates." * has_selection
        + "".join(gaps)
        + left_out
        + f" The warehouse has {len(tables) - len(names)} more tables."
        * (len(tables) > len(names)),
        ["Factor", "Category", *counted, *(f">{_name(name)}" for name in names)],
        lines,
    )
    base = words.number(first[1]["relativity"] if 1 in first else None, ".2f")
    rows = [row for row in rows if row["factor"] != "all"]
    yield Table(
        "Each factor, with the others held equal",
        f"Against {words.within(_name(names[0]))}. A relativity of 1.20 is 20% more mortality than "
        "in the factor's base category, for lives that are alike in the other factors; a life in "
        f"every base category has {base} times the rates. The one-way figure ignores the other "
        "factors, and its row is marked where that misleads. A p-value under 0.01 shows that the "
        "factor matters.",
        ["Factor", "Category", ">One-way", f">Relativity ({percent} interval)", ">p-value"],
        [_relativity(row, *_labels(row, rows)) for row in rows],
    )


def _relativity(row: Row, factor: str, category: str) -> Line:
    one_way = "base" if row["is_base"] else words.number(row["one_way"], ".2f")
    relativity = "base" if row["is_base"] else _interval(row, "relativity")
    p_value = words.p_value(row["p_value"]) if factor else ""
    return Line([factor, category, one_way, relativity, p_value], marked=_misleads(row))


def _rank(name: str) -> tuple[int, str]:
    kinds = list(_OWN)
    kind = name.partition(",")[0]
    return (2 * kinds.index(kind) if kind in kinds else 1), name


def _name(reference: str) -> str:
    kind, comma, keys = reference.partition(",")
    return _OWN.get(kind, kind) + comma + keys


def _shown(rows: list[Row]) -> tuple[list[Row], str]:
    """Without a factor of one category, and with only the largest categories of a long one."""
    shown, said = [], ""
    for factor in dict.fromkeys(row["factor"] for row in rows):
        own = [row for row in rows if row["factor"] == factor]
        if len(own) > MOST_CATEGORIES:
            said += f" Of the {len(own):,} categories of {factor}, these are the largest."
            own = sorted(own, key=lambda row: -row["lives_at_least"])[:MOST_CATEGORIES]
        shown += own * (len(own) > 1 or factor == "all")
    return sorted(shown, key=lambda row: row["place"]), said


def _labels(row: Row, rows: list[Row]) -> tuple[str, str]:
    """A factor is named on its first row."""
    factor, category = row["factor"], row["category"]
    is_first = next(own for own in rows if own["factor"] == factor) is row
    category = SEXES.get(category, category) if factor == "sex" else category
    # The study's own duration makes way for a segment of that name, and comes after it.
    durations = [own["factor"] for own in rows if re.fullmatch("(policy_)*duration", own["factor"])]
    names = {"all": "All lives"} | dict.fromkeys(durations[-1:], "Years since issue")
    name = names.get(factor, factor.capitalize())
    return name * is_first, "" if factor == "all" else category or "(blank)"


def _interval(row: Row | None, name: str) -> str:
    if row is None or row[name] is None:
        return "–"
    lower, upper = row[f"{name}_lower"], row[f"{name}_upper"]
    if not row[name] and upper is not None and upper > UNINFORMATIVE:
        return "too few lives"
    return f"{row[name]:.2f}" + ("" if lower is None else f" ({lower:.2f}–{upper:.2f})")


def _misleads(row: Row) -> bool:
    if not (row["one_way"] and row["relativity"] and row["relativity_lower"]):
        return False
    gap = row["one_way"] / row["relativity"]
    is_outside = not row["relativity_lower"] <= row["one_way"] <= row["relativity_upper"]
    return is_outside and max(gap, 1 / gap) > MISLEADING
