"""What we decided where the ISO's report descriptions are silent."""

from collections.abc import Collection

from stream_app.rules.readings import SETTINGS, Rules, spelled

ASSUMPTIONS = {
    "A1": "A Trading Interval is named by the time at which it begins.",
    "A2": "MW are rounded to 3 places and dollars to cents, halves away from zero; later columns use rounded ones.",
    "A3": "The NCPC DDP is the time-weighted mean of the instructions in force during the interval.",
    "A4": "Of several codes the lowest is printed, and a DRR whose metered quantity is below zero takes code 35.",
    "A5": "The Economic Dispatch Point is where the offer meets the LMP, kept within the offer's limits.",
    "A6": "The Economic Dispatch Point is at most five minutes of ramping above the previous metered quantity.",
    "A7": "Demand reduction is filled first, up to its limit: by energy, then TMSR, then TMOR.",
    "A8": "A DRR's cheapest MW are its demand reduction, so the loss factor applies to their cost.",
    "A9": "Until the ISO gives the Real-Time Reserve Credit, it is the reserve revenue at Actual Output.",
    "A10": "The Real-Time Reserve Credit is subtracted in the Initial Dispatch LOC.",
    "A11": "The derived columns of the real-time commitment and dispatch report follow our own formulas.",
    "A12": "Settlement Period Type compares the day's cleared starts with the maximum daily starts.",
    "A13": "Offer blocks stack from 0 MW, and the last price goes on without end.",
    "A14": "An hourly meter is spread evenly if any telemetry is missing, and the ramp starts from telemetry as sent.",
    "A15": "What a site sheds down to no load is demand reduction, and what it exports beyond that is net supply.",
    "A16": "A DARD's report has a generator's codes, and columns that we inferred from the ISO's diagram.",
    "A17": "Codes 32 and 41 do not apply to continuous storage in an interval with regulation.",
}


def assumptions_under(rules: Rules, used: Collection[str]) -> dict[str, str]:
    """Those assumptions in words, saying where a setting has changed one."""
    texts = {name: text for name, text in ASSUMPTIONS.items() if name in used}
    changes: dict[str, list[str]] = {}
    for name, choice in rules.changed().items():
        setting = SETTINGS[name]
        changes.setdefault(setting.assumption, []).append(f"{setting.meanings[choice]} ({name}={spelled(choice)})")
    return {
        name: f"Changed by a setting: {' '.join(changes[name])} The default is: {text}" if name in changes else text
        for name, text in texts.items()
    }
