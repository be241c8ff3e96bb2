"""Working folders for tests, and the monitor on one."""

from stream_app.monitor.source import FollowedFolder
from tests.support import events

JULY = [f"2026-07-{number:02}" for number in range(1, 32)]


def plant(day, asset_id=101, lmps=(200,), final=True, **record):
    """A generator's day, at a location of its own. An interval earns $400.00 at an LMP of 200, and $300.00 at 170."""
    times = events.HOUR[1 : len(lmps) + 1]
    own = events.generator(times, effective_from=day, name=f"UNIT {asset_id}", location_id=asset_id, **record)
    own = [
        event | {"asset_id": asset_id} if "asset_id" in event else event for event in own if event["type"] != "price"
    ]
    own += [events.price(time, lmp, location_id=asset_id) for time, lmp in zip(times, lmps, strict=True)]
    dated = events.on(day, own[1:])
    return [own[0], *(event | {"final": final} for event in dated)]


def show_folders(site, folder):
    """Have the site show `out` as our reports and `iso` as the ISO's, as they are now."""
    for name in ("out", "iso"):
        (folder / name).mkdir(exist_ok=True)
    site.source.reports = FollowedFolder([folder / "out"], is_ours=True)
    site.source.statements = FollowedFolder([folder / "iso"], is_ours=False)
    for followed in site.source.folders:
        followed.refresh()
