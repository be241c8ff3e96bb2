"""How the source of the monitor's messages is doing, for the page to show."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from stream_app.kafka.heartbeat import Heartbeat
    from stream_app.monitor.statements import Statements


@dataclass
class Source:
    """`clock` gives the time against which feeds are judged fresh, or None if the data is not live."""

    kind: Literal["kafka", "files", "demo"]
    state: Literal["loading", "live", "complete", "lost"] = "loading"
    problem: str | None = None
    clock: Callable[[], datetime | None] = lambda: None
    heartbeat: "Heartbeat | None" = None
    statements: "Statements | None" = None
    stopping: threading.Event = field(default_factory=threading.Event)
