"""The monitor on the SQLite of RHEL 9 and Debian 11. `DLOC_TEST_OLD_SQLITE` names a folder that has that library."""

import os
import subprocess
import sys

import pytest

from tests.support.cases import ROOT


@pytest.mark.skipif("DLOC_TEST_OLD_SQLITE" not in os.environ, reason="DLOC_TEST_OLD_SQLITE is not set")
def test_the_store_its_migration_and_every_view_work_on_sqlite_3_34():
    def python(*arguments):
        variables = os.environ | {"LD_PRELOAD": f"{os.environ['DLOC_TEST_OLD_SQLITE']}/libsqlite3.so.0"}
        return subprocess.run([sys.executable, *arguments], cwd=ROOT, env=variables, capture_output=True, text=True)

    assert python("-c", "import sqlite3; print(sqlite3.sqlite_version)").stdout.startswith("3.34.")
    result = python("-m", "pytest", "-q", "tests/monitor/views", "tests/monitor/test_database.py")
    assert result.returncode == 0, result.stdout
