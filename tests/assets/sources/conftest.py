import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from wsa_assets import load_settings
from wsa_assets._stages.loading.source import read_source


@pytest.fixture
def read(tmp_path):
    """The series of a `[source]`, by name: the last week and the values of each."""

    def read(value=None, **source):
        settings = load_settings({"source": source, "store": {"wait_seconds": 0}}, folder=tmp_path)
        return {
            one.name: (one.timeline.date_at(one.timeline.length - 1), list(one.values))
            for one in read_source(settings, value).series
        }

    return read


@pytest.fixture(scope="session")
def sales(gasoline):
    return gasoline.tail(208).rename({"value": "sales"})


@pytest.fixture(scope="session")
def as_delivered(sales):
    return {"sales": (sales["date"].max(), sales["sales"].to_list())}


def postgres_programs():
    """The folder of the server's programs, which Debian keeps off the path."""
    found = shutil.which("pg_ctl") or max(
        Path("/usr/lib").glob("postgresql/*/bin/pg_ctl"), default=""
    )
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    return Path(found).parent


@pytest.fixture(scope="module")
def postgres():
    """A real server on loopback that asks for a password: its port, and the password."""
    programs = postgres_programs()
    password = "p@ss/w%rd:7?"
    user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None  # it refuses root
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    with tempfile.TemporaryDirectory() as folder:

        def call(program, *arguments):
            command = [programs / program, "-D", "data"]
            subprocess.run([*command, *arguments], cwd=folder, user=user, check=True)

        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)
        call("initdb", "-U", "wsa", "-A", "scram-sha-256", "--pwfile=password", "-E", "utf8", "-N")
        options = f"-h 127.0.0.1 -p {port} -c unix_socket_directories= -c fsync=off"
        call("pg_ctl", "-w", "-l", "log", "-o", options, "start")
        try:
            yield port, password
        finally:
            call("pg_ctl", "-w", "-m", "immediate", "stop")
