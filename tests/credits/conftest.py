import pytest

from stream_app.rules.exact import exact_arithmetic


@pytest.fixture(autouse=True)
def _exactly():
    with exact_arithmetic():
        yield
