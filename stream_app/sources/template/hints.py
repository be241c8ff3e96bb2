"""What the template's workbook says when the pointer rests on a column's label."""

from stream_app.rules.choices import SETTINGS, spelled
from stream_app.rules.doubts import DOUBTS

_EASTERN = "Eastern time. On the day that the clocks go back, write the repeated hour with an X: 2026-11-01 01:30X."

HINTS = {
    "effective_from": "The first day on which this row applies. For an asset or a site, blank means always.",
    "location_id": "The ISO's id of the node or zone whose LMP applies.",
    "location_name": "Needed only to match price files that give names and no ids.",
    "ramp_rate": "MW per minute.",
    "reserve_zone_id": "7000 rest of system, 7001 SWCT, 7002 CT, 7003 NEMABSTN. Blank only if the location settles it.",
    "ownership_share": "A percentage, but not for a DRR. Blank means 100. Give each other owner a row of its own.",
    "kind": "drr, generator, or dard for a pump or a battery's charging.",
    "continuous_storage": "Y on both halves of a battery that the ISO settles as continuous storage.",
    "storage": "N for a DARD that is an ordinary load, and no pump or battery. Blank means Y.",
    "reserves": "Which reserves the asset gives. Blank means spinning, but none under a do-not-exceed limit.",
    "available_mwh": "The energy, or the room, that storage has left. It is not the Maximum Daily Energy Available.",
    "accepted_doubts": f"Causes of doubt to pass over, with semicolons between them: {'; '.join(DOUBTS)}.",
    "energy_mwh": "The hour's revenue meter. The asset's five-minute reads then give the hour its shape.",
    "effective_until": "The first day on which the site is no longer part of the DRR.",
    "max_load_mw": "The highest that the site's baseline may be. Blank means no limit.",
    "net_supply_capability_mw": "How far below zero the site's baseline may be.",
    "load_mw": "The site's average load over the interval. It is below zero while the site exports.",
    "baseline_mw": "The adjusted baseline, only while the DRR is called. Blank means from the site's history.",
    "hour_start": f"The beginning of the hour. {_EASTERN}",
    "until": "The row stands up to this time. Blank means to the end of the row's own hour.",
    "min_mw": "Economic Minimum, or a DRR's Minimum Reduction.",
    "max_mw": "Economic Maximum, or a DRR's Maximum Reduction.",
    "sloped": "Y if the price rises evenly across each block.",
    "demand_reduction_limit_mw": "The most that a DRR can shed. Any more is net supply. Blank means no limit.",
    "price_1": "$/MWh. An offer's prices may not fall from one block to the next, and a bid's may not rise.",
    "mw_1": "The block's own width, not the total so far.",
    "at": f"An instruction stands until the asset's next one. {_EASTERN}",
    "ddp_mw": "The Desired Dispatch Point.",
    "dne_mw": "A do-not-exceed generator's limit, in place of ddp_mw.",
    "interval_start": f"The beginning of the five minutes. {_EASTERN}",
    "energy_mw": "A generator's average output over the interval, or a DARD's consumption. It is MW, not MWh.",
    "reduction_mw": "A DRR's average demand reduction over the interval, in MW.",
    "net_supply_mw": "A DRR's average net supply over the interval, in MW.",
    "lmp": "The price, in $/MWh: five-minute and real-time, or hourly in the sheet of day-ahead prices.",
    "tmsr": "The ten-minute spinning reserve price, in $/MWh.",
    "tmor": "The thirty-minute operating reserve price, in $/MWh.",
    "edp_mw": "The ISO's own Economic Dispatch Point. Blank leaves the estimate.",
    "reserve_credit": "The ISO's Real-Time Reserve Credit, in dollars. Blank leaves the estimate.",
    "rrp_credit": "The ISO's Rapid Response Pricing Opportunity Cost Credit, in dollars.",
    "no_load_fee": "A generator's, in dollars an hour. Blank is unknown, so write 0 if there is none.",
    "self_scheduled": "Y in an hour in which the asset runs by its own choice. The ISO's offer files say MUST_RUN.",
    "source": "The market in which the ISO made the commitment.",
    "reason": "Why the ISO committed or dispatched the asset. It gives a credit's type, and not its amount.",
    "start_up_fee": "The fee that applied, or a DRR's Interruption Cost, in dollars. Write 0 if there is none.",
    "min_run_time_hours": "The minimum run time, or a DRR's minimum reduction time, as offered when it was committed.",
    "released_at": "When the ISO released the asset for dispatch. Blank means at the start.",
    "shutdown_at": "When the ISO released the asset for shutdown. Blank means at the end.",
    "cleared_mw": "What cleared in the day-ahead market. Above 0, the hour needs a day-ahead price and offer or bid.",
    "lscpr_regions": "Ids with semicolons between them: 4004; 4008.",
    "loss_factor": "A fraction, such as 0.055.",
    "start_1": "A Minimum Generation Emergency. Add start_2 and end_2 for another.",
    **{
        name: " ".join(["Blank keeps the setting.", *(f"{spelled(c)}: {text}" for c, text in setting.meanings.items())])
        for name, setting in SETTINGS.items()
    },
}
