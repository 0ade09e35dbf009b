"""A real PostgreSQL server of the tests' own, on a free loopback port and with no socket file."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

psycopg = pytest.importorskip("psycopg", reason="the postgres extra is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """Every role has the same password. `actuary` publishes, and is no superuser."""

    def __init__(self, programs, folder):
        self._programs, self._folder = programs, folder
        self.port, self.password = free_port(), secrets.token_hex(12)
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(folder, self._user)
        (folder / "password").write_text(self.password)
        self._run("initdb", "-Uadmin", "-Ascram-sha-256", "--pwfile=password", "-EUTF8", "-N")
        with (folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(
                f"port = {self.port}\nlisten_addresses = '127.0.0.1'\n"
                "unix_socket_directories = ''\nfsync = off\nlc_messages = 'C'\n"
            )

    def _run(self, program, *arguments, check=True):
        command = [self._programs / program, "-Ddata", *arguments]
        options = {"cwd": self._folder, "user": self._user, "env": {"LC_ALL": "C"}}
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert not (check and done.returncode), done.stdout + done.stderr

    def start(self):
        self._run("pg_ctl", "start", "--wait", "--log=log")

    def crash(self):
        self._run("pg_ctl", "stop", "--mode=immediate", check=False)

    def url(self, database, user="actuary"):
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def connect(self, database, user="actuary"):
        return psycopg.connect(self.url(database, user), password=self.password, autocommit=True)


@contextmanager
def running():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not found:
        pytest.skip("Debian's postgresql package is not installed")
    # pytest's own temporary folders are closed to other users.
    with tempfile.TemporaryDirectory(prefix="qxdb-postgres-") as folder:
        server = Server(found[-1].parent, Path(folder))
        try:
            server.start()
            with server.connect("postgres", "admin") as admin:
                for role in ("actuary", "analyst", "outsider"):
                    admin.execute(f"create role {role} login password '{server.password}'")
            yield server
        finally:
            server.crash()


class Database:
    def __init__(self, server):
        self.server, self.name = server, f"test_{secrets.token_hex(6)}"
        self.url = server.url(self.name)
        with server.connect("postgres", "admin") as admin:
            admin.execute(f"create database {self.name} owner actuary")

    def connect(self, user="actuary"):
        return self.server.connect(self.name, user)

    def rows(self, query, user="actuary"):
        with self.connect(user) as connection:
            cursor = connection.execute(query)
            return cursor.fetchall() if cursor.description else None


@pytest.fixture(scope="module")
def server():
    with running() as started:
        yield started


@pytest.fixture
def database(server, monkeypatch):
    """An empty one, with its password in the environment and no other setting of libpq's."""
    for name in [name for name in os.environ if name.startswith("PG")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PGPASSWORD", server.password)
    return Database(server)
