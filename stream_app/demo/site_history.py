"""The live demo's sites as an aggregator has them: loads with no baselines, and enough earlier days to make those."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from stream_app.demo.fleet import Fields
from stream_app.rules import baselines
from stream_app.rules.calendar import DAY, INTERVAL, date_of, midnight, operating_day


def with_history_for_baselines(events: Iterable[Fields], first_day: date) -> Iterator[Fields]:
    """A site's idle load at midnight stands for the days before the feed's `first_day`.

    The other loads have an `as_of`, so that this history replaces none that an earlier feed has sent.
    """
    for event in events:
        if event["type"] != "site_read":
            yield event
            continue
        load = {name: value for name, value in event.items() if name != "baseline_mw"}
        start = datetime.fromisoformat(load["interval_start"])
        if start == midnight(date_of(start)):
            for day in _days_behind(date_of(start), first_day):
                yield from (load | {"interval_start": each.local_start} for each in operating_day(day).intervals)
        yield load | {"as_of": load["interval_start"]}


def _days_behind(day: date, first_day: date) -> list[date]:
    earlier = [other for other in baselines.days_looked_at(day) if other < first_day]
    with_no_clock_change = [other for other in earlier if len(operating_day(other).intervals) == DAY // INTERVAL]
    return with_no_clock_change[: baselines.days_needed(day)]
