"""The keys of a call run in several processes, and give what one process gives."""

import os
import signal
import subprocess
import sys
import time
from functools import partial

import duckdb
import pyarrow as pa
import pytest
from support import AGES, REFERENCE, YEARS, drawn_cells

import qxdb
from qxdb.udfs.sql import workers

DRAWN = "with drawn as (from resample('cells', 'reference', draws := 40))"


@pytest.fixture(scope="module")
def other_process():
    """The id of a worker, once the work has been long enough to start one."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        list(workers.run_all([partial(time.sleep, 0.2)] * 2, cores=2))
        if others := set(workers.run_all([os.getpid] * 2, cores=2)) - {os.getpid()}:
            return others.pop()
    pytest.fail("no worker started")


def on(cores, query):
    with qxdb.connect() as connection:
        connection.execute(f"set threads = {cores}")
        connection.register("cells", pa.table(drawn_cells(AGES, YEARS)))
        connection.register("reference", pa.table(REFERENCE))
        return connection.sql(query).fetchall()


@pytest.mark.usefixtures("other_process")
def test_every_digit_is_the_same_on_any_number_of_cores():
    query = f"""{DRAWN}, fitted as (from position_brass('drawn', 'reference'))
        from close_kannisto('fitted') order by all"""
    assert on(1, query) == on(2, query) == on(3, query)


@pytest.mark.usefixtures("other_process")
def test_error_names_the_first_key_that_fails():
    query = f"""{DRAWN}, bad as (select * replace (if(draw > 29, -1, deaths) as deaths) from drawn)
        from position_smr('bad', 'reference')"""
    with pytest.raises(duckdb.Error, match=r"position_smr \(draw = 30\)"):
        on(2, query)


def test_work_of_a_killed_worker_is_done_by_another(other_process):
    os.kill(other_process, signal.SIGKILL)
    assert list(workers.run_all([partial(pow, n, 2) for n in range(9)], 2))[-2:] == [49, 64]


def test_worker_ends_when_its_input_is_closed():
    command = [sys.executable, "-c", f"from {workers.__name__} import serve; serve()"]
    assert subprocess.run(command, input=b"", timeout=60).returncode == 0
