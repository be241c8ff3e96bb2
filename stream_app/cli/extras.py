"""The libraries that only some users need."""

from importlib.util import find_spec

from stream_app.errors import DlocError


def require_extra(library: str, extra: str) -> None:
    if find_spec(library) is None:
        raise DlocError(f"This needs the library {library}. Install dloc with its extra: pip install '.[{extra}]'")
