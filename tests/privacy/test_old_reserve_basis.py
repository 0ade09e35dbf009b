"""The versions of `reserve_basis` from qxdb 0.1.0 leave the warehouse only when asked for."""

import duckdb
import pytest
from support.postgres import database, server  # noqa: F401
from support.serving import publish_tables, qxdb

from qxdb.warehouse import publishing

# ruff: noqa: F811
OLD, NEW = (f"select 'in_force' as reserve_group, {n}::double as amount" for n in (1234.56, 9000))
SETTINGS = "policies: lives.csv\n"
ASKING = SETTINGS + "send_old_reserve_basis: true\n"


def as_released(folder, query):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(publishing, "__version__", "0.1.0")
        return publish_tables(folder, reserve_basis=query)


def exported(folder, *options, fails=False):
    file = folder / "basis.csv"
    told = qxdb("export", "Reserve_Basis", "--study", folder, "-o", file, *options, fails=fails)
    assert file.exists() != fails
    return told if fails else duckdb.read_csv(file).project("amount").fetchall()


def test_an_old_version_is_exported_only_if_asked_for(tmp_path):
    as_released(tmp_path, OLD)
    assert "set send_old_reserve_basis: true" in exported(tmp_path, fails=True)
    publish_tables(tmp_path, reserve_basis=NEW)
    assert "individual pensions" in exported(tmp_path, "--version", 1, fails=True)
    assert exported(tmp_path) == [(9000,)]
    (tmp_path / "study.yml").write_text(ASKING)
    assert exported(tmp_path, "--version", 1) == [(1234.56,)]


def test_a_users_own_table_of_that_name_is_exported(tmp_path):
    as_released(tmp_path, "select 7::double as amount")
    assert exported(tmp_path) == [(7,)]


def test_the_mirror_loses_the_old_rows_and_the_warehouse_keeps_them(tmp_path, database):
    def mirrored(settings):
        (tmp_path / "study.yml").write_text(settings)
        told = qxdb("publish", tmp_path, "--to", database.url)
        assert ("Kept out of the mirror: reserve_basis v1," in told) == (settings != ASKING)
        return [
            [amount for (amount,) in database.rows(f"select amount from {table} order by 1")]
            for table in ("qxdb.reserve_basis", "qxdb_history.reserve_basis")
        ]

    as_released(tmp_path, OLD)
    assert mirrored(ASKING) == [[1234.56], [1234.56]]
    assert mirrored(SETTINGS) == [[], []]
    publish_tables(tmp_path, reserve_basis=NEW)
    assert mirrored(SETTINGS) == [[9000], [9000]]
    assert mirrored(ASKING) == [[9000], [1234.56, 9000]]
    assert "Every version is as it was published" in qxdb("verify", "--study", tmp_path)
