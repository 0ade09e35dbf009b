"""The keys of a call run in several processes, and give what one process gives."""

import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import duckdb
import psutil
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


def test_fault_in_a_task_reaches_the_caller_as_itself(other_process):
    with pytest.raises(ZeroDivisionError):
        list(workers.run_all([partial(divmod, 1, 0)] * 2, cores=2))
    assert psutil.Process(other_process).status() != psutil.STATUS_ZOMBIE


@pytest.mark.usefixtures("other_process")
def test_dead_worker_fails_the_query_in_a_sentence_and_the_next_query_works():
    query = f"{DRAWN} from position_smr('drawn', 'reference') order by all"
    expected = on(1, query)
    pool = [p for p in psutil.Process().children() if workers.__name__ in " ".join(p.cmdline())]
    for worker in pool:
        worker.kill()
    with pytest.raises(duckdb.Error, match=r": a worker process died \(status -9\)"):
        on(2, query)
    for _ in pool:
        with suppress(workers.WorkerError):
            list(workers.run_all([os.getpid], cores=2))
    assert on(2, query) == expected


def test_worker_ends_in_mid_task_when_its_input_is_closed():
    command = [sys.executable, "-c", f"from {workers.__name__} import serve; serve()"]
    endless = pickle.dumps(partial(time.sleep, 3600))
    assert subprocess.run(command, input=endless, timeout=60).returncode == 0
