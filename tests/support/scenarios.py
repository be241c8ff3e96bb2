"""Seeded streams that are small and awkward: the hours around midnights, with holes, corrections and retractions."""

from datetime import UTC, date, datetime, time, timedelta
from random import Random

from stream_app.rules.choices import SETTINGS
from tests.support import events as make
from tests.support.second_calculator import EASTERN, FIVE, IDENTITY, SITES

FIRST_DAYS = (date(2026, 7, 13), date(2026, 3, 7), date(2025, 11, 1))
# What each asset of a fleet is, in turn: its record, and what it sends besides what all do.
PLANTS = (
    ({"kind": "drr"}, ("day_ahead_award", "commitment")),
    ({"kind": "generator", "ownership_share": 33.3333, "reserves": "non_spinning"}, ("hourly_meter",)),
    ({"kind": "drr", "reserves": "thirty_minute"}, SITES),
    ({"kind": "generator", "ownership_share": 60, "co_owners": [make.owner(7, 12.5)]}, ("limits",)),
    (
        {"kind": "dard", "co_owners": [make.owner(7, 40)], "ownership_share": 50, "storage": False},
        ("limits", "hourly_meter"),
    ),
    ({"kind": "dard", "continuous_storage": True}, ()),
    ({"kind": "generator", "continuous_storage": True}, ("limits",)),
)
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
    if kind == "hourly_meter":
        return {"type": kind, "asset_id": asset_id, "hour_start": stamp, "energy_mwh": _mw(random, 20)}
    if kind in SITES:
        baseline = {"baseline_mw": round(_mw(random, 5) - 0.5, 4)} if random.random() < 0.9 else {}
        return make.site_read(stamp, kind, asset_id, load_mw=round(_mw(random, 3) - 1, 4)) | baseline
    if kind == "limits":
        limits = {name: _mw(random) for name in ("min_mw", "max_mw", "ramp_rate") if random.random() < 0.5}
        limits |= {"available_mwh": _mw(random, 1)} if random.random() < 0.2 else {}
        limits |= {"until": _stamp(start + random.choice((1, 5, 20, 290)) * FIVE)} if random.random() < 0.3 else {}
        return {"type": kind, "asset_id": asset_id, "interval_start": stamp} | limits
    if kind == "day_ahead_award":
        return {"type": kind, "asset_id": asset_id, "hour_start": stamp, "cleared_mw": _mw(random)}
    if kind == "commitment":
        period = {"start": stamp, "end": _stamp(start + random.randint(1, 30) * FIVE)}
        return {"type": kind, "asset_id": asset_id, **period, "source": "Real-Time", "reason": "Economic"}
    if kind == "dispatch":
        status = random.choice([{}] * 12 + [{flag: True} for flag in ("audit", "postured", "regulating")])
        status = random.choice([status, {"regulating": True}]) if asset.get("continuous_storage") else status
        status = random.choice([status] * 12 + [{"online": False}, {"dispatchable": False}])
        instruction = make.dispatch(stamp, random.choice((0, *[_mw(random, 8)] * 9)), asset_id, **status)
        return instruction | ({"dne_mw": instruction["ddp_mw"]} if random.random() < 0.1 else {})
    if kind == "offer":
        prices = sorted(random.choices(PRICES[:-1], k=random.randint(1, 4)), reverse=asset["kind"] == "dard")
        blocks = [{"price": price, "mw": random.choice((0, 3, _mw(random, 7)))} for price in prices]
        shape = {"blocks": blocks, "sloped": random.random() < 0.5, "max_mw": random.choice((10, 14.25))}
        shape |= {"type": "bid"} if asset["kind"] == "dard" else {}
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
            identity = ("type", "asset_id", "effective_from") if event["type"] == "asset" else IDENTITY
            event = {name: event[name] for name in identity if name in event} | {"retracted": True}
        stamps = [{}, {}, {"final": True}, {"as_of": f"2026-08-0{random.randint(1, 3)}T00:00:00Z"}]
        versions.append(event | random.choice(stamps))
    return versions


def _later_records(random, fleet, first_day):
    """Sites that join and leave, and a change of owners."""
    dates = [{}, {"effective_from": str(first_day + timedelta(1))}, {"effective_until": str(first_day + timedelta(1))}]
    for number, asset in enumerate(fleet):
        for site in SITES[:2] if PLANTS[number % len(PLANTS)][1] == SITES else ():
            record = {"type": "site", "asset_id": asset["asset_id"], "site_id": site}
            yield from _versions(random, lambda record=record: record | random.choice(dates))
        if "co_owners" in asset:
            sold = asset | {"co_owners": [make.owner(8, 7.5), make.owner(9, 30)]} | dates[1]
            yield from _versions(random, lambda sold=sold: sold)


def scenario(seed, first_day=None, assets=7, days=3, hours=3):
    """(when it happened, event), in order. Each day has its first hours, and all but the last its last half hour."""
    random = Random(seed)
    first_day = first_day or FIRST_DAYS[seed % len(FIRST_DAYS)]
    midnights = [datetime.combine(first_day + timedelta(n), time(), EASTERN).astimezone(UTC) for n in range(days)]
    fleet = [
        make.asset(101 + n, subaccount_id="9001", **PLANTS[n % len(PLANTS)][0])
        | {"customer_id": 1 + n // 3 % 5, "ramp_rate": random.choice((0.3333, 1, 5))}
        for n in range(assets)
    ]
    moved = fleet[0] | {"subaccount_id": "9002", "effective_from": str(first_day + timedelta(1))}
    timed = [(midnights[0], record) for record in [*fleet, *_versions(random, lambda: moved)]]
    timed += [(random.choice(midnights), record) for record in _later_records(random, fleet, first_day)]
    starts = [midnight + n * FIVE for midnight in midnights for n in range(-6, 12 * hours)][6:]
    for start in starts:
        facts = [("price", fleet[0], start), ("reserve_price", fleet[0], start)]
        for number, asset in enumerate(fleet):
            # Some assets are instructed so seldom that an instruction stands for days.
            if random.random() < (0.3, 0.01)[number % 4 > 1] or start == starts[1]:
                facts.append(("dispatch", asset, start + timedelta(seconds=random.choice((0, 0, 77, 299)))))
            facts += [("offer", asset, start.replace(minute=0))] if start.minute in (0, 30) else []
            facts += [("iso_figures", asset, start)] if random.random() < 0.1 else []
            extras = PLANTS[number % len(PLANTS)][1]
            facts += [("meter", asset, start)] if extras != SITES or random.random() < 0.1 else []
            for kind in extras:
                is_hourly = kind in ("hourly_meter", "day_ahead_award")
                if random.random() < (0.95 if kind in SITES else 0.7 * (start.minute == 55) if is_hourly else 0.1):
                    facts.append((kind, asset, start.replace(minute=0) if is_hourly else start))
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
