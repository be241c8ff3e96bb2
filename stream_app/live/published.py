"""What was published for one asset's day, in a form small enough to keep for good."""

from pydantic import BaseModel

from stream_app.events.outputs import Exact, if_any
from stream_app.live.conditions import Condition
from stream_app.live.holes import Hole


class Published(BaseModel, frozen=True):
    """`digest` covers every row and alert. If it no longer matches, `rows` and `alerts` say what there is to take back.

    Each of their ranges numbers intervals, and ends before its second number. An alert that is open has no end.
    """

    digest: str
    credit: Exact
    gaps: int
    rows: list[tuple[int, int]]
    alerts: list[tuple[Condition, int, int | None]]
    holes: dict[str, Hole] = if_any({}, "The open alerts for missing input, by feed.")
    failure: str = if_any("", "Why the day cannot be worked out, if it cannot.")

    @property
    def is_settled(self) -> bool:
        """Whether there is more to it than an alert that the day has no reads."""
        return bool(self.rows or self.failure)
