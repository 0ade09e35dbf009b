"""Faults in a whole run of dbt, started as a scheduler starts it."""

import errno
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import duckdb
import psutil
import pytest
from support import HEADER
from support.shelf import faults, scheduled

from qxdb import QxdbError
from qxdb.ingest.errors import IngestError
from qxdb.run import load as loading
from qxdb.run import records, work_database
from qxdb.run.build import build
from qxdb.study.folder import Study
from qxdb.warehouse import reading

DEATH = "NEW,F,1940-01-01,2012-01-01,2015-06-30,dead"
DEATHS = "select sum(deaths) from history.lexis_squares group by version order by version"


def ended(run, fails):
    output = run.communicate()[0]
    assert bool(run.returncode) == fails, output
    assert "Traceback" not in output, output
    return output


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


def load(folder, connection, say=print):
    connection.execute("create schema if not exists raw")
    return loading.load(connection, Study(folder), say)


def test_after_a_kill_one_of_two_builds_at_once_publishes(study):
    [(deaths,)] = study.rows(DEATHS)
    study.append("lives.csv", DEATH)
    with scheduled(study, "+lexis_squares") as run:
        assert any("Read lives.csv" in line for line in run.stdout)
        time.sleep(random.uniform(0, 1))
        run.kill()
    assert faults(study.warehouse) == []
    runs = [scheduled(study, "+lexis_squares") for _ in range(2)]
    outputs = [run.communicate()[0] for run in runs]
    for run, output in zip(runs, outputs, strict=True):
        assert run.returncode == 0 or "Another build is running" in output, output
    assert study.rows(DEATHS) == [(deaths,), (deaths + 1,)]
    assert faults(study.warehouse) == []


def test_dbt_and_its_workers_end_with_a_killed_build_and_publish_nothing(study):
    before = study.warehouse.read_bytes()
    study.append("study.yml", "threads: 2")
    study.append("models/endless.sql", "select max(hash(range)) as n from range(1000000000000000)")
    command = [sys.executable, "-c", "import qxdb; qxdb.build()"]
    with subprocess.Popen(command, cwd=study.folder, stdout=subprocess.PIPE, text=True) as run:
        assert "Building endless\n" in run.stdout
        started = psutil.Process(run.pid).children(recursive=True)
        commands = " ".join(word for process in started for word in process.cmdline())
        run.kill()
    deadline = time.monotonic() + 60
    while (running := list(filter(is_running, started))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for process in running:
        process.kill()
    assert "qxdb.run.launch" in commands
    assert "qxdb.udfs.sql.workers" in commands
    assert running == []
    assert study.warehouse.read_bytes() == before


def test_folder_that_refuses_a_write_is_tried_once_on_windows_too(tmp_path, monkeypatch):
    tries = []

    def refuse(path, *_):
        tries.append(path)
        assert len(tries) == 1
        raise PermissionError(errno.EACCES, "Zugriff verweigert")

    (tmp_path / "study.yml").touch()
    with monkeypatch.context() as windows, pytest.raises(QxdbError, match="Zugriff verweigert"):
        windows.setattr(os, "open", refuse)
        windows.setattr(os, "mkdir", refuse)
        # Only for tempfile, since pathlib would then refuse this system's paths.
        windows.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        build(tmp_path, [], print)


def test_python_that_dbt_cannot_run_on_is_refused_by_name(tmp_path, monkeypatch):
    with monkeypatch.context() as later, pytest.raises(QxdbError, match=r"3\.11, 3\.12 or 3\.13"):
        later.setattr(sys, "version_info", (3, 14, 0))
        build(tmp_path, [], print)


@pytest.mark.parametrize(
    "cause",
    [
        "Der Prozess kann nicht auf die Datei zugreifen, da sie von einem anderen verwendet wird.",
        "另一个程序正在使用此文件。\n\nFile is already open in \nD:\\dbx.exe (PID 3528)",
    ],
)
def test_file_in_use_on_windows_is_not_taken_for_damage_in_any_language(
    tmp_path, monkeypatch, cause
):
    def connect(*_, **__):
        raise duckdb.IOException(f'IO Error: Cannot open file "a.duckdb": {cause}')

    with pytest.raises(QxdbError, match="open for writing in another program"), reading(tmp_path):
        connect()
    monkeypatch.setattr(duckdb, "connect", connect)
    with pytest.raises(QxdbError, match="Close the program that has it open"):
        work_database.claim(Study(tmp_path), tmp_path / "target/build.duckdb", {})


def test_half_written_working_files_are_cleared_and_a_damaged_warehouse_fails_the_run(study):
    left = [study.folder / name for name in ("rejects.csv.7.tmp", "target/policies.parquet.7.tmp")]
    for file in (*left, study.folder / "target/build.duckdb", study.warehouse):
        file.write_text("half")
    output = ended(scheduled(study, "reference_table"), fails=True)
    assert "is not a qxdb warehouse" in output
    assert study.warehouse.read_text() == "half"
    assert not any(file.exists() for file in left)


def test_full_disk_under_dbt_is_told_in_a_sentence(study):
    manifest = study.folder / "target/manifest.json"
    manifest.unlink()
    manifest.symlink_to("/dev/full")
    assert "No space left on device. The build stopped" in study.build(
        "reference_table", fails=True
    )


@pytest.mark.parametrize("program", ["qxdb build", "dbt run"])
def test_write_past_a_size_limit_names_the_file_and_leaves_the_warehouse(study, program):
    before = study.warehouse.read_bytes()
    study.append("models/mine.sql", "select hash(range) as n from range(2000000)")
    limited = f'ulimit -f 8000; "{Path(sys.executable).parent}"/{program} --select mine'
    run = subprocess.run(["bash", "-c", limited], cwd=study.folder, capture_output=True, text=True)
    told = run.stdout + run.stderr
    assert run.returncode
    assert re.search(r"build.duckdb\S* cannot be written: File too large.* warehouse stands", told)
    assert "Traceback" not in told
    assert "invalidated" not in told
    assert study.warehouse.read_bytes() == before


def test_input_that_changes_while_the_models_run_fails_the_run(study):
    before = study.warehouse.read_bytes()
    hook = f"copy (select 1) to '{study.folder / 'lives.csv'}'"
    config = f'{{{{ config(meta={{"publish": true}}, post_hook="{hook}") }}}}'
    study.append("models/mine.sql", f"{config} select 1 as n")
    assert "lives.csv changed during the build" in ended(scheduled(study, "mine"), fails=True)
    assert study.warehouse.read_bytes() == before


@pytest.mark.parametrize("restored", [False, True])
def test_input_that_changes_while_it_is_read_is_read_again_next_time(study, monkeypatch, restored):
    lives, read = study.folder / "lives.csv", records.read_records
    original = lives.read_text()

    def read_during_a_write(*arguments):
        study.append("lives.csv", DEATH)
        found = read(*arguments)
        if restored:
            lives.write_text(original)
        return found

    with duckdb.connect() as connection:
        with monkeypatch.context() as patch:
            patch.setattr(records, "read_records", read_during_a_write)
            with pytest.raises(QxdbError, match=r"lives\.csv changed during the build"):
                load(study.folder, connection)
        lives.write_text(original)
        load(study.folder, connection)
        assert connection.sql("select count(*) from raw.policies").fetchall() == [(3000,)]


@pytest.mark.parametrize("name", ["lives.csv", "national.csv"])
def test_missing_input_is_not_made_up_from_the_last_build(study, name):
    with duckdb.connect() as connection:
        load(study.folder, connection)
        (study.folder / name).unlink()
        with pytest.raises(IngestError, match=name):
            load(study.folder, connection)


def test_settings_from_a_later_qxdb_are_refused(tmp_path):
    (tmp_path / "study.yml").write_text("format: 2\nsome_new_setting: 1")
    with duckdb.connect() as connection, pytest.raises(QxdbError, match="later qxdb"):
        load(tmp_path, connection)


def test_notes_for_the_log_give_no_date_of_birth(tmp_path):
    (tmp_path / "study.yml").write_text("policies: lives.csv")
    (tmp_path / "dbt_project.yml").touch()
    (tmp_path / "lives.csv").write_text(f"{HEADER}\nA,F,14611,40909,42185,dead\n")
    said = []
    with duckdb.connect() as connection:
        load(tmp_path, connection, said.append)
    assert "has day numbers" in "".join(said)
    assert not any(birth in "".join(said) for birth in ("14611", "1940-01-01"))


def test_git_sees_a_studys_code_and_none_of_its_personal_data(study):
    for name in ("extracts/any name.xlsx", "models/lives.parquet", "rejects.csv.7.tmp", "a.txt"):
        study.append(name, DEATH)
    git = {"cwd": study.folder, "env": {"PATH": os.environ["PATH"]}, "text": True}
    subprocess.check_output(["git", "init", "--quiet"], **git)
    seen = subprocess.check_output(["git", "ls-files", "--others", "--exclude-standard"], **git)
    folders = [study.folder / name for name in ("models", ".qxdb")]
    code = {
        str(file.relative_to(study.folder))
        for folder in folders
        for file in folder.rglob("*.*")
        if file.name != "lives.parquet"
    }
    assert set(seen.splitlines()) == code | {
        ".gitignore",
        "study.yml",
        "dbt_project.yml",
        "profiles.yml",
    }
