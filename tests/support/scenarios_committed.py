"""Seeded fleets under commitments, around one midnight: short runs that touch, overlap and lack things."""

from datetime import UTC, datetime, time, timedelta
from random import Random

from tests.support import events as make
from tests.support.scenarios import FIRST_DAYS
from tests.support.second_calculator import EASTERN, FIVE, IDENTITY, instant

HOUR, MINUTE = timedelta(hours=1), timedelta(minutes=1)
PLANTS = (
    {"kind": "generator", "ownership_share": 60, "co_owners": [make.owner(7, 33.3333)]},
    {"kind": "drr"},
    {"kind": "generator", "reserves": "none"},
    {"kind": "dard", "ownership_share": 50, "co_owners": [make.owner(7, 12.5)]},
    {"kind": "generator", "continuous_storage": True},
    {"kind": "dard", "continuous_storage": True},
    {"kind": "dard", "storage": False},
)
REASONS = ("Economic", "Economic", "LSCPR", "SCR", "LV VAR", "GPA")
# The chance that a fact is never sent or is withdrawn. A single hole takes a whole period with it, so they are rare.
HOLES = 0.001


def _stamp(at):
    return at.astimezone(EASTERN).isoformat()


def _number(random, least, most):
    return round(random.uniform(least, most), random.choice((0, 2, 4)))


def _perhaps(random, chance, **fields):
    return fields if random.random() < chance else {}


def _versions(random, make_one, holes=HOLES):
    """Usually one. Now and then none, a correction, or a retraction, which may leave out a commitment's source."""
    versions = [make_one() for _ in range(random.choices((0, 1, 2), (holes, 1, 0.1))[0])]
    if versions and random.random() < holes:
        identity = IDENTITY + random.choice(((), ("source",)))
        versions.append({name: versions[0][name] for name in identity if name in versions[0]} | {"retracted": True})
    stamps = [{}] * 5 + [{"final": True}, {"as_of": "2026-08-01T00:00:00Z"}]
    return [event | random.choice(stamps) for event in versions]


def _runs(random, begin, end):
    """(start, end, source) of commitments that follow, touch or overlap one another, or share a start."""
    start = begin + random.choice((-300, -20, 0, 10, 30, 60)) * MINUTE
    while start < end:
        source = random.choice(("Real-Time", "Day-Ahead"))
        length = random.choice((12, 20, 45, 60, 100, 330 if start < begin else 30)) * MINUTE
        if source == "Day-Ahead":
            start, length = (start + 59 * MINUTE).replace(minute=0), random.randint(1, 3) * HOUR
        yield start, start + length, source
        if source == "Day-Ahead" and random.random() < 0.3:
            inside = start + random.choice((0, 0, 10)) * MINUTE
            yield inside, inside + random.choice((20, 70)) * MINUTE, "Real-Time"
        start += length + random.choice((-10, 0, 3, 5, 10, 20, 35, 50, 75)) * MINUTE


def _commitment(random, asset, start, end, source):
    event = {"type": "commitment", "asset_id": asset["asset_id"], "start": _stamp(start), "end": _stamp(end)}
    event |= {"source": source, "reason": random.choice(REASONS), "fast_start": random.random() < 0.4}
    event |= _perhaps(random, 0.97, start_up_fee=round(random.uniform(0, 900), 2))
    minimum_run = "min_reduction_time_hours" if asset["kind"] == "drr" else "min_run_time_hours"
    event |= _perhaps(random, 0.98, **{minimum_run: random.choice((0, 0.25, 0.5, 0.5, 1, 1.7, 30))})
    released = start + timedelta(seconds=random.choice((0, 0, 0, -400, 130, 1800, 2230, 3300)))
    shutdown = end + timedelta(seconds=random.choice((0, 0, 0, -100, -700, 420)))
    if released < min(end, shutdown) and shutdown > start:
        event |= {"released_at": _stamp(released)} if released != start else {}
        event |= {"shutdown_at": _stamp(shutdown)} if shutdown != end else {}
    return event


def _span(commitment):
    released = instant(commitment.get("released_at", commitment["start"]))
    return released, instant(commitment.get("shutdown_at", commitment["end"]))


def _curve(random, asset, hour, market, is_self_scheduled):
    is_bid = asset["kind"] == "dard" and market != "commitment_"
    prices = sorted((_number(random, -10, 160) for _ in range(random.randint(1, 3))), reverse=is_bid)
    event = {"type": market + ("bid" if is_bid else "offer"), "asset_id": asset["asset_id"], "hour_start": _stamp(hour)}
    event |= {"min_mw": 0 if asset.get("continuous_storage") else random.choice((4, 4, 5.5)), "max_mw": 14}
    event |= {"blocks": [{"price": price, "mw": _number(random, 2, 6)} for price in prices]}
    event |= {"sloped": random.random() < 0.4} | ({"self_scheduled": True} if is_self_scheduled else {})
    if asset["kind"] == "drr":
        event |= _perhaps(random, 0.7, demand_reduction_limit_mw=random.choice((3, 8.5)))
    if asset["kind"] == "generator":
        event |= _perhaps(random, 0.99, no_load_fee=_number(random, 0, 400))
    return event


def _hourly_facts(random, asset, hour, runs, is_self_scheduled):
    identity = {"asset_id": asset["asset_id"], "hour_start": _stamp(hour)}
    yield from _versions(random, lambda: _curve(random, asset, hour, "", is_self_scheduled))
    if asset["kind"] != "dard" and random.random() < 0.25:
        yield from _versions(random, lambda: _curve(random, asset, hour, "commitment_", False))
    is_covered = any(source == "Day-Ahead" and start <= hour < end for start, end, source in runs)
    if random.random() < (0.9 if is_covered else 0.15):
        award = {"type": "day_ahead_award"} | identity | _perhaps(random, 0.4, max_daily_starts=random.randint(1, 2))
        yield from _versions(random, lambda: award | {"cleared_mw": random.choice((0, *[_number(random, 3, 14)] * 9))})
        is_fixed = random.random() < (0.1 if is_covered else 0.7)
        yield from _versions(random, lambda: _curve(random, asset, hour, "day_ahead_", is_fixed), 0.02)


def _read(random, asset, start, mw):
    if asset["kind"] == "drr":
        supply = random.choice((0, 0, 0.5))
        return make.meter(_stamp(start), asset["asset_id"], reduction_mw=round(mw - supply, 4), net_supply_mw=supply)
    return make.meter(_stamp(start), asset["asset_id"], energy_mw=mw)


def _instruction(random, asset, start, mw):
    at = _stamp(start + timedelta(seconds=random.choice((0, 0, 0, 77))))
    if mw is None:
        return make.dispatch(at, 0, asset["asset_id"], online=False)
    flags = [{"audit": True}, {"postured": True}, {"regulating": True}, {"dispatchable": False}, {"dne_mw": mw}]
    flags += [{"regulating": True}] * 10 * bool(asset.get("continuous_storage"))
    return make.dispatch(at, mw, asset["asset_id"], **random.choice([*flags, *[{}] * 40, {"reason": "LSCPR"}]))


def _interval_facts(random, asset, start, doing):
    """What is sent of an asset that is `running`, `ramping` or `offline`."""
    mw = {"running": _number(random, 5.5, 14), "ramping": _number(random, 0.5, 3), "offline": None}[doing]
    yield from _versions(random, lambda: _instruction(random, asset, start, mw))
    if mw is not None or random.random() < 0.7:
        errors = (0, 0, 0, 0.4, -0.3, 1.25) + ((-3,) if mw else ())
        yield from _versions(random, lambda: _read(random, asset, start, round((mw or 0) + random.choice(errors), 4)))
    identity = {"asset_id": asset["asset_id"], "interval_start": _stamp(start)}
    if random.random() < 0.1:
        figures = _perhaps(random, 0.8, rrp_credit=_number(random, 0, 30)) | _perhaps(random, 0.3, edp_mw=7.5)
        yield {"type": "iso_figures"} | identity | figures
    if random.random() < 0.03:
        yield {"type": "limits"} | identity | random.choice(({"min_mw": 7}, {"max_mw": 9}, {"max_mw": 3}))


def _asset_facts(random, asset, starts):
    """(when it happened, event). An asset ramps into and out of most runs, and may trip or run unbidden."""
    runs = list(_runs(random, starts[0], starts[-1]))
    spans = []
    for run in runs:
        events = _versions(random, lambda run=run: _commitment(random, asset, *run), 0.025)
        yield from ((max(run[0], starts[0]), event) for event in events)
        spans.append(_span(events[-1]) if events and "end" in events[-1] else run[:2])
    for start in starts:
        if start.minute == 0:
            is_self_scheduled, ramp = random.random() < 0.15, random.choice((0, 1, 2, 3)) * FIVE
            yield from ((start, event) for event in _hourly_facts(random, asset, start, runs, is_self_scheduled))
        if any(begin < start + FIVE and start < end for begin, end in spans) or is_self_scheduled:
            doing = random.choices(("running", "ramping", "offline"), (30, 1, 1))[0]
        elif any(begin - ramp <= start < end + ramp for begin, end in spans):
            doing = "ramping"
        else:
            doing = random.choices(("offline", "running"), (200, 1))[0]
        yield from ((start + FIVE, event) for event in _interval_facts(random, asset, start, doing))
    yield starts[-1] + FIVE, make.dispatch(_stamp(starts[-1] + FIVE), 0, asset["asset_id"], online=False)


def _prices(random, starts):
    for start in starts:
        lmp = round(random.choice((-25, 10, 20, 30, 45, 60, 90, 220)) + random.uniform(0, 20), 2)
        events = _versions(
            random, lambda start=start, lmp=lmp: make.price(_stamp(start), random.choice((lmp, lmp, lmp, 60)))
        )
        events += _versions(
            random, lambda start=start: make.reserve_price(_stamp(start), tmsr=random.choice((0, 7.31)))
        )
        if start.minute == 0:
            price = {"type": "day_ahead_price", "location_id": 7608, "hour_start": _stamp(start)}
            lmps = (-200, 2500, *(_number(random, 10, 150) for _ in range(12)))
            events += _versions(random, lambda price=price, lmps=lmps: price | {"lmp": random.choice(lmps)}, 0.02)
        yield from ((start + FIVE, event) for event in events)


def committed_scenario(seed, first_day=None, assets=7, hours=3):
    """(when it happened, event), in order, for so many hours on each side of the midnight that ends `first_day`.

    The seeds take turns at an ordinary night and the two nights on which the clocks change.
    """
    random = Random(seed)
    first_day = first_day or FIRST_DAYS[seed % len(FIRST_DAYS)]
    midnight = datetime.combine(first_day + timedelta(1), time(), EASTERN).astimezone(UTC)
    starts = [midnight + n * FIVE for n in range(-12 * hours, 12 * hours)]
    fleet = [
        make.asset(201 + n, **PLANTS[n % len(PLANTS)]) | {"ramp_rate": random.choice((0.3333, 1, 5))}
        for n in range(assets)
    ]
    timed = [(starts[0], record) for record in fleet]
    timed += [(starts[0], {"type": "pool_day", "date": str(first_day), "loss_factor": 0.07})]
    timed += _prices(random, starts)
    for asset in fleet:
        timed += _asset_facts(random, asset, starts)
    return sorted(timed, key=lambda pair: pair[0])
