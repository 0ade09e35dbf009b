"""A select reference, as a study takes it: ultimate rates, and a factor on them for each line."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from qxdb.ingest.options import Source
from qxdb.ingest.tables.plausibility import force
from qxdb.ingest.tables.select_lines import is_select
from qxdb.ingest.tables.series import ISSUE_AGE, Notes, floats, group_numbers, keys_of
from qxdb.study.reference import read_reference


class Reference(NamedTuple):
    rates: pa.Table
    """The ultimate ones, if the table is select."""
    factors: pa.Table | None
    """By key, `issue_age` and `age`."""


def read_parts(sources: Sequence[Source], notes: Notes) -> Reference:
    lines = read_reference(sources, notes)
    if not is_select(lines):
        return Reference(lines, None)
    ultimate = read_reference([*map(_ultimate, sources)], Notes())
    return Reference(ultimate, _factors(lines, ultimate, notes))


def _ultimate(source: Source) -> Source:
    if isinstance(source.options.part, int):
        return source
    return replace(source, options=source.options.model_copy(update={"part": "ultimate"}))


def _factors(lines: pa.Table, ultimate: pa.Table, notes: Notes) -> pa.Table:
    """Those that are not 1, and the first of each line."""
    cell = [*(key for key in keys_of(ultimate) if key in lines.column_names), "age", "year"]
    both = pa.concat_tables([ultimate.select(cell), lines.select(cell)])
    own, wanted = np.split(group_numbers(both, cell), [len(ultimate)])
    rate = np.full(max(own.max(), wanted.max()) + 1, np.nan)
    rate[own] = force(ultimate)
    with np.errstate(all="ignore"):
        factor = force(lines) / rate[wanted]
    if (lacking := ~np.isin(wanted, own)).any():
        ages = floats(lines, "age")[lacking]
        notes.add(
            "Reference",
            f"It has no ultimate rate at ages {ages.min():g} to {ages.max():g}, so its select "
            "rates there are not used.",
        )
    factor = np.where((factor > 0) & np.isfinite(factor), factor, 1)

    keys = [key for key in keys_of(lines) if key != "basis"]
    year = np.nan_to_num(floats(lines, "year"))
    if len(np.unique(year)) > 1:
        notes.add(
            "Reference", "Its select rates are taken as a share of the ultimate, at the latest."
        )
    order = np.lexsort((-year, floats(lines, "age")))
    latest, first = (
        order[np.unique(group_numbers(lines, by)[order], return_index=True)[1]]
        for by in ([*keys, "age"], keys)
    )
    rows = np.union1d(first, latest[np.abs(factor[latest] - 1) > 1e-12])
    others = [key for key in keys if key != ISSUE_AGE]
    found = lines.select([*others, ISSUE_AGE, "age"]).take(rows)
    return found.append_column("factor", pa.array(factor[rows]))
