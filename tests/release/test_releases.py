"""What each release made, and what was written against it, still works. See record.py."""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import NamedTuple

import duckdb
import numpy as np
import openpyxl
import pytest
import yaml
from pymort import MortXML
from release import survey
from support import command

import qxdb
from qxdb.cli import main

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/study.tar.xz"))
TOLERANCE = 1e-6
"""Another machine's BLAS ends a fit at slightly different digits."""
CORRECTED = {"reserve_basis", "reserve_movement"}
"""Tables whose rows were wrong in 0.1.0. Tests of their own say what they must keep."""
CORRECTED_COLUMN = "reserve_solvency_ii"
"""It added two charges that the regulation correlates."""
BY_NAME = "weights", "on_error"
"""The options that follow a function's own, however many those become."""


class Release(NamedTuple):
    record: Path
    original: Path
    rebuilt: Path

    def saw(self, name):
        return yaml.safe_load((self.record / name).read_text("utf-8"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda record: record.name)
def release(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(request.param / "study.tar.xz") as archive:
        archive.extractall(folder / "original", filter="data")
    return Release(request.param, folder / "original", folder / "rebuilt")


@pytest.fixture(scope="module")
def rebuilt(release):
    """After a plain `dbt run`. A retired model makes it refresh .qxdb/, whatever else is new."""
    study = shutil.copytree(release.original, release.rebuilt)
    retired = study / ".qxdb/models/retired.sql"
    retired.write_text("select error('this model is no longer part of qxdb')")
    dbt = Path(sys.executable).with_name("dbt")
    done = subprocess.run([dbt, "run"], cwd=study, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    assert not retired.exists()
    return study


@pytest.fixture(params=["as_released", "rebuilt"])
def old_study(request, release):
    return (
        release.original if request.param == "as_released" else request.getfixturevalue("rebuilt")
    )


@pytest.fixture
def run(old_study, capsys):
    def run(*arguments):
        status = main([*map(str, arguments), "--study", str(old_study)])
        output = capsys.readouterr()
        assert status == 0, output.err
        return output.out

    return run


def rows(study, query):
    with duckdb.connect(study / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(query).fetchall()


def assert_close(found, expected, place):
    """A value that should be 0, as the gap between two equal reserves, has their rounding."""
    size = np.abs(np.asarray(expected)[np.isfinite(expected)]).max(initial=1)
    np.testing.assert_allclose(found, expected, TOLERANCE, atol=1e-10 * size, err_msg=place)


def test_the_warehouse_opens_whole(release):
    assert survey.contents(release.original) == release.saw("contents.yml")


def test_the_warehouse_verifies_with_the_seal_that_the_release_gave(release, run):
    seal = (release.record / "seal.txt").read_text().strip()
    assert "Every version is as it was published" in run("verify", "--seal", seal)


def test_a_rebuild_gives_the_same_numbers_in_every_table(release, rebuilt):
    """Tables and columns may have been added."""
    with qxdb.connect(release.original) as connection:
        # From dbt's own database too, since a warehouse left alone would pass.
        connection.execute(f"attach '{rebuilt}/target/build.duckdb' as built (read_only)")
        connection.execute(f"attach '{rebuilt}/warehouse.duckdb' as published (read_only)")
        names = connection.sql("select distinct table_name from warehouse.versions").fetchall()
        assert {"mortality_table", "scorecard", "model_risk", "own_comparison"} < {*np.ravel(names)}
        for name in {*np.ravel(names)} - CORRECTED:
            old = connection.sql(f"from warehouse.main.{name}")
            types = dict(zip(old.columns, old.types, strict=True))
            types.pop(CORRECTED_COLUMN, None)
            exact = [f'"{c}"::{kind}' for c, kind in types.items() if kind != "DOUBLE"]
            close = [f'"{c}"::double' for c, kind in types.items() if kind == "DOUBLE"]
            query = f"select {', '.join(exact + close)} from {{}}.main.{name} order by all"
            expected = connection.sql(query.format("warehouse")).to_arrow_table()
            assert len(expected), name
            for database in ("built", "published"):
                found = connection.sql(query.format(database)).to_arrow_table()
                for number, column in enumerate(exact + close):
                    place, pair = f"{database}: {name}.{column}", (found[number], expected[number])
                    if column in exact:
                        assert pair[0].equals(pair[1]), place
                    else:
                        assert_close(*pair, place)
    statuses = rows(rebuilt, "select distinct status from versions where status != 'superseded'")
    assert statuses == [("current",)]


@pytest.mark.parametrize("release", [RELEASES[0]], indirect=True, ids=lambda record: record.name)
def test_a_rebuild_keeps_the_movement_and_names_what_survival_hid(release, rebuilt):
    query = "select [sex, duration, reserve_step], reserve_change, lives from reserve_movement"
    was, now = (
        {tuple(step): [figure or 0 for figure in figures] for step, *figures in rows(study, query)}
        for study in (release.original, rebuilt)
    )
    for *key, step in [name for name in now if name[-1] == "unexplained"]:
        unexplained, _ = now.pop((*key, step))
        assert 0 < abs(unexplained) < 0.02 * now[*key, "survival"][0]
        now[*key, "survival"][0] += unexplained
    assert len(was) == 4 * 15
    assert now == {name: pytest.approx(figures, rel=1e-5) for name, figures in was.items()}

    columns = rows(release.original, "describe reserve_basis")
    assert rows(rebuilt, "describe reserve_basis")[: len(columns)] == columns
    listed = ", ".join(f'"{name}"' for name, *_ in columns)
    lives = f"select {listed} from reserve_basis where age is null order by all"
    assert rows(rebuilt, lives) == rows(release.original, lives)


@pytest.mark.parametrize("release", [RELEASES[0]], indirect=True, ids=lambda record: record.name)
def test_a_rebuild_correlates_the_two_charges_that_the_release_added(release, rebuilt):
    query = f"select {CORRECTED_COLUMN} - reserve from reserve_risk where reserve_part = 'all'"
    was, now = (
        np.ravel(rows(study, f"{query} order by sex, duration"))
        for study in (release.original, rebuilt)
    )
    with duckdb.connect(rebuilt / "target/build.duckdb", read_only=True) as built:
        longevity, mortality = np.transpose(
            built.sql("""
                select sum(reserve_longevity), sum(reserve_mortality) from reserve_paths
                where reserve_path = 1 group by grouping sets ((sex, duration), ())
                order by sex, duration
            """).fetchall()
        )
    assert was == pytest.approx(longevity + mortality, rel=TOLERANCE)
    assert now**2 == pytest.approx(longevity**2 + mortality**2 - 0.5 * longevity * mortality)


def test_a_rebuild_leaves_the_old_versions_and_labels_as_they_were(release, rebuilt):
    with qxdb.connect(release.original) as connection:
        connection.execute(f"attach '{rebuilt}/warehouse.duckdb' as later (read_only)")
        kept = [table for table in survey.tables(release.original) if not table.startswith("main.")]
        assert {"history.mortality_table", "lineage.labels"} < {*kept}
        for table in kept:
            old = connection.sql(f"from warehouse.{table}")
            later = connection.sql(f"from later.{table}").select(*(f'"{c}"' for c in old.columns))
            assert old.except_(later).fetchall() == [], table


@pytest.mark.filterwarnings("ignore:::pymort")
@pytest.mark.parametrize("version", ["first_extract", "signed_off", "latest"])
def test_each_version_exports_with_its_own_rates(old_study, run, tmp_path, version):
    keys = "sex = 'F' and duration = 'long'"
    table = f"table_version('mortality_table', '{version}')"
    q = sorted(q for (q,) in rows(old_study, f"select q from {table} where {keys}"))
    assert len(q) > 1000
    csv, xlsx, xml = (tmp_path / f"table.{kind}" for kind in ("csv", "xlsx", "xml"))
    for file in (csv, xlsx, xml):
        keep = "--keep", "sex=F", "--keep", "duration=long"
        run("export", "mortality_table", "--version", version, "--output", file, *keep)
    assert sorted(duckdb.read_csv(csv).fetchnumpy()["q"]) == q
    assert sorted(MortXML(xml.read_text("utf-8")).Tables[0].Values["vals"]) == pytest.approx(q)
    grid = [r for sheet in openpyxl.load_workbook(xlsx) for r in sheet.values if type(r[0]) is int]
    assert sorted(cell for row in grid for cell in row[1:]) == pytest.approx(q)


def test_diff_says_why_the_table_moved(run):
    told = run("diff", "mortality_table", "first_extract", "latest")
    assert "the input file synthetic_lives.csv changed" in told


def test_the_report_gives_each_reserve(old_study, run, tmp_path):
    run("report", "--output", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    reserves = rows(old_study, "select reserve from reserves")
    assert [f"{reserve:,.0f}" in page for (reserve,) in reserves] == [True] * 4


def test_an_upgrade_is_seen_in_the_tables_that_it_has_not_rebuilt(release, tmp_path):
    study = shutil.copytree(release.original, tmp_path / "study")
    command("qxdb", "build", study, "--select", "reference_table")
    [(was,)] = rows(release.original, "select distinct qxdb_version from versions")
    upgrade = f"qxdb went from {was} to {qxdb.__version__}"
    assert was != qxdb.__version__
    assert upgrade in command("qxdb", "versions", study)
    latest = "from versions where table_name = 'reserves' and status = 'stale'"
    [(why,)] = rows(study, f"select stale_because {latest}")
    assert upgrade in why


@pytest.fixture(scope="module")
def today(rebuilt):
    return survey.interface(rebuilt)


def broken(old, new, place=()):
    """What a user would miss. Anything may be added, but not before an argument given by place."""
    if isinstance(old, dict):
        for name, part in old.items():
            if name in new:
                yield from broken(part, new[name], (*place, name))
            else:
                yield f"{' > '.join((*place, name))} is gone"
    elif place[-1] == "order":
        old, new = ([name for name in names if name not in BY_NAME] for names in (old, new))
        if new[: len(old)] != old:
            yield f"{' > '.join(place)} was {old}, and is {new}"
    elif isinstance(old, list):
        yield from (f"{' > '.join(place)} has lost {item}" for item in old if item not in new)
    elif old != new:
        yield f"{' > '.join(place)} was {old}, and is {new}"


@pytest.mark.parametrize(
    "part",
    ["functions", "warehouse_macros", "dbt_macros", "models", "commands", "settings", "python"],
)
def test_the_interface_is_all_still_there(release, today, part):
    promised = release.saw("interface.yml")[part]
    assert promised
    assert list(broken(promised, today[part], (part,))) == []


@pytest.mark.parametrize("part", ["segments", "columns"])
def test_a_name_that_could_be_a_key_still_can(release, today, part):
    """A new result column must make way for a user's segment, and the vocabulary cannot grow."""
    taken = release.saw("interface.yml")["reserved"][part]
    stems = tuple(name[:-1] for name in taken if name.endswith("*"))
    assert "age" in today["reserved"][part]
    assert [n for n in today["reserved"][part] if n not in taken and not n.startswith(stems)] == []


def test_a_removal_or_a_change_is_a_break_and_an_addition_is_not():
    old = {"f": {"order": ["a", "b", "on_error"], "defaults": {"b": "1"}, "choices": ["x", "y"]}}

    def breaks(**changes):
        return list(broken(old, {"f": old["f"] | changes, "g": {}}))

    assert breaks(order=["a", "b", "c", "on_error"], defaults={"b": "1", "c": "2"}) == []
    assert breaks(choices=["z", "y", "x"]) == []
    assert breaks(defaults={"b": "2"}) == ["f > defaults > b was 1, and is 2"]
    assert breaks(defaults={}) == ["f > defaults > b is gone"]
    assert breaks(choices=["y"]) == ["f > choices has lost x"]
    assert breaks(order=["a", "c", "b", "on_error"])
