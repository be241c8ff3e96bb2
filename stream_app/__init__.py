"""Shadow settlement of ISO New England's Net Commitment-Period Compensation (NCPC).

The names in `__all__` are the public API. Everything else in the package may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stream_app.api import credit_lines, explain, reconcile, rows
    from stream_app.batch.job import settle
    from stream_app.batch.results import Settlement
    from stream_app.credits.registry import Row
    from stream_app.errors import DlocError
    from stream_app.review.flat.credit_table import CreditLine
    from stream_app.rules.choices import Rules

__all__ = [
    "CreditLine",
    "DlocError",
    "Row",
    "Rules",
    "Settlement",
    "credit_lines",
    "explain",
    "reconcile",
    "rows",
    "settle",
]

_HOMES = {
    "settle": "batch.job",
    "Settlement": "batch.results",
    "DlocError": "errors",
    "Rules": "rules.choices",
    "CreditLine": "review.flat.credit_table",
    "Row": "credits.registry",
    **dict.fromkeys(("credit_lines", "explain", "reconcile", "rows"), "api"),
}


def __getattr__(name: str) -> Any:
    # Importing on first use keeps `dloc --help` quick.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
