import pytest

from stream_app import settle
from tests.review.conftest import dloc  # noqa: F401
from tests.support.events import write_events


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def files(tmp_path):
    """Writes each list of events to a file of its own, and gives the paths."""
    return lambda *lists: [write_events(tmp_path / f"{n}.jsonl", events) for n, events in enumerate(lists)]


@pytest.fixture
def settle_files(files, out):
    return lambda *lists, **options: settle(files(*lists), out, **options)
