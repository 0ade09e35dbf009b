import os
import shutil
from pathlib import Path

import pyarrow as pa
import pytest
from support import Study, lives_csv, national_csv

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


@pytest.fixture(scope="session")
def built_study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built") / "study"
    folder.mkdir()
    (folder / "lives.csv").write_text(lives_csv())
    (folder / "national.csv").write_text(national_csv())
    study = Study(folder)
    study.init("--policies", folder / "lives.csv", "--reference", folder / "national.csv")
    study.first_output = study.build()
    return study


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
