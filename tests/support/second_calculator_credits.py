"""The other four credits, written a second time from the rules alone: fractions, and nothing from the package.

None stands for what is missing. A bid is held as an offer with its prices negated, so that K is one formula for all.
"""

from collections import defaultdict
from datetime import timedelta
from fractions import Fraction
from itertools import accumulate, groupby
from types import SimpleNamespace

from tests.support import second_calculator as first
from tests.support.second_calculator import FIVE, SOURCES, area, exact, instant, rounded

HOUR = timedelta(hours=1)
BY_PERIOD = ("commitment", "day_ahead")


def usd(dollars):
    return rounded(Fraction(dollars), 2)


def spread(total, weights):
    if not total:
        return [0] * len(weights)
    cents, whole = abs(total) * 100, sum(weights)
    due = [Fraction(cents * weight) / whole for weight in weights]
    by_remainder = sorted(range(len(due)), key=lambda n: (-(due[n] % 1), n))
    lucky = set(by_remainder[: int(cents - sum(map(int, due)))])
    return [Fraction(int(each) + (n in lucky), 100 if total > 0 else -100) for n, each in enumerate(due)]


def by_losses(total, nets):
    return spread(total, [max(0, -net) for net in nets])


def overlaps(begin, end, other_begin, other_end):
    return max(begin, other_begin) < min(end, other_end)


def minutes(span):
    return Fraction(int(span.total_seconds()), 60)


def equal_part(total, at, step, begin, end):
    """What the interval or hour at `at` gets of a total that is spread over those that overlap a span."""
    nearby = (at + n * step for n in range((begin - at) // step - 1, (end - at) // step + 2))
    steps = [each for each in nearby if overlaps(each, each + step, begin, end)]
    return spread(total, [1] * len(steps))[steps.index(at)]


def cost(row, x, curve=None):
    """K(x), on the row's offer or on another curve."""
    curve, reduction = curve or row.offer, min(x, exact(row.offer.get("demand_reduction_limit_mw", x)))
    if row.rules["loss_on_cost"] == "pro_rata":
        return x and area(curve, x) * (1 + row.f * reduction / x)
    return area(curve, x) + row.f * area(curve, reduction)


def value(row, x):
    """V(x)."""
    if row.asset["kind"] == "dard":
        return -row.lmp * x
    return row.lmp * (x + row.f * min(x, exact(row.offer.get("demand_reduction_limit_mw", x))))


def add_expected_outputs(rows):
    """Each row's `expected`, which is None unless its EDP is held up."""
    before = None
    for row in rows:
        row.expected = None
        if row.edp is not None and row.edp > row.free:
            ramp = exact(row.offer.get("ramp_rate", row.asset["ramp_rate"]))
            row.expected = max(row.ddp, row.edp if before is None else rounded(before - 5 * ramp, 3))
        before = row.expected


def eligible(row):
    """The MW for Commitment Cost, Commitment Revenue, Dispatch Costs and Dispatch Revenue."""
    kind, mq, edp = row.asset["kind"], row.mq, row.edp
    if row.ddp is None or mq is None:
        return None
    if 35 in row.statuses:
        return 0, 0 if kind == "dard" else max(0, mq), 0, 0
    if edp is None or row.lmp is None:
        return None
    is_storage = row.asset.get("continuous_storage")
    out = row.ddp if is_storage and 32 in row.statuses else mq
    bars = {28, 34, "limited"} if is_storage else {28, 34, "limited", 32}
    is_up = min(out, row.ddp) > edp and not bars & row.statuses
    for_cost = min(mq, edp)
    if row.expected is not None and kind != "dard":
        for_cost = min(for_cost, max(row.expected, row.free))
    for_revenue = min(mq, edp) if kind == "generator" else for_cost
    if kind != "dard" and not is_up and row.lmp >= 0:
        for_revenue = mq
    above = min(out, row.ddp) - edp if is_up else 0
    sold_above = out - edp if is_up and row.lmp >= 0 and kind != "dard" else above
    return max(0, for_cost), max(0, for_revenue), above, sold_above


def shortfall(row):
    if (quantities := eligible(row)) is None:
        return None
    _, _, above, sold_above = quantities
    if not above:
        return 0
    if row.offer is None:
        return None
    spent = cost(row, row.edp + above) - cost(row, row.edp)
    earned = value(row, row.edp + sold_above) - value(row, row.edp)
    return usd(spent / 12) - usd(earned / 12)


def commitments_of(facts, asset):
    """In order of their starts, and of two with one start, the Real-Time one last."""
    found = []
    for (kind, asset_id, start), event in facts.items():
        if kind.startswith("commitment:") and asset_id == asset["asset_id"]:
            hours = event.get("min_run_time_hours", event.get("min_reduction_time_hours"))
            each = SimpleNamespace(start=start, end=instant(event["end"]), source=event["source"])
            each.is_fast = event.get("fast_start", False)
            each.released = instant(event.get("released_at", event["start"]))
            each.shutdown = instant(event.get("shutdown_at", event["end"]))
            each.fee = exact(event["start_up_fee"]) if "start_up_fee" in event else None
            each.mrt = None if hours is None else timedelta(seconds=float(3600 * min(exact(hours), 24)))
            found.append(each)
    return sorted(found, key=lambda each: (each.start, SOURCES.index(each.source)))


def not_extensions(commitments, last):
    """`last` names the instant at which a commitment is over."""
    return [
        each
        for n, each in enumerate(commitments)
        if not any(each.start == other.start or each.start < getattr(other, last) + FIVE for other in commitments[:n])
    ]


def follows_self_schedule(facts, asset, commitment):
    start = commitment.start.replace(minute=commitment.start.minute // 5 * 5, second=0) - FIVE
    offer, read = first.offer_of(facts, asset, start), first.read_of(facts, asset, start)
    return bool(offer and read and offer.get("self_scheduled")) and read[0] > 0 and read[0] >= offer["min_mw"]


def goes_back_to(starts, begin, step):
    earlier = [each for each in starts if each.start < begin + step]
    return earlier[-1] if earlier and begin < max(earlier[-1].end, earlier[-1].released + 24 * HOUR) else None


def start_up_share(row):
    start = row.origin
    if start is None or not overlaps(row.start, row.start + FIVE, start.released, start.shutdown):
        return 0
    late = minutes(start.released - start.start) - 30
    if start.fee is None or (late > 0 and start.mrt is None):
        return None
    kept = max(0, 1 - late / minutes(max(start.end - start.start, start.mrt))) if late > 0 else 1
    return equal_part(usd(start.fee * kept), row.start, FIVE, start.released, start.shutdown)


def no_load_share(row, earlier_offer):
    if row.asset["kind"] != "generator":
        return 0
    stated = [exact(offer["no_load_fee"]) for offer in (row.offer, earlier_offer) if "no_load_fee" in offer]
    spans = [
        ((each.released - row.start).total_seconds(), (each.shutdown - row.start).total_seconds()) for each in row.under
    ]
    seconds = sum(any(begin <= second < end for begin, end in spans) for second in range(300))
    return usd(min(stated) * seconds / 3600) if stated else None


def released_net(facts, row):
    asset, offer, commitment, hour = row.asset, row.offer, row.under[-1], row.start.replace(minute=0)
    if row.ddp is not None and "online" not in row.statuses:
        return 0
    if None in (row.ddp, row.mq, offer, row.lmp, row.dloc):
        return None
    if asset["kind"] == "drr" and row.mq < 0:
        return 0
    is_dard, minimum = asset["kind"] == "dard", offer["min_mw"]
    qc, qr, _, _ = eligible(row)
    if 35 in row.statuses:
        qc = max(0, min(row.mq, row.edp))
        qr = qc if is_dard else qr
    low, fees, revenue = min(qc, minimum), [], value(row, qr)
    cleared = exact(facts.get(("day_ahead_award", asset["asset_id"], hour), {}).get("cleared_mw", 0))
    if offer.get("self_scheduled") and not is_dard:
        base, revenue = 0, revenue - value(row, min(qr, minimum))
    elif offer.get("self_scheduled"):
        base = -2000 * low
    elif is_dard:
        base = cost(row, low)
    elif cleared > 0 and not commitment.is_fast:
        base, revenue = 0, revenue - min(0, value(row, min(qr, minimum)))
    else:
        earlier = first.curve_of(facts, asset, hour, "commitment_")
        if earlier is None and commitment.source == "Day-Ahead":
            earlier = first.curve_of(facts, asset, hour, "day_ahead_")
        base = min(cost(row, low), cost(row, low, earlier))
        fees = [start_up_share(row), no_load_share(row, earlier or offer)]
    if None in fees:
        return None
    excess = 0 if is_dard else max(0, -shortfall(row))
    spent = usd(Fraction(base + cost(row, qc) - cost(row, low)) / 12)
    return usd(Fraction(revenue) / 12) + excess + row.rrp + row.dloc - spent - sum(fees)


def ramping(rows, taken):
    """The unbroken first of these rows that are starting or stopping."""
    found = []
    for row in rows:
        if row.under or row.start in taken or row.asset["kind"] == "dard" or "online" not in row.statuses:
            break
        if row.offer is None or row.mq is None or not 0 < row.mq < row.offer["min_mw"]:
            break
        found.append(row)
    return found


def period_credits(facts, starting, released, stopping):
    """{interval: credit}."""
    nets = {row.start: released_net(facts, row) for row in released}
    nets |= {row.start: None if row.lmp is None else usd(value(row, row.mq) / 12) for row in starting + stopping}
    if None in nets.values() or any(row.origin and row.origin.mrt is None for row in released):
        return dict.fromkeys(nets)
    within = [
        row.start
        for row in released
        if row.origin
        and overlaps(row.start, row.start + FIVE, row.origin.released, row.origin.released + row.origin.mrt)
    ]
    rest = [row.start for row in released + stopping if row.start not in within]
    extras = spread(sum(nets[row.start] for row in starting), [1] * len(within)) if within else []
    within_nets = [nets[start] + extra for start, extra in zip(within, extras, strict=True)]
    rest_nets = [nets[start] for start in rest]
    credits = by_losses(max(0, -sum(within_nets)), within_nets)
    credits += by_losses(max([0, *accumulate(rest_nets)]) - sum(rest_nets), rest_nets)
    return dict.fromkeys(nets, 0) | dict(zip(within + rest, credits, strict=True))


def runs_by_itself(row):
    if row.offer is None or row.mq is None or row.offer.get("self_scheduled"):
        return False
    is_ordered = "online" in row.statuses and not {35, "limited"} & row.statuses
    return is_ordered and row.mq > 0 and row.mq >= row.offer["min_mw"]


def commitment_credits(facts, rows):
    """{interval: credit} of one asset's day."""
    asset = rows[0].asset
    given = commitments_of(facts, asset)
    real_time = [each for each in given if each.source == "Real-Time"]
    commitments = [
        each
        for each in given
        if each.source == "Real-Time"
        or not (each.is_fast and any(overlaps(each.start, each.end, other.start, other.end) for other in real_time))
    ]
    starts = [each for each in not_extensions(commitments, "shutdown") if not follows_self_schedule(facts, asset, each)]
    for row in rows:
        row.under = [
            each for each in commitments if overlaps(row.start, row.start + FIVE, each.released, each.shutdown)
        ]
        row.origin = goes_back_to(starts, row.start, FIVE)
    credits = {}
    for is_fast, run in groupby(range(len(rows)), lambda n: rows[n].under[-1].is_fast if rows[n].under else None):
        if is_fast is not None:
            run = list(run)
            starting, stopping = ramping(rows[: run[0]][::-1], credits), ramping(rows[run[-1] + 1 :], credits)
            credits |= period_credits(facts, starting, [rows[n] for n in run], stopping)
    for n, row in enumerate(rows):
        if (
            row.start not in credits
            and runs_by_itself(row)
            and not any(near.under for near in rows[max(0, n - 3) : n + 4])
        ):
            credits[row.start] = None
    return credits


def day_ahead_fees(asset, offer, hour, commitment, start):
    if offer.get("self_scheduled") or asset["kind"] == "dard" or asset.get("continuous_storage"):
        return 0
    no_load = offer.get("no_load_fee") if asset["kind"] == "generator" else 0
    if commitment is None or no_load is None or (start and start.mrt is None):
        return None
    if start is None or hour >= (end := max(start.end, start.start + start.mrt)):
        return usd(exact(no_load))
    return None if start.fee is None else usd(exact(no_load)) + equal_part(usd(start.fee), hour, HOUR, start.start, end)


def day_ahead_net(facts, asset, hour, q, f, commitment, start):
    offer, price = (
        first.curve_of(facts, asset, hour, "day_ahead_"),
        facts.get(("day_ahead_price", asset["location_id"], hour)),
    )
    if offer is None or price is None or (fees := day_ahead_fees(asset, offer, hour, commitment, start)) is None:
        return None
    p, energy, is_dard = exact(price["lmp"]), area(offer, q), asset["kind"] == "dard"
    if offer.get("self_scheduled"):
        low = min(q, exact(offer["min_mw"]))
        energy += low * (-max(2000, p) if is_dard else min(-150, p)) - area(offer, low)
    return usd(usd(-p * q if is_dard else p * q) * (1 + f)) - usd(usd(energy) * (1 + f)) - fees


def day_ahead_credits(facts, asset, day):
    """{hour: credit} of one asset's day."""
    commitments = [each for each in commitments_of(facts, asset) if each.source == "Day-Ahead"]
    starts, f = not_extensions(commitments, "end"), first.loss_factor(facts, asset, day)
    awards = {
        hour: facts.get(("day_ahead_award", asset["asset_id"], hour), {}) for hour in first.intervals_of(day)[::12]
    }
    cleared = {hour: award for hour, award in awards.items() if exact(award.get("cleared_mw", 0)) > 0}
    runs = sum(hour - HOUR not in cleared for hour in cleared)
    periods, open_period = [], {}
    for hour, award in cleared.items():
        covering = [each for each in commitments if overlaps(hour, hour + HOUR, each.start, each.end)]
        commitment, q = covering[-1] if covering else None, rounded(exact(award["cleared_mw"]), 3)
        net = day_ahead_net(facts, asset, hour, q, f, commitment, goes_back_to(starts, hour, HOUR))
        is_quick = asset["kind"] == "dard" or (commitment and commitment.is_fast)
        if asset.get("continuous_storage") or (is_quick and runs < award.get("max_daily_starts", 99)):
            periods.append({hour: net})
        elif hour - HOUR in open_period:
            open_period[hour] = net
        else:
            open_period = {hour: net}
            periods.append(open_period)
    credits = {}
    for period in periods:
        nets = list(period.values())
        amounts = [None] * len(nets) if None in nets else by_losses(max(0, -sum(nets)), nets)
        credits |= zip(period, amounts, strict=True)
    return credits


def is_plain_load(asset):
    return asset["kind"] == "dard" and not asset.get("storage", True)


def whole_credits(facts, configured):
    """(asset, interval or hour, credit, the whole asset's dollars)."""
    for rows in first.asset_days(facts, configured):
        asset = rows[0].asset
        add_expected_outputs(rows)
        for row in (row for row in rows if row.exists):
            yield asset, row.start, "dloc", row.dloc
            yield asset, row.start, "rrp", row.rrp
            if not is_plain_load(asset):
                yield asset, row.start, "dispatch", (short := shortfall(row)) and max(0, short)
        if not is_plain_load(asset) and not asset.get("continuous_storage"):
            yield from ((asset, at, "commitment", dollars) for at, dollars in commitment_credits(facts, rows).items())
    for day in first.days_with(facts, "day_ahead_award"):
        for asset in (asset for asset in first.fleet_on(facts, day) if not is_plain_load(asset)):
            yield from (
                (asset, at, "day_ahead", dollars) for at, dollars in day_ahead_credits(facts, asset, day).items()
            )


def hourly_lines(events, **configured):
    """{(hour start in UTC, asset, customer, credit): dollars} for all five credits, with no line of zero.

    A commitment or day-ahead line is None if any of its hour is missing. The others add up what is known.
    """
    parts = defaultdict(list)
    for asset, start, credit, dollars in whole_credits(first.winners(events), configured):
        for customer, share in first.shares(asset, dollars or 0).items():
            parts[start.replace(minute=0), asset["asset_id"], customer, credit].append(
                None if dollars is None else share
            )
    lines = {
        key: None if key[3] in BY_PERIOD and None in amounts else sum(filter(None, amounts))
        for key, amounts in parts.items()
    }
    return {key: dollars for key, dollars in lines.items() if dollars != 0}


def as_lines(hours):
    """The package's hours of credit, or its messages as objects, in the form of `hourly_lines`."""
    lines = {(each.hour_start, each.asset_id, each.customer_id, each.credit): each.amount for each in hours}
    return {key: dollars for key, dollars in lines.items() if dollars or (dollars is None and key[3] in BY_PERIOD)}
