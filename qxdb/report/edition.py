"""The published tables that one report is about, and their rows for each sex and segment."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.ingest.policies.causes import is_about_deaths
from qxdb.privacy import Screen, Withheld
from qxdb.report import pooling
from qxdb.sql_text import identifier
from qxdb.udfs.vocabulary import VOCABULARY
from qxdb.warehouse import history

Row = dict[str, Any]
SEXES = {"F": "Women", "M": "Men", "T": "Both sexes"}
_MAIN_TABLES = "mortality_table", "fitted_rates", "lexis_squares", "lexis_parallelograms"


def column(rows: Iterable[Row], name: str) -> list[Any]:
    return [row[name] for row in rows]


@dataclass(frozen=True)
class Group:
    """One value of each key of the table."""

    keys: tuple[tuple[str, Any], ...]
    is_whole: bool = False
    """Whether it stands for all the groups together, and so has every row of a table."""

    @property
    def sex(self) -> str:
        sex = dict(self.keys).get("sex")
        return "" if sex is None else SEXES.get(sex, str(sex))

    @property
    def segment(self) -> str:
        shown = [(name, "(blank)" if v in (None, "") else v) for name, v in self.keys]
        return ", ".join(f"{name} {value}" for name, value in shown if name != "sex")

    def __str__(self) -> str:
        if self.is_whole:
            return "Whole book"
        return ", ".join(filter(None, (self.sex, self.segment))) or "All lives"


WHOLE = Group((), is_whole=True)


class Rows:
    """A table's rows, looked up by the keys that it shares with a group."""

    def __init__(self, rows: list[Row], keys: Iterable[str]) -> None:
        self.all = rows
        self._keys = [key for key in keys if rows and key in rows[0]]
        self._index: defaultdict[tuple[Any, ...], list[Row]] = defaultdict(list)
        for row in rows:
            self._index[tuple(row[key] for key in self._keys)].append(row)

    def of(self, group: Group, **equal: object) -> list[Row]:
        keys = dict(group.keys)
        rows = (
            self.all if group.is_whole else self._index.get(tuple(keys[k] for k in self._keys), [])
        )
        for name, value in equal.items():
            rows = [row for row in rows if row[name] == value]
        return rows

    def one(self, group: Group, **equal: object) -> Row | None:
        """None too if there are several, as when the table has a key that the groups lack."""
        rows = self.of(group, **equal)
        return rows[0] if len(rows) == 1 else None


class Edition:
    def __init__(
        self, connection: DuckDBPyConnection, version: str | None, screen: Screen | None = None
    ) -> None:
        self.connection, self.screen = connection, screen or Screen(connection, 0)
        self._read: dict[tuple[str, str, bool], Rows] = {}
        latest = {row["table_name"]: row for row in self.query("from versions order by version")}
        fitted = latest.get("fitted_rates")
        causes = json.loads(fitted["settings"]).get("decrement", []) if fitted else []
        if version is None and not is_about_deaths(causes):
            latest.pop("mortality_table", None)  # From when the study was of deaths.
        self.subject = next((name for name in _MAIN_TABLES if name in latest), min(latest))
        self.version = history.resolve(connection, self.subject, version)[1]
        self.versions = history.alongside(connection, self.subject, version or self.version)
        self.newest = latest[self.subject]["version"]
        # A quarter's monitoring has later records than the table, by design.
        if version is None and latest.get("monitoring", {}).get("status") == "current":
            self.versions["monitoring"] = latest["monitoring"]["version"]
        stale = history.stale(connection) if version is None else {}
        self.stale = {name: why for name, why in stale.items() if name in self.versions}
        self.left_out = {name: why for name, why in stale.items() if name not in self.versions}
        self.record = self.lineage("main.versions")[0]
        self._checked: set[str] = set()

    def query(self, query: str) -> list[Row]:
        return list(self.connection.sql(query).to_arrow_table().to_pylist())

    def lineage(self, place: str, table: str | None = None) -> list[Row]:
        """The subject's, or another table's."""
        table = table if table in self.versions else self.subject
        given = self.screen.parameters if place == "lineage.parameters" else "true"
        return history.records(self.connection, place, table, self.versions[table], given)

    def settings(self, table: str | None = None) -> Row:
        """Those that it was built with."""
        return dict(json.loads(self.lineage("main.versions", table)[0]["settings"]))

    def level(self, table: str) -> float:
        return float(self.settings(table).get("confidence_level", 0.95))

    def percent(self, table: str) -> str:
        return f"{100 * self.level(table):g}%"

    def has(self, table: str, *columns: str) -> bool:
        """A user's model can take the name of one of qxdb's, with other columns."""
        return self.holds(table, *columns) and table not in self.withheld

    def holds(self, table: str, *columns: str) -> bool:
        """Even if `min_lives` withholds it."""
        return table in self.versions and set(columns) <= set(self._columns(table))

    @cached_property
    def withheld(self) -> dict[str, str]:
        """The tables of which `min_lives` lets no row be shown, each with why."""
        found = {}
        for table, version in self.versions.items() if self.screen.least else ():
            try:
                self.screen.select(table, version)
            except Withheld as cause:
                found[table] = str(cause)
        return found

    def _columns(self, table: str) -> list[str]:
        return [c.lower() for c in history.columns(self.connection, table, self.versions[table])]

    def relation(self, table: str, whole: bool = False) -> str:
        """The rows that may be shown. With `whole`, all of them, to judge by and never to show."""
        named = ", ".join(f"{identifier(c)} as {identifier(c)}" for c in self._columns(table))
        version = self.versions[table]
        if table not in self._checked and not history.is_intact(self.connection, table, version):
            raise QxdbError(f"{table} has been altered since it was published; run `qxdb verify`.")
        self._checked.add(table)
        if whole:
            rows = history.select(self.connection, table, version)
        else:
            rows = self.screen.select(table, version)
        return f"(select {named} from ({rows}))"

    def rows(self, table: str, needs: str = "", where: str = "true", whole: bool = False) -> Rows:
        """No rows if the table is not published, or lacks a column that it `needs`."""
        asked = table, where, whole and bool(self.screen.least)
        if asked not in self._read:
            found = []
            if (self.holds if whole else self.has)(table, *needs.split()):
                found = self.query(f"from {self.relation(table, whole)} where {where} order by all")
            self._read[asked] = Rows(found, self.keys)
        return self._read[asked]

    @cached_property
    def keys(self) -> list[str]:
        """Those of the subject. `basis` counts only if it tells rows apart."""
        if self.subject not in _MAIN_TABLES:
            return []
        keys = [name for name in self._columns(self.subject) if name not in VOCABULARY]
        one_basis = "basis" in keys and not self.query(
            f"select distinct basis from {self.relation(self.subject, whole=True)} offset 1"
        )
        return [key for key in keys if not (key == "basis" and one_basis)]

    @cached_property
    def groups(self) -> list[Group]:
        if not self.keys:
            return [Group(())]
        keys = ", ".join(map(identifier, sorted(self.keys, key=lambda key: key == "sex")))
        found = self.query(
            f"select distinct {keys} from {self.relation(self.subject, whole=True)} order by all"
        )
        return [Group(tuple(row.items())) for row in found]

    @cached_property
    def can_add(self) -> bool:
        """Whether no life is in two groups, so that they add up to a whole book."""
        settings = self.settings()
        if len(self.groups) == 1 or settings.get("experience"):
            return "basis" not in self.keys
        if settings.get("policies"):
            return set(self.keys) <= {"sex", *settings.get("segments", ())}
        return {group.sex for group in self.groups} == {"Women", "Men"} and self.keys == ["sex"]

    @cached_property
    def year(self) -> int:
        """The last year observed, or failing that the table's nearest to the study's end."""
        if self.holds("residuals", "year") and (year := self._first("residuals", "max(year)")):
            return year
        end = int(self.settings(self.subject)["end"][:4])
        nearest = f"arg_min(year, abs(year - {end}))"
        return (self.holds(self.subject, "year") and self._first(self.subject, nearest)) or end

    def _first(self, table: str, aggregate: str) -> int:
        rows = self.relation(table, whole=True)
        return self.query(f"select {aggregate} as x from {rows}")[0]["x"] or 0

    @cached_property
    def scorecard(self) -> Rows:
        return self.rows("scorecard", "method rank chosen why")

    @cached_property
    def is_pooled(self) -> bool:
        """Whether the candidates are the whole portfolio's, and not each segment's."""
        return any(key not in row for row in self.scorecard.all[:1] for key in self.keys)

    def as_compared(self, group: Group) -> Group:
        """Without the keys that the candidates are pooled over."""
        rows = self.scorecard.all[:1]
        return Group(tuple(pair for pair in group.keys if all(pair[0] in row for row in rows)))

    @cached_property
    def methods(self) -> list[str]:
        return sorted({row["method"] for row in self.scorecard.all if row["rank"]}, key=str)

    @property
    def cases(self) -> list[tuple[Group, str | None]]:
        """Each group, under the table and then under each candidate."""
        return [(group, method) for method in (None, *self.methods) for group in self.groups]

    @cached_property
    def chosen(self) -> str | None:
        """The candidate that is the table for every group, if there is one."""
        for method in self.methods:
            if all(self.scorecard.of(group, method=method, chosen=True) for group in self.groups):
                return method
        return None

    def chosen_for(self, group: Group) -> str | None:
        rows = self.scorecard.of(group, chosen=True)
        return self.chosen or (rows[0]["method"] if rows else None)

    def compared(self, table: str, group: Group, method: str | None, **equal: object) -> list[Row]:
        """Rows of `validation`, `residuals` or `trends`: a candidate's, or the table's own."""
        if method is None:
            rows = self.rows(table, _NEEDS[table]).of(group, **equal)
        else:
            rows = self.rows(f"candidate_{table}", _NEEDS[table]).of(group, method=method, **equal)
        if table == "residuals" and group.is_whole:
            return pooling.residuals(rows, self.level(table), itemgetter("per", "age", "year"))
        return rows

    def risk(self, group: Group, method: str | None, quantity: str, **equal: object) -> list[Row]:
        risks = self.rows("estimation_risk", "method quantity estimate lower upper cv")
        return risks.of(group, method=method or self.chosen_for(group), quantity=quantity, **equal)

    def findings(self, group: Group, method: str | None) -> list[Row]:
        """Those about both sexes come with the men's."""
        rows = self.compared("trends", group, method)
        if dict(group.keys).get("sex") == "M":
            both = Group(tuple((name, None if name == "sex" else v) for name, v in group.keys))
            rows = rows + self.compared("trends", both, method)
        return [row for row in rows if row["finding"]]


_NEEDS = {
    "validation": "statistic value pooled_p_value rejects",
    "residuals": "per age year deaths expected_deaths pearson",
    "trends": "indicator age year value benchmark finding",
}
