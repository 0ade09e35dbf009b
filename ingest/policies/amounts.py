"""A file's column of amounts."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from .. import numbers
from ..errors import Question, listing, quoted
from ..limits import AMOUNT
from .extra import Mask, Part
from .rows import Rows
from .spool import Spool

FEW_ROWS, FEW_SHARE = 2, 0.05
"""Past both, faulty amounts are no slips: it is the wrong column, or is read in the wrong way."""
LINES_SHOWN = 10


class Amounts:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._decimal = spool.options.decimal or numbers.decimal_mark(
            spool.place("amount"), [spool.amounts.values()], spool.sheet.decimal
        )
        self._keeps_rows = spool.options.unreadable_amounts == "zero"
        self._faulty = 0
        self._first_lines: list[int] = []

    def read(self, rows: Rows, died: Mask) -> Part:
        amount, unreadable = numbers.parse(rows.batch["amount"], self._decimal)
        impossible = (amount < 0) | (amount >= AMOUNT)
        is_faulty = (unreadable | impossible) & (rows.numbers("fields") == 0)
        self._faulty += int(is_faulty.sum())
        self._first_lines += rows.numbers("line")[is_faulty][: LINES_SHOWN + 1].tolist()
        amount = np.where(is_faulty, 0, np.nan_to_num(amount))
        part = Part({"amount": pa.array(amount)})
        # Not a reject: some systems clear the amount at death, and those lives must count.
        part.findings["records_without_amount"] = (amount == 0) & ~is_faulty
        part.findings["deaths_without_amount"] = died & (amount == 0)
        if self._keeps_rows:
            part.findings["amounts_unreadable"] = is_faulty
        else:
            part.faults += [
                ("unreadable amount", "amount", unreadable),
                ("impossible amount", "amount", impossible),
            ]
        return part

    def notes(self) -> Iterator[str]:
        """Once every row is read."""
        if not self._faulty:
            return
        name, records = quoted(self._spool.names["amount"]), self._spool.records
        lines = listing(self._first_lines, LINES_SHOWN)
        if not self._keeps_rows:
            yield (
                f"A row that is rejected for its {name} may be a death. To keep such rows, with "
                "an amount of zero, set unreadable_amounts: zero."
            )
        elif self._faulty > max(FEW_ROWS, FEW_SHARE * records) or self._faulty == records:
            raise Question(
                f"{self._spool.place('amount')}: {self._faulty:,} of {records:,} amounts are "
                f"unreadable or impossible, at line {lines}. That is too many to count as zero: "
                "mend them, or else leave out their rows",
                "unreadable_amounts: reject",
            )
        else:
            yield f"{name} is unreadable or impossible, and counts as zero, at line {lines}."
