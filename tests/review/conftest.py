import json
import sys
from typing import NamedTuple

import pytest

from stream_app.cli.main import main
from tests.review.statements import issue
from tests.support.events import write_events


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def dloc(monkeypatch, capsys):
    """Runs the command in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["dloc", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            main()
        return Ran(exit.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def iso(tmp_path):
    return lambda events, **how: issue(events, tmp_path / "iso", **how)


@pytest.fixture
def compare(dloc, tmp_path):
    def run(events, *flags):
        return dloc(
            "reconcile", "--iso", tmp_path / "iso", "--ours", write_events(tmp_path / "e.jsonl", events), *flags
        )

    return run
