import pytest

from tests.sources.reading import read_text


@pytest.fixture
def settings(tmp_path, monkeypatch):
    """Writes the settings file."""
    monkeypatch.setenv("DLOC_CONFIG", str(tmp_path / "dloc.toml"))
    return (tmp_path / "dloc.toml").write_text


@pytest.fixture
def table(settings, tmp_path):
    """Reads a table under a mapping, which may be empty."""

    def read(text, mapping="", name="data.csv"):
        settings(f'[[tables.files]]\nmatch = "*.csv"\n{mapping}')
        return read_text(tmp_path, text if text.endswith("\n") else f"{text}\n", name)

    return read
