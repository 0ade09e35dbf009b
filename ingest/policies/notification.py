"""The day on which a death was notified. A fault in it never costs the row, which is a death."""

import re
from collections.abc import Collection, Iterator

import pyarrow as pa

from ..files.sheet import Row, Sheet
from .calendar import NONE, UNREADABLE, is_day
from .column_names import is_notification
from .dates import is_filler
from .extra import Extra, Mask, Values
from .hints import ROWS_THAT_REPEAT, first_values


def candidates(sheet: Sheet, header: Row, taken: Collection[int]) -> list[str]:
    """The columns that are named like it, unless their first values are flags, or all one day."""

    def holds_dates(at: int) -> bool:
        given = [value for value in first_values(sheet, header, at) if not is_filler(value)]
        if len(given) >= ROWS_THAT_REPEAT and len(set(given)) == 1:
            return False  # It is the date of the extract.
        return 2 * sum(len(re.findall(r"\d", cell)) > 1 for cell in given) >= len(given)

    return [
        name.strip()
        for at, name in enumerate(header.cells)
        if at not in taken and is_notification(name) and holds_dates(at)
    ]


def _flaws(values: Values) -> Iterator[tuple[str, Mask]]:
    notified, died, death = values["notified_date"], values["died"], values["exit_date"]
    is_impossible = (notified < death) | (notified > values["latest_day"])
    yield "deaths_without_notification", died & (notified == NONE)
    yield "notifications_unreadable", notified == UNREADABLE
    yield "notifications_impossible", is_day(notified) & died & is_impossible
    yield "notifications_without_death", is_day(notified) & ~died


NOTIFIED_DATE = Extra("notified_date", pa.date32(), flaws=_flaws)
