"""What we decided where the ISO's report descriptions are silent, and how far its other documents bear each out."""

from collections.abc import Collection

from stream_app.rules.choices import SETTINGS, Rules, spelled

ASSUMPTIONS = {
    "A1": "A Trading Interval is named by the time at which it begins.",
    "A2": "MW are rounded to 3 places and dollars to cents, halves away from zero; later columns use rounded ones.",
    "A3": "The NCPC DDP is the time-weighted mean of the instructions in force during the interval.",
    "A4": "Of several codes the lowest is printed, and a DRR whose metered quantity is below zero takes code 35.",
    "A5": "The Economic Dispatch Point is where the offer meets the LMP, kept within the offer's limits.",
    "A6": "The Economic Dispatch Point is within five minutes of ramping of the previous metered quantity.",
    "A7": "Demand reduction is filled first, up to its limit: by energy, then TMSR, then TMOR.",
    "A8": "A DRR's cheapest MW are its demand reduction, so the loss factor applies to their cost.",
    "A9": "Until the ISO gives the Real-Time Reserve Credit, it is the reserve revenue at the metered quantity.",
    "A10": "The Real-Time Reserve Credit is subtracted in the Initial Dispatch LOC.",
    "A11": "The derived columns of the real-time commitment and dispatch report follow our own formulas.",
    "A12": "Settlement Period Type compares the day's cleared starts with the maximum daily starts.",
    "A13": "Offer blocks stack from 0 MW, and the last price goes on without end.",
    "A14": "An hourly meter is shaped by the reads that exist, and the ramp starts from telemetry as sent.",
    "A15": "What a site sheds down to no load is demand reduction, and what it exports beyond that is net supply.",
    "A16": "A DARD's report has a generator's codes, and columns that we inferred from the ISO's diagram.",
    "A17": "Codes 32 and 41 do not apply to continuous storage in an interval with regulation.",
    "A18": "An asset whose metered quantity and NCPC DDP are both below its minimum is starting or stopping: code 34.",
    "A19": "An asset gives spinning reserve unless its record says otherwise, but none under a do-not-exceed limit.",
    "A20": "Storage's maximum is at most what would use up its available energy in five minutes.",
    "A21": "The Hub, a load zone or an aggregation zone lies in the reserve zone that its name suggests.",
    "A22": "In real time, a fast-start unit's day-ahead commitment gives way to a real-time one that overlaps it.",
    "A23": "A commitment is a start unless it follows another within five minutes, or follows a self-schedule.",
    "A24": "A start-up fee is spread over the intervals of its own commitment, from release to shutdown.",
    "A25": "An asset is starting or stopping next to a run while it is online, above 0 MW and below its minimum.",
    "A26": "The day-ahead credit follows the tariff's text of 2020, which the ISO revised on 2025-03-01.",
    "A27": "An owner's share of a credit is rounded in each interval, or day-ahead hour, and then summed.",
}

# Sections that begin with III are of Market Rule 1. An assumption that is not here is ours alone.
_STANDINGS = {
    "A1": "Confirmed by the ISO's notice of 2017-01-20.",
    "A4": "The codes' conditions are in III.F.2.2.1(c) and III.F.1(f). Their order is ours.",
    "A5": "The Tariff defines the point (I.2.2), but gives no method. This one is ours.",
    "A6": "The downward limit is in III.F.2.2.2.2.1. Where the ramp starts is ours.",
    "A7": "Reduction first is confirmed for settled reserves (III.9.6.5(h), III.10.2). The rest is ours.",
    "A8": "The loss factor is in III.F.1(h). Which MW it applies to is ours.",
    "A9": "Reserves are held from telemetered output (III.1.7.19.2, III.10.1). Using the read for that is ours.",
    "A10": "Confirmed by III.F.2.2.5.2, and by pages 8 and 25 of the Real-Time NCPC Calculation Summary.",
    "A11": "The main formulas are confirmed (III.F.2.2.2.2.2, III.F.2.2.3.2). The expected output is ours.",
    "A12": "The test is confirmed (III.F.2.1.7). How starts are counted is ours.",
    "A14": "The profile is in III.3.2.1.1. These two cases are ours.",
    "A15": "The sum is in III.8.4. The split is ours.",
    "A16": "The formula is in III.F.2.2.5, and on page 19 of the Calculation Summary. The layout is ours.",
    "A17": "Ours, from the rule for continuous storage in III.F.2.2.5.2.",
    "A18": "Such an asset is ineligible by III.F.2.2.1(c). The test is ours.",
    "A19": "Who gives which reserves is in III.1.7.19. The two defaults are ours.",
    "A20": "The point takes account of operating limits (Tariff I.2.2). This limit is ours.",
    "A24": "The spreading is in III.F.2.2.2.3.2. Leaving out the commitments that extend it is ours.",
    "A25": "Such intervals have revenue and no cost by III.F.2.2.2.3.1. The test is ours.",
    "A26": "We lack the revised text, so from that day on the credit is an estimate, and probably a high one.",
}


def standing_of(name: str) -> str:
    return _STANDINGS.get(name, "Ours.")


def assumptions_under(rules: Rules, used: Collection[str]) -> dict[str, str]:
    """Those assumptions in words, each with its standing, saying where a setting has changed one."""
    texts = {name: f"{text} {standing_of(name)}" for name, text in ASSUMPTIONS.items() if name in used}
    changes: dict[str, list[str]] = {}
    for name, choice in rules.changed().items():
        setting = SETTINGS[name]
        changes.setdefault(setting.assumption, []).append(f"{setting.meanings[choice]} ({name}={spelled(choice)})")
    return {
        name: f"Changed by a setting: {' '.join(changes[name])} The default is: {text}" if name in changes else text
        for name, text in texts.items()
    }
