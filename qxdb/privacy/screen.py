"""Decide, for each published version, whether it is given whole, in part, or not at all."""

import re
from contextlib import suppress
from functools import cached_property

from duckdb import DuckDBPyConnection

from qxdb.paths import SETTINGS
from qxdb.privacy.rules import RULES, Rows, Rules, Withheld
from qxdb.sql_text import identifier
from qxdb.warehouse import history

FITTED = {
    "mortality_table", "fitted_rates", "select_table", "select_factors", "candidate_tables",
    "life_expectancy", "old_age_rates", "trends", "candidate_trends", "rejects",
    "prudent_table", "market_ratios",
}  # fmt: skip
"""Made from the portfolio, but with none of its cells. The first two may be the user's own."""
_COUNTS = r"(deaths|(initial_)?exposure|exits|lives|amount)(_.*)?"
_COUNTED_PARAMETERS = r"deaths|cells|exposure|lives|amount|band|(young|old)est_age|deviance|[ab]ic"
_FUNCTIONS_OF_RATES = r"^(project|close)_"
_PORTFOLIO = "policies", "experience"
REVEALING = (
    "the rows of reserve_basis from qxdb 0.1.0 give away individual pensions and dates of birth"
)
HOW_TO_ASK = f"To send them all the same, set send_old_reserve_basis: true in {SETTINGS}."


class Screen:
    def __init__(self, connection: DuckDBPyConnection, least: int, sends_old: bool = False) -> None:
        """With a `least` under 2, nothing is hidden. Nor is it in a study of a whole population."""
        self._connection = connection
        self.least = least if least > 1 and self._has_portfolio() else 0
        self._rules = Rules(connection, least, self._current)
        self._made: dict[tuple[str, int], str] = {}
        self.revealing = [] if sends_old else self._old_reserve_bases()
        """The names and versions that are withheld whatever `least` is."""

    def _old_reserve_bases(self) -> list[tuple[str, int]]:
        """A user's own table of that name has other columns."""
        query = """
            select table_name, version from warehouse.main.versions
            where table_name = 'reserve_basis' and qxdb_version = '0.1.0'
                and contains(columns, '"reserve_group"')
            order by version
        """
        return self._connection.execute(query).fetchall()

    def _has_portfolio(self) -> bool:
        query = """
            select 1 from warehouse.lineage.inputs
            where kind in ? or table_name in ('lexis_triangles', 'experience_cells') limit 1
        """
        return bool(self._connection.execute(query, [list(_PORTFOLIO)]).fetchall())

    @property
    def notice(self) -> str:
        return (
            f"Cells with under {self.least} lives are left out, with others that would give them "
            "away. Some totals are rounded, and some parameters left out."
        ) * bool(self.least)

    @cached_property
    def parameters(self) -> str:
        """The condition on the rows of `lineage.parameters` that are given.

        A fit to a few lives tells of their deaths: an SMR of 0 says that none died. Only a current
        version's groups can be counted, so of an earlier one only a whole sex's fit is given. Each
        fit keeps its `edf`, by which its method is still named.
        """
        if not self.least:
            return "true"
        has_enough = "list_has_all(['sex', 'basis'], json_keys(key))"
        with suppress(Withheld):
            current = "select (table_name, version) from warehouse.main.versions"
            is_current = f"(table_name, version) in ({current} where status = 'current')"
            has_enough = f"{self._rules.has_enough_lives('key')} and ({is_current} or {has_enough})"
        is_of_rates = f"regexp_matches(function, '{_FUNCTIONS_OF_RATES}')"
        return (
            f"(not regexp_matches(parameter, '{_COUNTED_PARAMETERS}') "
            f"and (parameter = 'edf' or {is_of_rates} or ({has_enough})))"
        )

    def is_whole(self, name: str, version: int) -> bool:
        """Whether it is given as it was published."""
        if (name, version) in self.revealing:
            return False
        if not self.least:
            return True
        if name.lower() in RULES:
            return False
        if name.lower() in FITTED:
            return not (self._counts(name, version) and self._is_personal(name, version))
        return not self._is_personal(name, version) or self._reads_only_fits(name, version)

    def select(self, name: str, version: int) -> str:
        """A query for what is given of that version, in its own columns. Raises `Withheld`."""
        if self.is_whole(name, version):
            return history.select(self._connection, name, version)
        if (name, version) not in self._made:
            table = f"__screened_{len(self._made)}"
            rows = self._screened(name, version)
            self._connection.execute(f"create temp table {table} as {rows.query}")
            self._made[name, version] = table
        names = history.columns(self._connection, name, version)
        listed = ", ".join(f"{identifier(c)} as {identifier(c)}" for c in names)
        return f"select {listed} from {self._made[name, version]}"

    def _screened(self, name: str, version: int) -> Rows:
        if (name, version) in self.revealing:
            raise Withheld(REVEALING)
        rows = self._rows(name, version)
        if name.lower() in FITTED:
            raise Withheld(f"it has {self._counts(name, version)[0]} beside its rates")
        if name.lower() not in RULES:
            raise Withheld("it is made from the portfolio's cells, in a way that qxdb cannot check")
        if self._current_version(name) != version:
            raise Withheld("it is not current, and two versions can differ by one life")
        return RULES[name.lower()](self._rules, rows)

    def _rows(self, name: str, version: int) -> Rows:
        columns = history.columns(self._connection, name, version)
        query = history.select(self._connection, name, version)
        return Rows(query, {column.lower(): kind for column, kind in columns.items()})

    def _current_version(self, name: str) -> int | None:
        query = "select version from warehouse.main.versions where table_name = ? and status = ?"
        found = self._connection.execute(query, [name, "current"]).fetchall()
        return found[0][0] if found else None

    def _current(self, name: str) -> Rows | None:
        version = self._current_version(name)
        return None if version is None else self._rows(name, version)

    def _counts(self, name: str, version: int) -> list[str]:
        columns = history.columns(self._connection, name, version)
        return [column for column in columns if re.fullmatch(_COUNTS, column.lower())]

    def _is_personal(self, name: str, version: int) -> bool:
        inputs = history.records(self._connection, "lineage.inputs", name, version)
        return any(row["kind"] in _PORTFOLIO for row in inputs)

    def _reads_only_fits(self, name: str, version: int) -> bool:
        """Whether each path from its SQL to the portfolio passes through a fitted table."""
        models = {
            row["model"].lower(): re.sub(r"(?m)^\s*--.*$", "", row["compiled_sql"] or "").lower()
            for row in history.records(self._connection, "lineage.models", name, version)
        }
        if name.lower() not in models:
            return False
        seen, waiting = set[str](), [name.lower()]
        while waiting:
            seen.add(model := waiting.pop())
            words = set(re.findall(r"\w+", models[model]))
            if words & {*RULES, *_PORTFOLIO, "stg_policies"} - {name.lower()}:
                return False
            fits = {fit for fit in words & FITTED if not self._has_counts_now(fit)}
            waiting += (words & models.keys()) - fits - seen
        return True

    def _has_counts_now(self, name: str) -> bool:
        version = self._current_version(name)
        return version is None or bool(self._counts(name, version))
