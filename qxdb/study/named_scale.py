"""A table of `compare_with` or `no_weaker_than`, projected by its own improvement scale."""

import numpy as np
import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.ingest.tables.series import ISSUE_AGE, floats, group_numbers
from qxdb.udfs.errors import MethodError
from qxdb.udfs.projection.scale import project_scale
from qxdb.udfs.tables import NO_YEAR, Grid, Scale

YEARS_BACK, YEARS_AHEAD = 40, 180
"""From `base_year`: enough for a study's past, and for its youngest lives to run off."""


def projected(name: str, table: pa.Table, scale: pa.Table, base_year: int) -> pa.Table:
    """A named table's rates of `base_year`, from the scale's first year until all have run off."""
    year = floats(table, "year")
    base = table.filter(np.isnan(year) | (year == base_year))
    if "cohort" in table["basis"].to_pylist() or base[ISSUE_AGE].null_count < len(base):
        raise QxdbError(
            f"{name}: a scale projects a table by age. Leave it out for a table by generation, "
            "and set part: ultimate for a select table."
        )
    if not len(base):
        raise QxdbError(f"{name}: base_year is {base_year}, but it has no rates of that year.")
    reach = np.fmax(floats(scale, "year").min() - 1, base_year - YEARS_BACK)
    first_year = min(int(reach), base_year)
    parts = []
    sexes, of_scale = (set(rows["sex"].to_pylist()) for rows in (base, scale))
    for sex in sorted(of_scale if sexes == {"T"} else sexes):
        own, improvement = _of_sex(base, sex), _of_sex(scale, sex)
        if len(set(group_numbers(improvement, ["age", "year"]))) < max(len(improvement), 1):
            raise QxdbError(
                f"{name}: it needs one scale of sex {sex}. Say whose a file is, as "
                f"{{file: NAME, sex: {sex}}}, or choose one of its scales with sheet or keep."
            )
        rates = Grid.of(floats(own, "age").astype(int), np.full(len(own), NO_YEAR))
        try:
            found = project_scale(
                rates.with_mu(floats(own, "mu")),
                _as_scale(improvement),
                base_year,
                YEARS_AHEAD,
                first_year,
            ).checked_rates()
        except MethodError as cause:
            raise QxdbError(f"{name}: {cause}.") from None
        columns = {"sex": [sex] * len(found), "basis": ["period"] * len(found)}
        columns |= {ISSUE_AGE: [None] * len(found)}
        parts.append(pa.table(columns | {c: getattr(found, c) for c in ("age", "year", "mu")}))
    return pa.concat_tables(part.cast(table.schema) for part in parts)


def _of_sex(table: pa.Table, sex: str) -> pa.Table:
    """Or of both, if it has none of that one."""
    sexes = np.array(table["sex"].to_pylist())
    return table.filter(sexes == (sex if sex in sexes else "T"))


def _as_scale(table: pa.Table) -> Scale:
    age, year, last_year = (
        np.nan_to_num(floats(table, name), nan=NO_YEAR).astype(int)
        for name in ("age", "year", "last_year")
    )
    width = np.nan_to_num(floats(table, "width"), nan=1, posinf=np.inf)
    return Scale(age, width, year, last_year, floats(table, "improvement"))[np.lexsort([age, year])]
