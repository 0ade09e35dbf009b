"""About what a doubt about the table is worth, as a share of the whole reserve."""

import math
from functools import cached_property

from qxdb.report.edition import Edition, Group, Row, column
from qxdb.report.misfit import BAND
from qxdb.report.pooling import added
from qxdb.study.money import SHOCK, SHOCK_FACTOR
from qxdb.study.stakes import Finding, Stakes

NEGLIGIBLE = 0.00005
"""A finding that is worth less is listed only under Trends."""


def whole_book(edition: Edition) -> float:
    """Its reserve, to judge by and never to show; 0 if there is none."""
    rows = edition.rows("reserves", "reserve_of_valued", whole=True).all
    return sum(row["reserve_of_valued"] or 0 for row in rows)


class Effects:
    def __init__(self, edition: Edition) -> None:
        self._edition, self._stakes = edition, None
        if edition.holds("mortality_table") and edition.holds("experience"):
            table, cells = (
                edition.relation(n, whole=True) for n in ("mortality_table", "experience")
            )
            self._stakes = Stakes(edition.connection, table, cells)

    @cached_property
    def _by_age(self) -> list[Row]:
        return self._stakes.by_age() if self._stakes else []

    @cached_property
    def _scale(self) -> float:
        """The stakes are those of plain annuities. The study's own shock gives their true sum."""
        risks = self._edition.rows("model_risk", "scenario method reserve_gap", whole=True).all
        gaps = [row["reserve_gap"] or 0 for row in risks if row["scenario"] == SHOCK]
        plain = sum(column(self._by_age, "stake")) * -math.log(SHOCK_FACTOR)
        reserve = whole_book(self._edition)
        return abs(sum(gaps)) / reserve / plain if any(gaps) and reserve and plain else 1.0

    def _of(self, group: Group) -> list[Row]:
        return [r for r in self._by_age if all(r.get(k, value) == value for k, value in group.keys)]

    def stake(self, group: Group) -> float:
        """For each unit added to all of that group's `log mu`."""
        return self._scale * math.fsum(column(self._of(group), "stake"))

    def of_misfit(self, group: Group, by_age: list[Row]) -> float:
        """Of moving each band of ages to its deaths. `by_age` are rows of `residuals`."""
        bands = [row | {"age": row["age"] // BAND} for row in by_age]
        gaps = {
            row["age"]: row["deaths"] / row["expected_deaths"] - 1
            for row in added(bands, ["age"], ["deaths", "expected_deaths"])
            if row["expected_deaths"]
        }
        moves = (row["stake"] * gaps.get(row["age"] // BAND, 0) for row in self._of(group))
        return self._scale * abs(math.fsum(moves))

    def findings(self) -> list[Finding]:
        """Those of `trends`, the weightiest first. With no lives to go by, all of them by size."""
        edition = self._edition
        rows = edition.rows("trends", "indicator age last_age value benchmark finding").all
        if not (rows := [row for row in rows if row["finding"]]):
            return []
        if not self._stakes or not self._by_age:
            rows.sort(key=lambda row: -abs(row["value"] - (row["benchmark"] or 0)))
            return [Finding(row, 0.0) for row in rows]
        found = self._stakes.findings(edition.relation("trends"))
        return [Finding(row, self._scale * e) for row, e in found if self._scale * e >= NEGLIGIBLE]
