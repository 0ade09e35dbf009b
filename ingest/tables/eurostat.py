r"""Eurostat's bulk download: a matrix whose first column packs several, with flags on its values.

freq,unit,sex,age,geo\TIME_PERIOD   2022    2023
A,NR,F,Y65,AT                       398     411 p
"""

import re

import pyarrow.compute as pc

from ..errors import IngestError
from .body import FLAGGED, Body


def is_bulk(corner: str) -> bool:
    return bool(re.fullmatch(r"\w+(,\w+)+\\\w+", corner.strip()))


def unpacked(body: Body) -> Body:
    names = body.names[0].partition("\\")[0].split(",")
    body.keep(pc.not_equal(body.columns[0], "").to_numpy(False))
    codes = pc.split_pattern(body.columns[0], ",")
    if (wrong := pc.list_value_length(codes).to_numpy() != len(names)).any():
        place = body.place(int(wrong.argmax()), 0)
        raise IngestError(f"{place}: it should have {len(names)} codes; mend or remove that row.")
    body = body.part([0] * len(names) + list(range(1, len(body.names))))
    for at, column in enumerate(body.columns):
        if at < len(names):
            body.names[at], body.labels[at] = names[at], [names[at]]
            body.columns[at] = pc.list_element(codes, at)
        elif pc.match_substring_regex(column, FLAGGED).true_count:
            body.notes.add(body.sheet.name, "Flags, such as p for provisional, are not read.")
            body.columns[at] = pc.replace_substring_regex(column, FLAGGED, r"\1")
    return body
