"""Faults in publishing. After each, every earlier version is intact and the next build works."""

import os
import random
import resource
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest
from support import shelf
from support.shelf import faults, opened, publish, rows, series

from qxdb import QxdbError
from qxdb.cli import main
from qxdb.warehouse import blocks, labels, publishing, replacing

AS_A_USER = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
"""Root ignores a folder's permissions, unless it gives up that right."""


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "warehouse.duckdb"
    build(path, 1)
    return path


def build(path, mark):
    return publish(path, {"one": series(mark), "two": series(mark)})


def start(path, first, last, before=(), **options):
    command = [*before, sys.executable, shelf.__file__, path, str(first), str(last)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def marks(path):
    """Those of the versions, which must be whole and in both tables."""
    assert faults(path) == []
    listed = "select any_value(mark) from history.{} group by version order by version"
    assert rows(path, listed.format("one")) == rows(path, listed.format("two"))
    return [mark for (mark,) in rows(path, listed.format("one"))]


def leftovers(path):
    return {file.name for file in path.parent.iterdir()} - {path.name, f"{path.name}.lock"}


@pytest.fixture
def windows(path, monkeypatch):
    """While `refusals` lasts, a rename over the warehouse fails as it does under a reader."""
    refusals, replace = [], os.replace

    def guarded(source, target):
        if Path(target) == path and refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)
    monkeypatch.setattr(replacing, "RETRY_SECONDS", (0.01, 0.01))
    return lambda count: refusals.extend([PermissionError(13, "Access is denied")] * count)


def test_kill_at_a_random_moment_of_publishing_loses_nothing(path):
    moments, known, interrupted = random.Random(0), [1], 0
    for round_ in range(1, 6):
        with start(path, 100 * round_, 100 * round_ + 99) as writer:
            done = [int(writer.stdout.readline())]
            while not leftovers(path):
                time.sleep(0.001)
            time.sleep(moments.uniform(0, 0.25))
            writer.kill()
            done += map(int, writer.stdout)
        interrupted += bool(leftovers(path))
        found = marks(path)
        assert found[: len(known)] == known
        assert set(done) <= set(found)
        known = found
    assert interrupted
    build(path, 9999)
    assert marks(path)[-1] == 9999
    assert leftovers(path) == set()


def test_file_is_flushed_before_the_rename_and_its_folder_after(path, monkeypatch):
    events, fsync, replace = [], os.fsync, os.replace

    def flush(descriptor):
        events.append(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    def rename(source, target):
        events.append(Path(target).name)
        replace(source, target)

    monkeypatch.setattr(os, "fsync", flush)
    monkeypatch.setattr(os, "replace", rename)
    build(path, 2)
    assert events[0] == path.stat().st_ino
    assert events[-2:] == [path.name, path.parent.stat().st_ino]


@pytest.mark.parametrize("share", [0.5, 1], ids=["in the copy", "in the new version"])
def test_full_disk_leaves_the_warehouse_as_it_was(path, share):
    before = path.read_bytes()
    limit = (int(share * len(before)),) * 2
    writer = start(path, 2, 2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit))
    output = writer.communicate()[0]
    assert "is as it was" in output
    assert "Traceback" not in output
    assert (writer.returncode, path.read_bytes(), leftovers(path)) == (1, before, set())
    build(path, 3)
    assert marks(path) == [1, 3]


def test_read_only_folder_is_refused_and_can_still_be_read(path):
    (path.parent / "study.yml").write_text("reference: soa:1578")
    qxdb = [*AS_A_USER, Path(sys.executable).with_name("qxdb")]
    path.parent.chmod(0o555)
    try:
        output = start(path, 2, 2, AS_A_USER).communicate()[0]
        built = subprocess.run([*qxdb, "build", path.parent], capture_output=True, text=True)
        subprocess.run([*qxdb, "verify", path.parent], check=True)
    finally:
        path.parent.chmod(0o755)
    assert "is as it was, because its new copy cannot be written (Permission denied)" in output
    assert built.returncode == 1
    assert "cannot be written to (Permission denied)" in built.stderr
    build(path, 3)
    assert marks(path) == [1, 3]


def test_two_writers_at_once_lose_no_version(path):
    writers = start(path, 10, 14), start(path, 20, 24)
    for writer in writers:
        output = writer.communicate()[0]
        assert writer.returncode == 0, output
    assert sorted(marks(path)) == [1, *range(10, 15), *range(20, 25)]


def test_label_waits_for_a_build_and_gives_up_in_the_end(path, monkeypatch):
    said = []
    with ThreadPoolExecutor() as pool:
        with replacing.drafting(path, print) as draft:
            draft.connection.execute("create table mine as select 42")
            draft.changed = True
            waiting = pool.submit(labels.add, path, "late", None, None, said.append)
            while not said and not waiting.done():
                time.sleep(0.01)
            assert "Waiting for another qxdb" in said[0]
        assert waiting.result() == {"one": 1, "two": 1}
        assert rows(path, "select distinct mine.*, labels from mine, versions") == [(42, "late")]
        monkeypatch.setattr(replacing, "WAIT_SECONDS", 0.05)
        with replacing.drafting(path, print), pytest.raises(QxdbError, match="still writing"):
            pool.submit(build, path, 2).result()


def test_rename_that_a_reader_blocks_for_a_moment_is_tried_again(path, windows):
    windows(2)
    build(path, 2)
    assert (marks(path), leftovers(path)) == ([1, 2], set())


def test_build_that_cannot_be_renamed_is_kept_for_qxdb_publish(path, windows, capsys):
    windows(3)
    with pytest.raises(QxdbError, match=r"kept as warehouse\.duckdb\.ready.*`qxdb publish`"):
        build(path, 2)
    assert marks(path) == [1]
    assert main(["versions", str(path.parent)]) == 0
    assert "A finished build is waiting" in capsys.readouterr().err
    assert main(["publish", str(path.parent)]) == 0
    assert (marks(path), leftovers(path)) == ([1, 2], set())
    assert not publishing.finish(path.parent, print)


@pytest.mark.parametrize(("mark", "expected"), [(2, [1, 2]), (3, [1, 2, 3])])
def test_next_build_includes_the_kept_one(path, windows, mark, expected):
    windows(3)
    with pytest.raises(QxdbError, match="kept"):
        build(path, 2)
    build(path, mark)
    assert (marks(path), leftovers(path)) == (expected, set())


def test_kept_build_never_replaces_another_warehouse(path, windows):
    windows(3)
    with pytest.raises(QxdbError, match="kept"):
        build(path, 2)
    build(path.with_name("other.duckdb"), 7)
    path.with_name("other.duckdb").replace(path)
    with pytest.raises(QxdbError, match="another warehouse"):
        publishing.finish(path.parent, print)
    assert marks(path) == [7]


def executing(statement):
    def change(path):
        with duckdb.connect(path) as connection:
            connection.execute(statement)

    return change


def someone_elses(path):
    path.unlink()
    executing("create table versions as select 1")(path)


def flip_a_bit_of_history(path):
    [(block,)] = rows(
        path, "select max(block_id) from pragma_storage_info('warehouse.history.one')"
    )
    data = bytearray(path.read_bytes())
    data[3 * 4096 + block * 2**18 + 1000] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(b""), "is not a qxdb warehouse"),
        (someone_elses, "is not a qxdb warehouse"),
        (executing("delete from lineage.format"), "is not a qxdb warehouse"),
        (executing("drop table lineage.labels"), "is not a qxdb warehouse"),
        (executing("update lineage.format set version = 2; drop table versions"), "later qxdb"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "is damaged"),
        (flip_a_bit_of_history, "is damaged"),
    ],
    ids=["empty", "foreign", "no format", "no labels", "later", "cut short", "one bit"],
)
def test_file_that_is_damaged_or_not_ours_is_never_overwritten(path, damage, message, capsys):
    damage(path)
    before = path.read_bytes()
    with pytest.raises(QxdbError, match=message):
        publish(path, {"other": "select 1 as n"})
    assert main(["verify", str(path)]) == 1
    assert message in capsys.readouterr().err
    assert (path.read_bytes(), leftovers(path)) == (before, set())


def test_sound_file_passes_the_quick_check_of_its_blocks(path):
    build(path, 2)
    with opened(path) as connection:
        used = (
            "select distinct block_id from pragma_storage_info('history.one') where block_id >= 0"
        )
        assert set() < {block for (block,) in connection.sql(used).fetchall()} <= blocks.sound(path)


def test_writes_that_a_program_has_not_closed_are_not_lost(path):
    with duckdb.connect(path) as connection:
        connection.execute("create table mine as select 42")
        with pytest.raises(QxdbError, match="has written to"):
            build(path, 2)
    build(path, 2)
    assert (marks(path), rows(path, "from mine")) == ([1, 2], [(42,)])


def test_reader_keeps_its_version_and_the_file_its_link_and_permissions(path):
    link = path.with_name("link.duckdb")
    link.symlink_to(path)
    path.chmod(0o440)
    with opened(path) as reader:
        build(link, 2)
        assert reader.sql("select max(mark) from one").fetchall() == [(1,)]
    assert (marks(path), link.is_symlink()) == ([1, 2], True)
    assert stat.S_IMODE(path.stat().st_mode) == 0o440
