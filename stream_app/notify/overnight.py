"""A worker ends each episode with its day. To a receiver, one that lasts through midnight is still one alert."""

from collections.abc import Iterable
from datetime import date

from stream_app.events.outputs import Alert, Stretch
from stream_app.notify.cases import Case, stretches_of
from stream_app.rules.calendar import DAY, midnight

Thread = tuple[date, object]


def thread_into(alert: Alert) -> Thread | None:
    """What an alert of the day before must have had in common with this one, if this one can go on from it."""
    return (alert.operating_day, _condition(alert)) if alert.start == midnight(alert.operating_day) else None


def thread_from(alert: Alert) -> Thread:
    return alert.operating_day + DAY, _condition(alert)


def _condition(alert: Alert) -> object:
    return alert.asset_id, alert.kind, alert.code, tuple(alert.missing), tuple(alert.doubts)


def with_day(case: Case, alert: Alert) -> Case:
    """The case with a new revision of one of its days' alerts, or with a further day."""
    by_id = {each.id: each for each in [*(case.days or [case.alert]), alert]}
    if len(by_id) == 1:
        return case.revised(alert)
    days = list(by_id.values())
    standing = [each for each in days if each.state != "withdrawn"] or days
    still_open = [each for each in standing if each.state == "open"]
    dollars = [each.dollars for each in standing if each.dollars is not None]
    whole = {
        "id": days[0].id,
        "revision": max(each.revision for each in days),
        "operating_day": days[-1].operating_day,
        "start": standing[0].start,
        "stretches": joined(still_open) if any(each.stretches for each in still_open) else [],
        "dollars": sum(dollars) if dollars else None,
        "owners": [owner.model_copy(update={"dollars": None}) for owner in standing[-1].owners],
    }
    return case.revised((still_open or standing)[-1].model_copy(update=whole)).model_copy(update={"days": days})


def joined(alerts: Iterable[Alert]) -> list[Stretch]:
    """Their stretches, with those that overlap or touch made one."""
    stretches: list[Stretch] = []
    for new in sorted((each for alert in alerts for each in stretches_of(alert)), key=lambda each: each.start):
        if not stretches or (stretches[-1].end is not None and stretches[-1].end < new.start):
            stretches.append(new)
        else:
            last = stretches.pop()
            stretches.append(Stretch(start=last.start, end=last.end and new.end and max(last.end, new.end)))
    return stretches
