"""The Human Life-Table Database: many published life tables in one file."""

import numpy as np
import pyarrow as pa

from ..options import Options
from ..words import squeezed
from .body import Body
from .long import read_long
from .series import Series, group_numbers

_SUBGROUPS = ("Region", "Residence", "Ethnicity", "SocDem")
"""Each is 0 in a table of the whole nation."""
_EDITION = ("TypeLT", "Version", "Ref-ID")
_TYPES = {"1": 2.0, "4": 1.0}
"""Complete tables first, then those published abridged, then those abridged from a complete one."""


def is_hld(names: list[str]) -> bool:
    return {"country", "year1", "typelt", "ageint", "qx"} <= set(map(squeezed, names))


def read_hld(body: Body, options: Options) -> list[Series]:
    columns = {squeezed(name): at for at, name in enumerate(body.names)}
    chosen = {squeezed(name) for name in options.keep}
    subgroups = [name for name in _SUBGROUPS if squeezed(name) in columns]
    body.keep(body.columns[columns["age"]].to_numpy(False) != "")
    national = {name: "0" for name in subgroups if squeezed(name) not in chosen}
    body.select({**national, **options.keep})

    text = pa.table({name: body.columns[at] for name, at in columns.items()})
    table = group_numbers(text, ["country", *map(squeezed, subgroups), "year1", "year2", "sex"])
    kind, *later = (squeezed(name) for name in _EDITION)
    ranks = [body.each(columns[kind], lambda code: _TYPES.get(code, 0.0))]
    ranks += [body.each(columns[name], _number) for name in later if name in columns]
    editions = np.column_stack([np.array(values)[rows] for values, rows in ranks])
    edition = np.unique(editions, axis=0, return_inverse=True)[1].ravel()
    best = np.zeros(len(body), dtype=np.int64)
    np.maximum.at(best, table, edition)
    if passed_over := len(np.unique(table[edition < best[table]])):
        body.notes.add(
            body.sheet.name,
            f"Periods and sexes with several tables: {passed_over}. The one read is the complete "
            "one, then the highest Version, then the highest Ref-ID; choose another with keep.",
        )
    body.keep(edition == best[table])
    return read_long(body, options)


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return 0.0
