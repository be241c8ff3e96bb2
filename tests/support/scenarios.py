"""Seeded streams that are small and awkward: the hours around midnights, with holes, corrections and retractions."""

from datetime import UTC, date, datetime, time, timedelta
from random import Random

from stream_app.rules.readings import SETTINGS
from tests.support import events as make
from tests.support.second_calculator import EASTERN, FIVE, ID_FIELDS, TIME_FIELDS

FIRST_DAYS = (date(2026, 7, 13), date(2026, 3, 7), date(2025, 11, 1))
PRICES = (-20, 0, 30, 45.5, 100, 150, 333.33)


def _stamp(instant):
    return instant.astimezone(EASTERN).isoformat()


def _mw(random, most=12):
    return round(random.uniform(0, most), random.choice((0, 1, 3, 4)))


def _vary(random, kind, asset, start):
    """One version of the fact of that kind."""
    asset_id, stamp = asset["asset_id"], _stamp(start)
    if kind == "meter":
        if (asset["kind"] == "drr") == (random.random() < 0.98):
            return make.meter(
                stamp, asset_id, reduction_mw=round(_mw(random) - 1, 4), net_supply_mw=random.choice((0, 1.5, -0.4))
            )
        return make.meter(stamp, asset_id, energy_mw=_mw(random))
    if kind == "dispatch":
        status = random.choice([{}] * 12 + [{flag: True} for flag in ("audit", "postured", "regulating")])
        status = random.choice([status] * 12 + [{"online": False}, {"dispatchable": False}])
        return make.dispatch(stamp, random.choice((0, *[_mw(random, 8)] * 9)), asset_id, **status)
    if kind == "offer":
        prices = sorted(random.choices(PRICES[:-1], k=random.randint(1, 4)))
        blocks = [{"price": price, "mw": random.choice((0, 3, _mw(random, 7)))} for price in prices]
        shape = {"blocks": blocks, "sloped": random.random() < 0.5, "max_mw": random.choice((10, 14.25))}
        return make.offer(stamp, asset_id, demand_reduction_limit_mw=random.choice((3, 8.5, 99)), **shape)
    if kind == "iso_figures":
        figures = {name: _mw(random) for name in ("edp_mw", "reserve_credit", "rrp_credit") if random.random() < 0.5}
        return {"type": kind, "asset_id": asset_id, "interval_start": stamp} | figures
    if kind == "price":
        return make.price(stamp, random.choice((*PRICES, round(random.uniform(20, 400), 2))))
    return make.reserve_price(stamp, tmsr=random.choice((0, 7.31, 40)), tmor=random.choice((0, 2.5)))


def _versions(random, make_one):
    """Usually one; now and then none, a correction or a retraction."""
    versions = []
    for _ in range(random.choices((0, 1, 2, 3), (2, 80, 14, 4))[0]):
        event = make_one()
        if random.random() < (0.3 if versions else 0.01):
            identity = ("type", ID_FIELDS.get(event["type"], "asset_id"), *TIME_FIELDS)
            event = {name: event[name] for name in identity if name in event} | {"retracted": True}
        stamps = [{}, {}, {"final": True}, {"as_of": f"2026-08-0{random.randint(1, 3)}T00:00:00Z"}]
        versions.append(event | random.choice(stamps))
    return versions


def scenario(seed, first_day=None, assets=4, days=3, hours=3):
    """(when it happened, event), in order. Each day has its first hours, and all but the last its last half hour."""
    random = Random(seed)
    first_day = first_day or FIRST_DAYS[seed % len(FIRST_DAYS)]
    midnights = [datetime.combine(first_day + timedelta(n), time(), EASTERN).astimezone(UTC) for n in range(days)]
    fleet = [
        make.asset(101 + n, ("drr", "generator")[n % 2], subaccount_id="9001", ownership_share=(100, 33.3333)[n % 2])
        | {"customer_id": 1 + n // 3, "ramp_rate": random.choice((0.3333, 1, 5))}
        for n in range(assets)
    ]
    moved = fleet[0] | {"subaccount_id": "9002", "effective_from": str(first_day + timedelta(1))}
    timed = [(midnights[0], record) for record in [*fleet, *_versions(random, lambda: moved)]]
    starts = [midnight + n * FIVE for midnight in midnights for n in range(-6, 12 * hours)][6:]
    for start in starts:
        facts = [("price", fleet[0], start), ("reserve_price", fleet[0], start)]
        for number, asset in enumerate(fleet):
            # Some assets are instructed so seldom that an instruction stands for days.
            if random.random() < (0.3, 0.01)[number % 4 > 1] or start == starts[1]:
                facts.append(("dispatch", asset, start + timedelta(seconds=random.choice((0, 0, 77, 299)))))
            facts += [("offer", asset, start.replace(minute=0))] if start.minute in (0, 30) else []
            facts += [("iso_figures", asset, start)] if random.random() < 0.1 else []
            facts.append(("meter", asset, start))
        for fact in facts:
            timed += [(start + FIVE, event) for event in _versions(random, lambda fact=fact: _vary(random, *fact))]
    pool = {"type": "pool_day", "date": str(first_day), "loss_factor": 0.07}
    return [*timed, (starts[-1], pool)]


def rule_changes(timed, seed):
    """The same stream, with the rules changed from its second day on, and perhaps again from its third."""
    random, first_day = Random(seed), timed[0][0].astimezone(EASTERN).date()

    def change(days_on):
        settings = {name: random.choice(list(s.meanings)) for name, s in SETTINGS.items() if random.random() < 0.8}
        return {"type": "rules", "effective_from": str(first_day + timedelta(days_on))} | settings

    changes = [event for days_on in (1, 2) for event in _versions(random, lambda days_on=days_on: change(days_on))]
    return sorted([*timed, *((random.choice(timed)[0], event) for event in changes)], key=lambda pair: pair[0])


def disordered(timed, seed):
    """(when it arrives, event): most on time, some minutes late, a few days late, and some twice."""
    random = Random(seed)
    arrivals = []
    for happened, event in timed:
        for _ in range(random.choices((1, 2), (95, 5))[0]):
            late_minutes = random.choices((0, 20, 4000), (85, 10, 5))[0] * random.random()
            arrivals.append((happened + timedelta(minutes=late_minutes), event))
    return sorted(arrivals, key=lambda arrival: arrival[0])
