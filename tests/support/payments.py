"""A generator with a run and a schedule, and reports with sections as tests look at them."""

import csv

from tests.support import events as make
from tests.support.cases import lines_of

BLOCKS = [{"price": 20, "mw": 50}, {"price": 80, "mw": 50}]


def commitment(start_up_fee=6000, source="Real-Time", start="17:00", end="18:00", **fields):
    run = {"start": make.at(start), "end": make.at(end), "start_up_fee": start_up_fee, "min_run_time_hours": 1}
    return {"type": "commitment", "asset_id": 101, "source": source, "reason": "Economic", **run} | fields


def peaker(start_up_fee=6000, record=None, **fields):
    """Held at 60 MW for an hour at $90. An interval earns $450.00 and $33.33 of Dispatch LOC, and costs $160.00.

    The fee adds a twelfth of itself to that cost, so at $6,000 the commitment credit is $2,120.04.
    """
    return [
        *[event for event in make.generator(make.HOUR, **record or {}) if event["type"] not in ("offer", "price")],
        make.offer(min_mw=20, max_mw=100, blocks=BLOCKS, no_load_fee=120),
        *[make.price(time, lmp=90) for time in make.HOUR],
        commitment(start_up_fee, **fields),
    ]


def schedule(start_up_fee=1000, lmps=(20, 40), **fields):
    """60 MW from 10:00 to 12:00. An hour costs $1,800 of energy, $120 of no-load fee and half of the start-up fee."""
    events = [commitment(start_up_fee, "Day-Ahead", "10:00", "12:00", **fields)]
    # It does not run then, so the schedule earns nothing in real time.
    events.append(make.dispatch("00:00", 0, online=False))
    for time, lmp in zip(("10:00", "11:00"), lmps, strict=True):
        offer = make.offer(time, min_mw=20, max_mw=100, blocks=BLOCKS, no_load_fee=120)
        hour = {"hour_start": make.at(time)}
        events.append(offer | {"type": "day_ahead_offer"})
        events.append({"type": "day_ahead_award", "asset_id": 101, "cleared_mw": 60} | hour)
        events.append({"type": "day_ahead_price", "location_id": 7608, "lmp": lmp} | hour)
    return events


def sections_of(path):
    """Each section's rows, as dictionaries by label."""
    sections = []
    headers = []
    for mark, *cells in csv.reader(lines_of(path)):
        if mark == "H":
            headers.append(cells)
            sections += [[]] * (len(headers) % 2)
        elif mark == "D":
            sections[-1].append(dict(zip(headers[-2], cells, strict=True)))
    return sections


def set_cell(path, label, text):
    """In the last row whose section has such a column."""
    records = list(csv.reader(lines_of(path)))
    headers = []
    rows = []
    for record in records:
        if record[0] == "H":
            headers.append(record)
        elif record[0] == "D" and label in headers[-2]:
            rows.append((record, headers[-2].index(label)))
    record, position = rows[-1]
    record[position] = text
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(records)
