"""Send the mirror what it lacks. The warehouse only ever gains rows, so those are its last ones."""

from pathlib import Path

from duckdb import DuckDBPyConnection
from psycopg.sql import SQL, Identifier

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.mirror.session import transaction
from qxdb.mirror.tables import MARK, Table
from qxdb.privacy import HOW_TO_ASK, REVEALING, Screen, Withheld, screen_for
from qxdb.study.mirror_address import Address
from qxdb.study.sources.server import Server
from qxdb.warehouse import history, opened
from qxdb.warehouse.format import SUMMARY, TABLES


def transfer(warehouse: Path, address: Address, say: Say) -> None:
    # In this order: while this publisher waits its turn, another may send a later warehouse.
    with transaction(address, say) as server, opened(warehouse) as source:
        screen = screen_for(source, warehouse)
        mirror = _Mirror(source, server, address, say, screen)
        mirrored = mirror.last_publication()
        mirror.create_schemas()
        for (name,) in source.sql("select distinct table_name from versions order by 1").fetchall():
            mirror.send_model(name, mirrored)
        mirror.send_records()
        [(new,)] = source.execute(
            "select count(*) from versions where publication > ?", [mirrored]
        ).fetchall()
    if screen.least:
        empty = f" These tables are empty: {', '.join(mirror.withheld)}." * bool(mirror.withheld)
        say(screen.notice + empty)
    if screen.revealing:
        versions = ", ".join(f"{name} v{version}" for name, version in screen.revealing)
        say(f"Kept out of the mirror: {versions}, because {REVEALING}. {HOW_TO_ASK}")
    if new:
        say(f"Sent {new:,} new version{'s' * (new > 1)} to {address}.")
    else:
        say(f"{address} is up to date: there was no new version to send.")


class _Mirror:
    def __init__(
        self, source: DuckDBPyConnection, server: Server, address: Address, say: Say, screen: Screen
    ) -> None:
        self._screen = screen
        self.withheld: list[str] = []
        self._source, self._server, self._address, self._say = source, server, address, say

    def _table(
        self, place: str, name: str, index: str | None = None, is_whole: bool = True
    ) -> Table:
        notice = "" if is_whole else self._screen.notice or f"Some are withheld: {REVEALING}."
        table = Table(self._source, self._server, place, name, self._address.schemas[place], notice)
        table.prepare(self._say, index)
        return table

    def last_publication(self) -> int:
        """The last that the mirror has. Its seals, which cover every content hash, must be the
        warehouse's own: otherwise version 3 would be one table here and another there."""
        schemas = self._address.schemas
        made = self._server.execute(
            "select nspname, relname from pg_class join pg_namespace as n on n.oid = relnamespace "
            "where nspname = any(%s) and obj_description(pg_class.oid, 'pg_class') like %s",
            [list(schemas.values()), f"%{MARK}"],
        ).fetchall()
        if not made:
            return 0
        query = "select seal from {} order by publication"
        record = schemas["lineage"], "publications"
        own = self._source.sql(query.format("warehouse.lineage.publications")).fetchall()
        theirs = []
        if record in made:
            theirs = self._server.execute(SQL(query).format(Identifier(*record))).fetchall()
        if not theirs:
            problem = "has lost the record of which warehouse it mirrors"
        elif theirs == own[: len(theirs)]:
            return len(theirs)
        elif own == theirs[: len(own)]:
            problem = "is ahead of this warehouse, which may be an old copy of the one it mirrors"
        elif own[0] == theirs[0]:
            problem = "mirrors a copy of this warehouse that has since had other builds or labels"
        else:
            problem = "mirrors another warehouse"
        raise QxdbError(
            f"{self._address} {problem}. Nothing was sent. Publish to another schema, with "
            "--schema or publish_schema; or drop the mirror's tables in "
            f"{', '.join(schemas.values())} to start again."
        )

    def create_schemas(self) -> None:
        """IF NOT EXISTS would need the right to create schemas even where they exist."""
        for name in self._address.schemas.values():
            found = self._server.execute("select to_regnamespace(%s)", [f'"{name}"']).fetchone()
            if found == (None,):
                self._server.execute(SQL("create schema {}").format(Identifier(name)))

    def send_model(self, name: str, mirrored: int) -> None:
        versions = self._source.execute(
            "select version, rows, publication from versions where table_name = ? order by version",
            [name],
        ).fetchall()
        if not all(self._screen.is_whole(name, version) for version, *_ in versions):
            self._send_screened(name, [version for version, *_ in versions])
            return
        every = self._table("history", name, index="version")
        held = every.total("max(version)")
        for version, rows, _ in versions:
            if version > held and rows:
                self._require_intact(name, version)
                every.append(f"version = {version}")

        latest, (version, rows, publication) = self._table("main", name), versions[-1]
        if publication > mirrored or latest.total("count(*)") != rows:
            self._require_intact(name, version, f"from {latest.original}")
            latest.empty()
            latest.append()

    def _send_screened(self, name: str, versions: list[int]) -> None:
        """Sent anew each time, as a change to another table can change what is hidden in it."""
        every = self._table("history", name, index="version", is_whole=False)
        latest = self._table("main", name, is_whole=False)
        every.empty()
        latest.empty()
        for version in versions:
            try:
                rows = self._screen.select(name, version)
            except Withheld:
                self.withheld += [name] * (version == versions[-1])
                continue
            self._require_intact(name, version)
            every.append(rows_of=f"select *, {version} as version from ({rows})")
            if version == versions[-1]:
                latest.append(rows_of=rows)

    def _require_intact(self, name: str, version: int, rows: str = "") -> None:
        if not history.is_intact(self._source, name, version, rows):
            raise QxdbError(
                f"{name} has been altered in the warehouse since it was published, so nothing was "
                "sent; run `qxdb verify`."
            )

    def send_records(self) -> None:
        """`versions` and the tables of `lineage`."""
        for name, (_, columns) in TABLES.items():
            if "publication" in columns:
                place, table_name = name.split(".")
                given = self._screen.parameters if table_name == "parameters" else "true"
                table = self._table(place, table_name, "publication", is_whole=given == "true")
                table.append(f"publication > {table.total('max(publication)')} and {given}")

        query = f"select {', '.join(SUMMARY)}, table_name, version from {{}}"
        versions = Identifier(self._address.schema, "versions")
        held = set(self._server.execute(SQL(query).format(versions)))
        changed = set(self._source.sql(query.format("versions")).fetchall()) - held
        assignments = ", ".join(f"{column} = %s" for column in SUMMARY)
        update = SQL(f"update {{}} set {assignments} where table_name = %s and version = %s")
        self._server.cursor().executemany(update.format(versions), changed)
