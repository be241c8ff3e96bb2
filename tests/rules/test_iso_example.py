"""The lost opportunity cost that the ISO works out in its fast-start pricing filing (FERC docket ER15-2716).

A unit could make 400 MW at $20, and is held at 380 MW for an hour. The price is $38 for half of it, and then $32.
"""

import csv
from decimal import Decimal

from stream_app import settle
from tests.support import events as make


def test_a_unit_held_20_mw_down_for_an_hour_loses_300_dollars(tmp_path):
    blocks = [{"price": 20, "mw": 400}, {"price": 60, "mw": 100}]
    events = [make.asset(kind="generator", ramp_rate=10), make.offer(min_mw=100, max_mw=500, blocks=blocks)]
    events += [make.dispatch("17:00", 380), make.dispatch("18:00", 0, online=False)]
    for time, lmp in zip(make.HOUR, [38] * 6 + [32] * 6, strict=True):
        events += [make.price(time, lmp), make.reserve_price(time, tmsr=0, tmor=0), make.meter(time, energy_mw=380)]

    result = settle(make.write_events(tmp_path / "events.jsonl", events), tmp_path)

    with result.files[0].path.open(newline="") as file:
        credits = [Decimal(row[-1]) for row in csv.reader(file) if row[0] == "D"]
    assert (sum(credits[:6]), sum(credits[6:]), result.credit) == (180, 120, 300)
