from collections import Counter

from stream_app.demo.fleet import DEMO_DAY, Fleet
from stream_app.settlement.credit_hours import credit_hours
from tests.support.settled import settled_days


def test_the_demos_day_earns_each_credit_and_lacks_nothing():
    fleet = Fleet()

    days = settled_days([*fleet.records(), *fleet.events(DEMO_DAY)])

    hours = [hour for day in days.values() for hour in credit_hours(day)]
    assert [hour for hour in hours if hour.missing or hour.doubts] == []
    earned = Counter()
    for hour in hours:
        earned[hour.credit] += hour.amount
    assert {credit for credit, dollars in earned.items() if dollars > 50} == {
        "dispatch",
        "rrp",
        "dloc",
        "commitment",
        "day_ahead",
    }
