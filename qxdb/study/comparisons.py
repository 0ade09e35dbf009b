"""The tables that `compare_with` and `no_weaker_than` name: each with its sexes together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.ingest.files.opening import is_xml
from qxdb.ingest.options import Source
from qxdb.ingest.tables import labels, plausibility, select_lines, xtbml
from qxdb.ingest.tables.joining import as_squares
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import ISSUE_AGE, Notes, floats, group_numbers, keys_of, with_column
from qxdb.study.named_scale import projected
from qxdb.study.reference import is_grouped
from qxdb.study.settings import File, NamedTable

Locate = Callable[[Sequence[File]], list[Source]]


def read_comparisons(entries: Sequence[NamedTable], locate: Locate, notes: Notes) -> pa.Table:
    """`name`, `sex`, `basis`, `issue_age`, `age`, `year` and `mu`. What a table lacks is NULL."""
    tables, seen = list[tuple[str, pa.Table]](), set[tuple[object, ...]]()
    for entry in entries:
        said = entry.model_dump_json(include={"name", "scale", "base_year"})
        for source in locate([entry]):
            if (read_as := (source.path.resolve(), source.options.model_dump_json(), said)) in seen:
                continue
            seen.add(read_as)
            found = _read(source, entry, notes)
            tables += (
                _with_scale(found, entry, locate(entry.scale), notes) if entry.scale else found
            )
    names = _shared_names([(name, set(table["sex"].to_pylist())) for name, table in tables])
    return pa.concat_tables(
        table.add_column(0, "name", pa.repeat(name, len(table)))
        for name, (_, table) in zip(names, tables, strict=True)
    )


def read_bound(entries: Sequence[NamedTable], locate: Locate, notes: Notes) -> pa.Table:
    """The same columns, for files that together are one table."""
    table = read_comparisons(entries, locate, notes)
    held = table.group_by(["sex", "name"], use_threads=False).aggregate([]).to_pylist()
    for sex in "FMT":
        if len(names := [row["name"] for row in held if row["sex"] == sex]) > 1:
            raise QxdbError(
                f"no_weaker_than takes one table for each sex, but {names[0]} and {names[1]} are "
                f"both of sex {sex}. Say whose each is, as {{file: NAME, sex: F}}, or choose one "
                "with sheet or keep."
            )
    return table


def _with_scale(
    tables: list[tuple[str, pa.Table]], entry: NamedTable, sources: list[Source], notes: Notes
) -> list[tuple[str, pa.Table]]:
    scale = read_tables(sources, notes, "scale")
    assert entry.base_year is not None
    return [
        (
            name if entry.name else f"{name}, projected",
            projected(name, base, scale, entry.base_year),
        )
        for name, base in tables
    ]


def _read(source: Source, entry: NamedTable, notes: Notes) -> list[tuple[str, pa.Table]]:
    """Each of the file's tables, by its keys other than the sex."""
    options = source.options.model_copy(update={"part": source.options.part or "select"})
    table = as_squares(read_tables([replace(source, options=options)], notes, "mortality"), notes)
    if is_grouped(table):
        raise QxdbError(
            f"{source.name}: a table to compare with needs single ages and years, and not groups. "
            "Split them with split_age_groups, and save that."
        )
    mu = plausibility.force(table)
    if np.isnan(mu).all():
        raise QxdbError(f"{source.name}: a table to compare with needs its rates in one file.")
    table, mu = table.filter(~np.isnan(mu)), mu[~np.isnan(mu)]
    is_select, year = select_lines.is_select(table), floats(table, "year")
    if len(np.unique(year)) == 1 and not entry.scale:
        year = year * np.nan  # One year's table serves every year.
    issue_age = table[ISSUE_AGE] if is_select else pa.nulls(len(table), pa.int32())
    keyed = {name: table[name] for name in ("sex", "basis")}
    rates = pa.table(keyed | {ISSUE_AGE: issue_age, "age": table["age"]})
    rates = with_column(with_column(rates, "year", year), "mu", mu)

    keys = [key for key in keys_of(table) if key != "sex" and not (key == ISSUE_AGE and is_select)]
    keys = [key for key in keys if len(table[key].unique()) > 1]
    group = group_numbers(table, keys)
    name = entry.name or (xtbml.title_of(source) if is_xml(source) else PurePath(source.name).stem)
    return [
        (", ".join([name, *(str(table[key][row]) for key in keys)]), rates.filter(group == at))
        for at, row in enumerate(np.unique(group, return_index=True)[1])
    ]


def _shared_names(tables: list[tuple[str, set[str]]]) -> list[str]:
    """A table of men and one of women are one, if their names differ in nothing else."""
    plain = [labels.proper_name(name.replace("_", " ")) for name, _ in tables]
    names: list[str] = []
    for at, (name, _) in enumerate(tables):
        alike = [table for table, own in zip(tables, plain, strict=True) if own == plain[at]]
        if sorted(sex for _, sexes in alike for sex in sexes) == ["F", "M"] and len(alike) == 2:
            is_shared = alike[0][0] == alike[1][0]
            names.append(name if is_shared else plain[at] or " and ".join(n for n, _ in alike))
        else:
            repeats = sum(own == name for own, _ in tables[:at])
            names.append(f"{name} ({repeats + 1})" if repeats else name)
    return names
