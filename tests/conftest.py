import io
import os
import re
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import pyarrow as pa
import pytest
from filelock import FileLock
from support import FEW_DRAWS, HOSTILE, Study, command, lives_csv, national_csv

import qxdb

SHARED = Path(__file__).parents[2] / "shared"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def public_data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data files are not beside the checkout")
    return SHARED / "data"


@pytest.fixture(scope="session")
def functions():
    with qxdb.connect() as connection:
        yield connection


@pytest.fixture
def sql(functions):
    """Run a query on relations given as columns, and return the result's columns."""

    def run(query, **relations):
        for name, columns in relations.items():
            functions.register(name, pa.table(columns))
        try:
            return functions.sql(query).fetchnumpy()
        finally:
            for name in relations:
                functions.unregister(name)

    return run


def built_once(tmp_path_factory, name, build):
    """A study that the first worker to need it builds, and the others share."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base
    study, output = Study(base / name / "study"), base / name / "output.txt"
    with FileLock(base / f"{name}.lock"):
        if not output.exists():
            shutil.rmtree(study.folder, ignore_errors=True)
            study.folder.mkdir(parents=True)
            output.write_text(build(study), "utf-8")
    study.first_output = output.read_text("utf-8")
    return study


@pytest.fixture(scope="session")
def built_study(tmp_path_factory):
    def build(study):
        lives, national = study.folder / "lives.csv", study.folder / "national.csv"
        lives.write_text(lives_csv())
        national.write_text(national_csv())
        study.init("--policies", lives, "--reference", national, *FEW_DRAWS)
        return study.build()

    return built_once(tmp_path_factory, "built", build)


@pytest.fixture(scope="session")
def demo_study(tmp_path_factory):
    return built_once(tmp_path_factory, "demo", lambda study: command("qxdb", "demo", study.folder))


@pytest.fixture(scope="session")
def danish_study(tmp_path_factory, public_data):
    def build(study):
        policies, national = "policies/dk_diabetes.csv", "national/denmark.csv"
        files = "--policies", public_data / policies, "--reference", public_data / national
        return study.init(*files, *FEW_DRAWS) + study.dbt("run")

    return built_once(tmp_path_factory, "danish", build)


@pytest.fixture(scope="session")
def national_study(tmp_path_factory):
    def build(study):
        (study.folder / "national.csv").write_text(national_csv())
        with redirect_stdout(io.StringIO()) as printed:
            qxdb.init(study.folder, reference=study.folder / "national.csv")
            qxdb.build(study.folder)
        return printed.getvalue()

    return built_once(tmp_path_factory, "national", build)


@pytest.fixture(scope="session")
def segmented_study(tmp_path_factory):
    """By amounts, from two yearly extracts. In the earlier one, everyone is still in force."""

    def build(study):
        header, *rows = lives_csv().splitlines()
        products = "A", HOSTILE
        rows = [f"{row},{products[n // 2 % 2]},{100 * (1 + n % 7)}" for n, row in enumerate(rows)]
        earlier = [re.sub(r",[\d-]*,(dead|alive),", ",,alive,", row) for row in rows]
        for name, extract in (("2013.csv", earlier), ("2019.csv", rows)):
            lines = [f"{header},Product code,Annual pension", *extract]
            (study.folder / name).write_text("\n".join(lines))
        (study.folder / "national").write_text(national_csv())
        files = "--policies", study.folder / "20*.csv", "--reference", study.folder / "national"
        files += "--set", "later_files_replace: true"
        told = study.init(*files, "--segments", "Product code", *FEW_DRAWS)
        settings = "weights: amounts\nthreads: 1\nmemory_limit: 500MB"
        study.append("study.yml", settings)
        return told + study.build()

    return built_once(tmp_path_factory, "segmented", build)


@pytest.fixture
def study(built_study, tmp_path):
    """A copy of a built study, which also shows that a study's folder can be moved."""
    return Study(shutil.copytree(built_study.folder, tmp_path / "moved study"))


@pytest.fixture
def file(tmp_path):
    """Write lines of text, or bytes, and return the path."""

    def write(*lines, name="file.csv"):
        content = lines[0] if isinstance(lines[0], bytes) else "\n".join([*lines, ""]).encode()
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write
