"""Running `dloc` as a user would, and waiting for conditions."""

import os
import socket
import subprocess
import sys
import time

import pytest

DLOC = [sys.executable, "-m", "stream_app"]


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def environment(**settings):
    """Settings by their plain names: `quiet_seconds=1` becomes DLOC_QUIET_SECONDS=1."""
    return os.environ | {f"DLOC_{name.upper()}": str(value) for name, value in settings.items()}


def run_dloc(*arguments, stdin="", cwd=None, **settings):
    command = [*DLOC, *map(str, arguments)]
    result = subprocess.run(command, input=stdin, capture_output=True, text=True, env=environment(**settings), cwd=cwd)
    assert "Traceback" not in result.stderr, result.stderr
    return result


def wait_for(condition, what, seconds=90, every=0.1):
    """The condition's first true value. A costly one is asked less often, to leave the cores to what it waits for."""
    deadline = time.monotonic() + seconds
    while True:
        cpu_before = time.process_time()
        if value := condition():
            return value
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(max(every, min(20 * (time.process_time() - cpu_before), 0.5)))


def slow(*values):
    """A case that goes over ground which a quicker one covers too. `make test-slow` runs it."""
    return pytest.param(*values, marks=pytest.mark.slow)


def skip_outside_ci(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def dloc_after(preamble):
    """The command for a `dloc` that first runs some Python, to bring about a fault."""
    program = f"{preamble}\nif __name__ == '__main__':\n    from stream_app.cli.main import main\n    main()\n"
    return [sys.executable, "-c", program]
