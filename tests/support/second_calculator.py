"""The credit, written a second time as plainly as possible: fractions, brute force, and nothing from the package."""

from bisect import bisect_left
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from functools import cache
from itertools import pairwise
from types import SimpleNamespace
from zoneinfo import ZoneInfo

EASTERN = ZoneInfo("America/New_York")
FIVE = timedelta(minutes=5)
TIME_FIELDS = ("interval_start", "hour_start", "at", "start", "effective_from", "date")
IDENTITY = ("type", "asset_id", "location_id", "reserve_zone_id", "site_id", *TIME_FIELDS)
ID_FIELDS = {"price": "location_id", "day_ahead_price": "location_id", "reserve_price": "reserve_zone_id"}
SOURCES = ("Day-Ahead", "Real-Time")
SITES = ("north", "south", "7")
LIMITS = ("min_mw", "max_mw", "ramp_rate", "available_mwh")
DEFAULTS = {
    "edp_ramp_limit": True,
    "edp_ramp_from": "metered",
    "edp_ramp_down": True,
    "ncpc_ddp": "mean",
    "loss_on_cost": "cheapest",
}


@cache
def exact(number):
    return Fraction(str(number))


def rounded(value, places):
    size = int(abs(value) * 10**places + Fraction(1, 2))
    return Fraction(size if value >= 0 else -size, 10**places)


@cache
def instant(text):
    return datetime.fromisoformat(text).astimezone(UTC)


def types_of(event):
    """Its type, then a colon and a site's id or a commitment's source. A retraction may stand for both sources."""
    if event["type"] == "commitment":
        return [f"commitment:{source}" for source in SOURCES if event.get("source", source) == source]
    return [event["type"] + (f":{event['site_id']}" if "site_id" in event else "")]


def winners(events):
    """By (type, id, time), from events in the order of arrival."""
    best, baselines = {}, {}
    for arrival, event in enumerate(events):
        when = next((event[name] for name in TIME_FIELDS if name in event), "1900-01-01")
        when = None if event["type"] == "site" else instant(when) if "T" in when else date.fromisoformat(when)
        rank = event.get("final", False), instant(event.get("as_of", "1900-01-01T00:00Z")), arrival
        for kind in types_of(event):
            identity = kind, event.get(ID_FIELDS.get(event["type"], "asset_id")), when
            if identity not in best or rank > best[identity][0]:
                best[identity] = rank, event
            if event["type"] == "site_read" and ("baseline_mw" in event or event.get("retracted")):
                baselines.setdefault(identity, []).append((rank, event))
    for identity, versions in baselines.items():
        _, given = max(versions, key=lambda version: version[0])
        if not given.get("retracted"):
            best[identity] = None, best[identity][1] | {"baseline_mw": given["baseline_mw"]}
    return {identity: event for identity, (_, event) in best.items() if not event.get("retracted")}


def pieces(offer):
    """The curve as (from MW, to MW, from price, to price), ending in a very long flat piece."""
    found, start, before = [], Fraction(0), None
    for block in offer["blocks"]:
        price, width = exact(block["price"]), exact(block["mw"])
        found.append((start, start + width, before if offer.get("sloped") and before is not None else price, price))
        start, before = start + width, price
    return [piece for piece in found if piece[1] > piece[0]] + [(start, Fraction(10**12), before, before)]


def area(offer, x):
    total = Fraction(0)
    for start, end, low, high in pieces(offer):
        width = min(x, end) - start
        if width > 0:
            total += width * (low + (high - low) * width / (end - start) / 2)
    return total


def crossing(offer, lmp, ddp):
    """The MW that are cheaper than the LMP, and as many of those priced exactly at it as the instruction asks."""
    cheaper = equal = Fraction(0)
    for start, end, low, high in pieces(offer):
        if low < high:
            cheaper += (end - start) * min(max((lmp - low) / (high - low), 0), 1)
        elif low < lmp:
            cheaper += end - start
        elif low == lmp:
            equal += end - start
    return min(max(ddp, cheaper), cheaper + equal)


def metered(read, is_drr):
    """(quantity, demand reduction), or None."""
    if read is None or ("reduction_mw" if is_drr else "energy_mw") not in read:
        return None
    if not is_drr:
        return rounded(exact(read["energy_mw"]), 3), 0
    reduction, supply = rounded(exact(read["reduction_mw"]), 3), rounded(exact(read.get("net_supply_mw", 0)), 3)
    total = reduction + supply
    return total, reduction if min(reduction, supply) >= 0 else total if reduction > 0 else 0


def profiled(facts, asset_id, start):
    """MQ in an hour that has an hourly meter."""
    hour = start.replace(minute=0)
    revenue = rounded(exact(facts["hourly_meter", asset_id, hour]["energy_mwh"]), 3)
    twelve = {at: metered(facts.get(("meter", asset_id, at)), False) for at in (hour + n * FIVE for n in range(12))}
    known = [read[0] for read in twelve.values() if read]
    mean = sum(known) / len(known) if known else None
    if not mean or not twelve[start] or abs(mean - revenue) > max(abs(revenue) / 5, 10):
        return revenue
    return rounded(twelve[start][0] * revenue / mean, 3)


def summed(facts, asset_id, start):
    """A DRR's sites as a meter event, or None."""
    parts, day = [], str(start.astimezone(EASTERN).date())
    for site_id in SITES:
        read, record = (
            facts.get((f"site_read:{site_id}", asset_id, start), {}),
            facts.get((f"site:{site_id}", asset_id, None), {}),
        )
        if "baseline_mw" in read and record.get("effective_from", "0") <= day < record.get("effective_until", "9"):
            baseline, load = exact(read["baseline_mw"]), exact(read["load_mw"])
            parts.append((max(baseline, 0) - max(load, 0), max(-load, 0) - max(-baseline, 0)))
    return (
        dict(zip(("reduction_mw", "net_supply_mw"), map(sum, zip(*parts, strict=True)), strict=True)) if parts else None
    )


def has_a_called_load(facts, asset, start):
    """These streams are too short to give any site a baseline from its history, so such a load makes a gap."""
    asset_id, day = asset["asset_id"], str(start.astimezone(EASTERN).date())
    reads = [site for site in SITES if (f"site_read:{site}", asset_id, start) in facts]
    records = [facts.get((f"site:{site}", asset_id, None), {}) for site in reads]
    in_force = any(each.get("effective_from", "0") <= day < each.get("effective_until", "9") for each in records)
    if asset["kind"] != "drr" or not in_force:
        return False
    levels = sorted((key[2], level_of(facts[key])) for key in facts if key[:2] == ("dispatch", asset_id))
    standing = [level for at, level in levels if at <= start][-1:]
    return any(standing + [level for at, level in levels if start < at < start + FIVE])


def read_of(facts, asset, start, for_the_ramp=False):
    asset_id, is_drr = asset["asset_id"], asset["kind"] == "drr"
    sent = metered(facts.get(("meter", asset_id, start)), is_drr)
    if is_drr:
        return sent or metered(summed(facts, asset_id, start), True)
    has_hourly = ("hourly_meter", asset_id, start.replace(minute=0)) in facts and not asset.get("continuous_storage")
    return (profiled(facts, asset_id, start), 0) if has_hourly and not (sent and for_the_ramp) else sent


def curve_of(facts, asset, hour, market=""):
    """A bid comes back as the offer to consume less: with its prices negated."""
    if asset["kind"] != "dard":
        return facts.get((f"{market}offer", asset["asset_id"], hour))
    bid = facts.get((f"{market}bid", asset["asset_id"], hour))
    return bid and bid | {"blocks": [block | {"price": -block["price"]} for block in bid["blocks"]]}


def offer_of(facts, asset, start):
    """The real-time curve, under the limits that stand in the interval."""
    hour = start.replace(minute=0)
    offer = curve_of(facts, asset, hour)
    if offer is None:
        return None
    declared = [facts.get(("limits", asset["asset_id"], hour + n * FIVE)) for n in range(start.minute // 5 + 1)]
    standing = [event for event in declared if event and "until" not in event][-1:]
    standing += [event for at, event in asset["lasting"] if at <= start < instant(event["until"])]
    for event in sorted(standing, key=lambda event: instant(event["interval_start"])):
        offer = offer | {name: event[name] for name in LIMITS if name in event}
    top = min(exact(offer["max_mw"]), 12 * exact(offer.get("available_mwh", 10**12)))
    return offer | {"max_mw": top, "min_mw": min(exact(offer["min_mw"]), top)}


def level_of(event):
    return exact(event.get("ddp_mw", event.get("dne_mw", 0)))


def instructed(instructions, start, is_drr, rules):
    """(DDP, the set of statuses), or None."""
    edges = [start, *(at for at, _ in instructions if start < at < start + FIVE), start + FIVE]
    ddp, statuses, any_in_force = Fraction(0), set(), False
    for begin, end in pairwise(edges):
        standing = [event for at, event in instructions if at <= begin]
        event = standing[-1] if standing else {"online": False}
        any_in_force |= bool(standing)
        level = level_of(event)
        ddp += level * int((end - begin).total_seconds()) / 300
        statuses.add("online" if event.get("online", level > 0 or not is_drr) else 35)
        statuses |= {"limited"} if "dne_mw" in event else set()
        statuses |= {28} if event.get("audit") else set()
        statuses |= set() if event.get("dispatchable", True) else {34}
        statuses |= {code for code, flag in ((22, "postured"), (32, "regulating")) if event.get(flag) and not is_drr}
    return (rounded(level if rules["ncpc_ddp"] == "last" else ddp, 3), statuses) if any_in_force or is_drr else None


def dispatch_point(asset, ddp, start_mw, offer, price, given, rules):
    if "edp_mw" in given:
        return rounded(exact(given["edp_mw"]), 3)
    if None in (ddp, offer, price):
        return None
    edp, reach = (
        crossing(offer, exact(price["lmp"]) * (-1 if asset["kind"] == "dard" else 1), ddp),
        5 * exact(offer.get("ramp_rate", asset["ramp_rate"])),
    )
    if rules["edp_ramp_limit"]:
        edp = min(edp, start_mw + reach)
        edp = max(edp, start_mw - reach) if rules["edp_ramp_down"] else edp
    return rounded(min(max(edp, exact(offer["min_mw"])), exact(offer["max_mw"])), 3)


def credit(asset, edp, ddp, read, offer, lmp, reserves, given, f, rules):
    """(code, the whole asset's dollars) of a row with no status code and no gap."""
    ramp = exact(offer.get("ramp_rate", asset["ramp_rate"]))
    limit, top = exact(offer.get("demand_reduction_limit_mw", 10**12)), exact(offer["max_mw"])

    def profit(x, d):
        if asset["kind"] == "dard":
            return rounded((rounded(-area(offer, x), 2) - rounded(lmp * x, 2)) / 12, 2)
        of_reduction = area(offer, d) if rules["loss_on_cost"] == "cheapest" else x and area(offer, x) * d / x
        cost, revenue = rounded(area(offer, x) + f * of_reduction, 2), rounded(lmp * (x + f * d), 2)
        return rounded((revenue - cost) / 12, 2)

    def reserve_revenue(x):
        if asset["reserves"] == "none":
            return 0
        if asset["kind"] == "dard" and asset.get("storage", True):
            return rounded(exact(reserves["tmsr"]) * x / 12, 2)
        headroom, left = max(0, x - offer["min_mw"] if asset["kind"] == "dard" else top - x), max(0, limit - x)
        ten, thirty = rounded(min(headroom, 10 * ramp), 3), rounded(min(headroom, 30 * ramp), 3)
        tmsr = ten if asset["reserves"] == "spinning" else 0
        tmor = thirty if asset["reserves"] == "thirty_minute" else thirty - ten
        spinning = tmsr + f * min(tmsr, left)
        thirty = tmor + f * min(tmor, max(0, left - tmsr))
        return rounded((exact(reserves["tmsr"]) * spinning + exact(reserves["tmor"]) * thirty) / 12, 2)

    if edp <= max(ddp, read[0]):
        return (40 if edp <= ddp else 41), 0
    actual, reduction = read if read[0] >= ddp else (ddp, min(ddp, limit))
    reserve_credit = rounded(exact(given.get("reserve_credit", reserve_revenue(max(0, read[0])))), 2)
    initial = profit(edp, min(edp, limit)) + reserve_revenue(edp) - profit(actual, reduction) - reserve_credit
    return None, max(0, max(0, initial) - rounded(exact(given.get("rrp_credit", 0)), 2))


def shares(asset, dollars):
    """{customer: its share, rounded}."""
    if asset["kind"] == "drr":
        return {asset["customer_id"]: dollars}
    owners = [asset, *asset.get("co_owners", ())]
    return {each["customer_id"]: rounded(dollars * exact(each.get("ownership_share", 100)) / 100, 2) for each in owners}


def days_with(facts, *types):
    return sorted({when.astimezone(EASTERN).date() for (kind, _, when) in facts if kind.split(":")[0] in types})


def intervals_of(day):
    starts = [datetime.combine(day, time(), EASTERN).astimezone(UTC) + n * FIVE for n in range(300)]
    return [start for start in starts if start.astimezone(EASTERN).date() == day]


def fleet_on(facts, day):
    """The records in force, each with its limits that outlast their hour as `lasting`."""
    records = sorted((key for key in facts if key[0] == "asset" and key[2] <= day), key=lambda key: key[2])
    lasting = [key for key in facts if key[0] == "limits" and "until" in facts[key]]
    return [
        record | {"lasting": [(key[2], facts[key]) for key in lasting if key[1] == asset_id]}
        for asset_id, record in {key[1]: facts[key] for key in records}.items()
    ]


def loss_factor(facts, asset, day):
    return exact(facts.get(("pool_day", None, day), {}).get("loss_factor", "0.055")) if asset["kind"] == "drr" else 0


def rows_of(facts, asset, starts, rules):
    """One for each interval of a day before its horizon. `exists` says whether the Dispatch LOC report has it."""
    asset_id, is_drr = asset["asset_id"], asset["kind"] == "drr"
    instructions = sorted((key[2], facts[key]) for key in facts if key[:2] == ("dispatch", asset_id))
    instants = [at for at, _ in instructions]
    f, edps = loss_factor(facts, asset, starts[0].astimezone(EASTERN).date()), {}
    for start in starts:
        read = read_of(facts, asset, start)
        earlier = bisect_left(instants, start)
        in_force = instructions[max(0, earlier - 1) : bisect_left(instants, start + FIVE)]
        ddp, statuses = instructed(in_force, start, is_drr, rules) or (None, set())
        row = SimpleNamespace(asset=asset, rules=rules, f=f, start=start, ddp=ddp, statuses=statuses)
        row.exists, row.mq = bool(read) or "online" in statuses, read and read[0]
        row.offer = row.lmp = row.edp = row.free = row.code = row.dloc = row.rrp = None
        if not row.exists:
            yield row
            continue
        codes = statuses - {"online", "limited"} | ({35} if is_drr and read and read[0] < 0 else set())
        offer = row.offer = offer_of(facts, asset, start)
        price = facts.get(("price", asset["location_id"], start))
        row.lmp = price and exact(price["lmp"])
        reserves = facts.get(("reserve_price", asset["reserve_zone_id"], start))
        given = facts.get(("iso_figures", asset_id, start), {})
        previous = read_of(facts, asset, start - FIVE, for_the_ramp=True)
        before = [rounded(level_of(event), 3) for at, event in in_force if at < start]
        other = {"instruction": before[-1] if before else None, "economic": edps.get(start - FIVE)}
        start_mw = other.get(rules["edp_ramp_from"])
        if start_mw is None:
            start_mw = previous[0] if previous else max([ddp or 0, *(read or ())[:1]])
        row.edp = edps[start] = dispatch_point(asset, ddp, start_mw, offer, price, given, rules)
        row.free = dispatch_point(asset, ddp, start_mw, offer, price, given, rules | {"edp_ramp_down": False})
        is_low = None not in (ddp, read, offer) and max(ddp, read[0]) < offer["min_mw"]
        if 32 in codes and asset.get("continuous_storage"):
            codes, read = codes - {32}, read and (ddp, 0)
        codes = codes or ({34} if is_low else set())
        giving = {"reserves": "none" if "limited" in statuses else "spinning"} | asset
        if codes:
            row.code, row.dloc, row.rrp = min(codes), 0, 0
        elif None not in (ddp, read, offer, price) and (reserves or giving["reserves"] == "none"):
            row.code, row.dloc = credit(giving, row.edp, ddp, read, offer, row.lmp, reserves, given, f, rules)
            row.rrp = rounded(exact(given.get("rrp_credit", 0)), 2)
        yield row


def asset_days(facts, configured):
    """The rows of each asset on each day that has a read."""
    for day in days_with(facts, "meter", "hourly_meter", "site_read"):
        fleet, starts = fleet_on(facts, day), intervals_of(day)
        changes = sorted((key for key in facts if key[0] == "rules" and key[2] <= day), key=lambda key: key[2])
        rules = DEFAULTS | configured | (facts[changes[-1]] if changes else {})
        while starts and not any(
            read_of(facts, a, starts[-1]) or has_a_called_load(facts, a, starts[-1]) for a in fleet
        ):
            starts.pop()
        yield from (list(rows_of(facts, asset, starts, rules)) for asset in fleet if starts)


def settle(events, **configured):
    """{(asset, interval start in UTC): (code, dollars)}, with (None, None) for a gap."""
    return {
        (row.asset["asset_id"], row.start): (row.code, row.dloc and sum(shares(row.asset, row.dloc).values()))
        for rows in asset_days(winners(events), configured)
        for row in rows
        if row.exists
    }
