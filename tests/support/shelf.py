"""Publish tables that are given as SQL, with no dbt. Run as a script, it publishes a series."""

import json
import subprocess
import sys
from pathlib import Path

import duckdb

from qxdb import QxdbError, warehouse
from qxdb.sql_text import identifier
from qxdb.warehouse import content, history, publishing, verifying
from qxdb.warehouse.comments import Description


def files(**hashes):
    return "files", "policies", json.dumps(hashes)


def publish(path, tables, inputs=(), reads=None, kept=(), now=None, described=None, say=print):
    """`inputs` are what the tables depend on, and `now` the study's, if they differ.

    `reads` has more for single tables, and `kept` names those that are not rebuilt.
    """
    with duckdb.connect() as source:
        results = []
        for name, query in tables.items():
            source.execute(f"create table {identifier(name)} as {query}")
            own = frozenset([*inputs, *(reads or {}).get(name, ())])
            results.append(
                publishing.Result(
                    name,
                    content.read(source, identifier(name)),
                    described or Description("", {}),
                    '{"end": "2020-12-31"}',
                    own,
                    [["reference", "national.csv", "0" * 64, 1]],
                    [[name, query, "{}"]],
                    [],
                )
            )
        current = {row for result in results for row in result.dependencies if row[0] != "table"}
        names = {name.lower() for name in (*tables, *kept)}
        project = publishing.Project(names, frozenset(current if now is None else now))
        return publishing.publish(source, path, results, project, say)


def opened(path):
    connection = duckdb.connect()
    warehouse.attach_for_reading(connection, path)
    return connection


def rows(path, query):
    with opened(path) as connection:
        return connection.execute(query).fetchall()


def version(path, name, number):
    """Its types, and its rows."""
    with opened(path) as connection:
        found = connection.sql(history.select(connection, name, number))
        return list(map(str, found.types)), found.order("all").fetchall()


def faults(path):
    with opened(path) as connection:
        return verifying.faults(connection)


def scheduled(study, *selectors, cwd="/"):
    """Start `dbt run` as cron does: elsewhere, with no terminal and hardly an environment."""
    folders = ["--project-dir", study.folder, "--profiles-dir", study.folder]
    return subprocess.Popen(
        [Path(sys.executable).with_name("dbt"), "run", *folders, "--select", *selectors],
        cwd=cwd,
        env={"PATH": "/usr/bin:/bin", "HOME": str(study.folder)},
        start_new_session=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def series(mark, count=20_000):
    """Rows that do not compress, and that say which publication they are of."""
    return f"select {mark} as mark, n, hash(n, {mark}) / 1e19 as x from range({count}) as t(n)"


if __name__ == "__main__":
    file, first, last = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
    try:
        for mark in range(first, last + 1):
            publish(file, {"one": series(mark), "two": series(mark)}, say=lambda _: None)
            print(mark, flush=True)
    except QxdbError as error:
        sys.exit(str(error))
