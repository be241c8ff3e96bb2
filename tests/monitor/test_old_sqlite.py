"""The monitor on the SQLite of RHEL 9 and Debian 11. `DLOC_TEST_OLD_SQLITE` names a folder that has that library."""

import os
import subprocess
import sys

import pytest

from tests.support.cases import ROOT


@pytest.mark.skipif("DLOC_TEST_OLD_SQLITE" not in os.environ, reason="DLOC_TEST_OLD_SQLITE is not set")
def test_the_store_its_migration_and_every_view_work_on_sqlite_3_34():
    # Python's module names a function that this build lacks, and that nothing here calls.
    program = (
        "import os, sys; sys.setdlopenflags(os.RTLD_LAZY); import sqlite3, pytest; print(sqlite3.sqlite_version);"
        "sys.exit(pytest.main(['-q', 'tests/monitor/views', 'tests/monitor/test_database.py']))"
    )
    variables = os.environ | {"LD_PRELOAD": f"{os.environ['DLOC_TEST_OLD_SQLITE']}/libsqlite3.so.0"}

    result = subprocess.run([sys.executable, "-c", program], cwd=ROOT, env=variables, capture_output=True, text=True)

    assert (result.returncode, result.stdout[:5]) == (0, "3.34."), result.stdout + result.stderr
