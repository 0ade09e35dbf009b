import os
import shutil
from pathlib import Path

import pyarrow as pa
import pytest
from filelock import FileLock
from support import Study, command, lives_csv, national_csv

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
        study.init("--policies", lives, "--reference", national)
        return study.build()

    return built_once(tmp_path_factory, "built", build)


@pytest.fixture(scope="session")
def demo_study(tmp_path_factory):
    return built_once(tmp_path_factory, "demo", lambda study: command("qxdb", "demo", study.folder))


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
