"""Harm to the facts log that no worker can mend. The input topics still have every event, so there is one cure."""

from stream_app.errors import DlocError

START_AFRESH = (
    "Start afresh: run `dloc export --inputs > all.jsonl`, "
    "and then `dloc topics` and `dloc publish all.jsonl` under a new DLOC_TOPIC_PREFIX."
)


class LogFault(DlocError):
    pass


class LogWasReplaced(LogFault):
    def __init__(self, topic: str) -> None:
        super().__init__(
            f"{topic} has been deleted and created again. Its offsets are the rows' revisions, "
            f"so readers would take new rows for old ones. {START_AFRESH}"
        )
