"""What the user says about the files, beside their content."""

from datetime import datetime
from typing import Any, NamedTuple


class ReadOptions(NamedTuple):
    """`final` and `as_of` stamp rows whose file does not say. `true_up` takes figures from the ISO's reports."""

    final: bool = False
    as_of: datetime | None = None
    true_up: bool = False

    @property
    def stamps(self) -> dict[str, Any]:
        """The fields to put under a row's own."""
        return {name: value for name, value in (("final", self.final), ("as_of", self.as_of)) if value}
