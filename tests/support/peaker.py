"""A peaker whose credits can be worked out by hand."""

from tests.support import events

TIMES = [f"{17 + minutes // 60}:{minutes % 60:02}" for minutes in range(30, 90, 5)]
_OFFERED = {"min_mw": 60, "max_mw": 100, "blocks": [{"price": 20, "mw": 50}, {"price": 80, "mw": 50}]}


def run(fee=600, **record):
    """An hour at its minimum, which loses $60.00 an interval, but gains $1,190.00 at 18:00.

    Its Dispatch LOC is $400.00. Its commitment credit is $360.00 up to 18:00, and the $300.00 lost after the peak.
    """
    own = [event for event in events.generator(TIMES, **record) if event["type"] not in ("offer", "price")]
    own += [events.offer(time, no_load_fee=120, **_OFFERED) for time in ("17:00", "18:00")]
    own += [events.price(time, 200 if time == "18:00" else 30) for time in TIMES]
    return [*own, events.commitment("17:30", "18:30", start_up_fee=fee, min_run_time_hours=0.5)]


def day_ahead_hour(lmp=20):
    """An hour at noon that it does not run. At that price, its day-ahead credit is $600.00."""
    noon = {"hour_start": events.at("12:00")}
    return [
        events.dispatch("00:00", 0, online=False),
        events.commitment("12:00", "13:00", source="Day-Ahead", start_up_fee=0, min_run_time_hours=1),
        events.offer("12:00", type="day_ahead_offer", no_load_fee=0, **_OFFERED),
        {"type": "day_ahead_award", "asset_id": 101, "cleared_mw": 60} | noon,
        {"type": "day_ahead_price", "location_id": events.asset()["location_id"], "lmp": lmp} | noon,
    ]
