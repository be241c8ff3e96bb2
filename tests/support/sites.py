"""A site's history, and the day on which its DRR is called."""

from datetime import date

from stream_app.rules.calendar import operating_day
from tests.support import events as make

SATURDAY = "2026-07-11"


def load(day, mw, but=()):
    """One site's whole day at a steady load."""
    intervals = operating_day(date.fromisoformat(day)).intervals
    return [make.site_read(each.local_start, load_mw=mw) for each in intervals if each.label not in but]


def call(day, start="17:00", end="17:10", mw=5):
    return [make.dispatch(make.at(start, day), mw), make.dispatch(make.at(end, day), 0)]


def history(*days_and_peaks):
    """Days of 1 MW, each with its own load at 17:00. So the adjustment is the day's own load less 1."""
    return [
        read
        for day, mw in days_and_peaks
        for read in (*load(day, 1), make.site_read(make.at("17:00", day), load_mw=mw))
    ]


def market(day, time="17:00"):
    """The DRR's record, and all that one interval needs beside its read and its instruction."""
    start = make.at(time, day)
    return [make.asset(), make.offer(start), make.price(start), make.reserve_price(start)]
