"""The benefits that a study values: what its models must know, and what its summary says."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.ingest.errors import quoted
from qxdb.ingest.options import Source
from qxdb.ingest.policies import benefit_names
from qxdb.ingest.policies.reader import PolicyFile, benefit_columns
from qxdb.paths import SETTINGS
from qxdb.study.settings import Settings

_PERIODS = {
    "guarantee_years", "guarantee_end", "retirement_age", "retirement_date", "term_years",
    "term_end",
}  # fmt: skip
_COUNTS = {
    "with a reversion": "cover_reversion > 0",
    "within a guarantee": "cover_guarantee_end > 0",
    "deferred": "cover_start > 0",
    "with a term": "cover_end > 0",
    "past their term, and so worth nothing": "cover_end = 0",
    "with a death benefit, valued without its premiums": "cover_on_death",
}


def parts(settings: Settings) -> list[str]:
    """The kinds of benefit, from the columns that are named and the settings for all."""
    terms: set[str] = {
        role
        for entry in settings.policies
        for role, name in settings.options_for(entry).columns.items()
        if name
    }
    terms |= {name for name in ("reversion", *_PERIODS) if getattr(settings, name, None)}
    found = {
        "reversions": "reversion" in terms,
        "periods": bool(terms & _PERIODS),
        "death_benefits": "benefit" in terms or settings.benefit == "death",
    }
    found["benefits"] = any(found.values()) or "indexation" in terms
    return [name for name, is_there in found.items() if is_there and settings.policies]


def with_columns(sources: Sequence[Source]) -> list[Source]:
    """For a first reading: each file, with the optional columns that are recognised in it."""
    named = []
    for source in sources:
        columns = benefit_columns(source) | source.options.columns
        named.append(
            replace(source, options=source.options.model_copy(update={"columns": columns}))
        )
    return named


def for_models(settings: Settings) -> dict[str, Any]:
    """Those settings that are by sex, as the functions take them."""
    return {
        name: [values["F"], values["M"]]
        for name in ("proportion_married", "age_gap")
        for values in [getattr(settings, name)]
    }


def checks(files: Sequence[PolicyFile], settings: Settings) -> Iterator[str]:
    """What the files seem to say of the benefits, and the reserve does not hear."""
    has = parts(settings)
    unused = [name for file in files for name in file.unused_benefits]
    if "reversions" not in has:
        unused += [n for file in files for r, n in file.columns.items() if r.startswith("spouse_")]
    if names := [quoted(name, 40) for name in dict.fromkeys(unused)]:
        yield (
            f"the reserve does not use {', '.join(names)}, which "
            f"{'look' if names[1:] else 'looks'} like a benefit; see columns in {SETTINGS}"
        )
    amounts = [file.columns.get("amount", "") for file in files]
    assured = [name for name in amounts if benefit_names.is_sum_assured(name)]
    if assured and "death_benefits" not in has:
        yield (
            f"{quoted(assured[0], 40)} is valued as a yearly annuity; if it is paid on death, set "
            "benefit: death"
        )


def in_words(connection: DuckDBPyConnection, points: str, settings: Settings) -> Iterator[str]:
    """What was understood, from the rows of `qxdb_covered_points`."""
    # The same lives are there once for each basis.
    rows = f"(from {points} where lives > 0 and basis = (select min(basis) from {points}))"

    def one(select: str, condition: str) -> Any:
        return connection.execute(f"select {select} from {rows} where {condition}").fetchall()[0][0]

    def lives(condition: str) -> int:
        return int(one("ceil(round(sum(lives), 3))", condition) or 0)

    def percent(column: str, condition: str) -> str:
        ends = one(f"[min({column}), max({column})]", f"{column} {condition}") or [None]
        return " to ".join(dict.fromkeys(f"{100 * end:g}%" for end in ends if end is not None))

    counts = {words: count for words, condition in _COUNTS.items() if (count := lives(condition))}
    shares = {"with a reversion": f" of {percent('cover_reversion', '> 0')}"}
    if counts:
        yield "lives: " + "; ".join(f"{n:,} {w}{shares.get(w, '')}" for w, n in counts.items())
    if indexation := percent("cover_indexation", "is not null"):
        yield f"indexed by {indexation} a year, where the record says"
    if assumed := lives("cover_reversion > 0 and cover_age_gap is null"):
        married, gap = settings.proportion_married, settings.age_gap
        each = (f"{sex} {100 * married[sex]:g}% with a gap of {gap[sex]:+} years" for sex in "FM")
        how = "so proportion_married and age_gap assume one"
        yield f"{assumed:,} name no spouse, {how}: {', '.join(each)}"
    if lives("cover_reversion > 0 and not __is_valued"):
        yield (
            "some lives with a reversion are not valued: the table must also have the spouse's sex "
            "and age in that segment, or else a model named spouse_table must"
        )
