"""Reading a file as a user would, with what comes out sorted by kind."""

import json
from typing import NamedTuple

from stream_app.events.codec import dump_event, parse_event
from stream_app.sources.items import Incoming, Refusal, Remark
from stream_app.sources.paths import ReadOptions, read_paths


class Read(NamedTuple):
    events: list
    refusals: list
    remarks: list

    def column(self, field):
        assert self.refusals == []
        return [event.get(field) for event in self.events]

    def times(self, field="interval_start"):
        """Times of day with their offsets, as 01:30-05."""
        return [stamp[11:16] + stamp[19:22] for stamp in self.column(field)]


def sort_out(items):
    """Events come from each item's text, since that is what is settled and published."""
    items = list(items)
    incoming = [item for item in items if isinstance(item, Incoming)]
    assert all(parse_event(item.text) == item.event for item in incoming)
    return Read(
        [json.loads(dump_event(parse_event(item.text))) for item in incoming],
        [str(item) for item in items if isinstance(item, Refusal)],
        [str(item) for item in items if isinstance(item, Remark)],
    )


def read(*paths, **options):
    return sort_out(read_paths(paths, ReadOptions(**options)))


def read_text(folder, content, name="data.csv", **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(folder / name, **options)


def framed(labels, rows, *comments):
    """A file in the ISO's framing."""
    lines = [f'"C","{comment}"' for comment in comments or ["Five-Minute Report"]]
    lines += ['"H",' + ",".join(f'"{label}"' for label in labels), '"H"' + ',"String"' * len(labels)]
    return "\n".join([*lines, *(f'"D",{row}' for row in rows), f'"T","{len(rows)} lines"\n'])
