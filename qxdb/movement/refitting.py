"""The tables between two versions: the old method on the new experience, and the new reference.

They are made by running the old version's own SQL on the published sums, in a database that can
reach no file.
"""

import json
import re
from collections.abc import Mapping
from statistics import NormalDist

import duckdb
from duckdb import DuckDBPyConnection

from qxdb.movement.tables import FACTORS, RATING, Tables
from qxdb.movement.valuations import Valuation
from qxdb.sql_text import identifier
from qxdb.udfs.sql.registration import create_functions
from qxdb.version import __version__
from qxdb.warehouse import history

EXPERIENCE, REFERENCE, METHOD = CAUSES = "experience", "reference", "method"
_COUNTS = re.compile(
    r"(ultimate_|rated_|notified_)?experience|lexis_\w+|crude_rates|policy_years|decrements"
)
_RELATION = re.compile(r'"[^"]+"\."(main|raw)"\."(\w+)"')
_DATES = {"start": "first_day", "end": "last_day", "valuation_date": "valuation_date"}


class Recipe:
    """How a valuation's tables were made: the SQL of their method, from its published inputs."""

    def __init__(self, valuation: Valuation) -> None:
        self._connection = connection = valuation.connection
        self.results = list(valuation.mortality)
        sql: dict[str, str] = {}
        self._depends: dict[tuple[str, str], str] = {}
        own = "where table_name = $1 and version = $2"
        for name in self.results:
            version = [name, valuation.versions[name]]
            query = f"select model, compiled_sql from warehouse.lineage.models {own}"
            sql |= dict(connection.execute(query, version).fetchall())
            query = (
                f"select (kind, name), value from warehouse.lineage.dependencies {own} "
                "qualify publication = min(publication) over () order by kind, name, value"
            )
            self._depends |= dict(connection.execute(query, version).fetchall())
        # No other result reads the rating, so its own version stands for the one that was read.
        if RATING in self.results:
            [row] = history.records(connection, "main.versions", RATING, valuation.versions[RATING])
            self._depends.setdefault(("table", RATING), row["content_hash"])
        self.release = self._depends.get(("qxdb", "version"))

        self.inputs: dict[str, dict[str, int]] = {EXPERIENCE: {}, REFERENCE: {}}
        self.steps: dict[str, str] = {}
        """Each model of the method, after those that it reads."""

        def visit(model: str) -> None:
            version, cause = self._published(model)
            if version and cause:
                self.inputs[cause][model] = version
            elif model not in self.steps and sql.get(model):
                for place, parent in _RELATION.findall(sql[model]):
                    if place == "main":
                        visit(parent)
                self.steps[model] = sql[model]

        for name in self.results:
            visit(name)

    def _published(self, model: str) -> tuple[int | None, str | None]:
        """The version of a model that was read, and the cause that it stands for, if any."""
        found = self._connection.execute(
            """
            select version, bool_or(kind = 'files' and name in ('policies', 'experience'))
            from warehouse.main.versions join warehouse.lineage.dependencies
                using (table_name, version)
            where table_name = ? and content_hash = ? group by all order by version
            """,
            [model, self._depends.get(("table", model))],
        ).fetchall()
        if not found:
            return None, None
        version, has_own_lives = found[0]
        if not has_own_lives:
            return version, REFERENCE
        # The effects of selection and of factors are measured on the records, as the cells are.
        is_measured = _COUNTS.fullmatch(model) or model in (FACTORS, RATING)
        return version, EXPERIENCE if is_measured else None

    @property
    def settings(self) -> dict[str, object]:
        found = {
            _DATES.get(name, name): json.loads(value)
            for (kind, name), value in self._depends.items()
            if kind == "setting" and "." not in name
        }
        level = found.get("confidence_level", 0.95)
        return found | {"normal_quantile": NormalDist().inv_cdf((1 + level) / 2)}

    @property
    def method(self) -> object:
        """Equal for two recipes that would make the same tables from the same inputs."""
        code = {name: re.sub(r"--.*", "", sql).split() for name, sql in self.steps.items()}
        named = {*re.findall(r"\w+", str(code))} - {*_DATES.values()}
        return self.release, code, {n: v for n, v in self.settings.items() if n in named}


def changes(old: Valuation, new: Valuation) -> list[tuple[str, Tables]] | None:
    """Each cause that differs, with the tables after it. None if they cannot be made."""
    if old.mortality == new.mortality:
        return []
    was, now = Recipe(old), Recipe(new)
    renewed = {
        cause: {name: now.inputs[cause].get(name, new.versions.get(name)) for name in inputs}
        for cause, inputs in was.inputs.items()
    }
    has_new_cells = old.versions.get(EXPERIENCE) != new.versions.get(EXPERIENCE)
    if has_new_cells and None in renewed[EXPERIENCE].values():
        return None
    # Each cause has the new version of each input that it changes.
    # Any other input that the study no longer has is part of the change of method.
    causes = {
        cause: changed
        for cause, inputs in was.inputs.items()
        if (changed := {n: v for n, v in renewed[cause].items() if v and v != inputs[n]})
    }
    if was.method != now.method or not causes:
        causes[METHOD] = {}
    *others, last = causes
    inputs, settings, steps = was.inputs[EXPERIENCE] | was.inputs[REFERENCE], was.settings, []
    try:
        if others and was.release != __version__:
            # What a later qxdb does differently is a change of method too.
            steps.append((METHOD, _refitted(old, was, inputs, settings)))
        for cause in others:
            inputs |= causes[cause]
            settings |= {name: day for name, day in now.settings.items() if name in _DATES.values()}
            steps.append((cause, _refitted(old, was, inputs, settings)))
        return [*steps, (last, new.tables)]
    except duckdb.Error:
        return None


def _refitted(
    old: Valuation, recipe: Recipe, inputs: Mapping[str, int], settings: Mapping[str, object]
) -> Tables:
    with duckdb.connect() as scratch:
        create_functions(scratch, lambda _: None)
        for name, version in inputs.items():
            rows = old.connection.sql(history.select(old.connection, name, version))
            scratch.from_arrow(rows.to_arrow_table()).create(identifier(name))
        _store_settings(scratch, old, settings)
        scratch.execute("set enable_external_access = false; set lock_configuration = true")
        for name, sql in recipe.steps.items():
            query = _RELATION.sub(r'"memory"."\1"."\2"', sql)
            scratch.execute(f"create table {identifier(name)} as (\n{query}\n)")
        queries = {name: f"from {name}" for name in recipe.results}
        return Tables(scratch, queries, old.settings.get("segments", ()))


def _store_settings(
    scratch: DuckDBPyConnection, old: Valuation, settings: Mapping[str, object]
) -> None:
    bases = {key[0] for key in old.totals(["basis"])} if "basis" in old.keys else set()
    row = {"along": "cohort" if bases == {"cohort"} else "year", **settings}
    columns = (f"?{'::date' * (name in _DATES.values())} as {identifier(name)}" for name in row)
    scratch.execute("create schema raw")
    scratch.execute(f"create table raw.settings as select {', '.join(columns)}", [*row.values()])
