"""Checks everything that workers wrote against `settle` on the same events."""

import hashlib
from collections import defaultdict
from datetime import datetime
from decimal import Decimal
from tempfile import mkdtemp

from stream_app import settle
from stream_app.credits.registry import ROW_CREDIT
from stream_app.rules.kinds import KINDS
from tests.support.cases import newest_reports, rows_of
from tests.support.cluster import highest_revisions

_CUSTOMER_CREDITS = tuple(f"{code}_" for code in (ROW_CREDIT.report_of(kind).code for kind in ROW_CREDIT.kinds))


def report_files(messages):
    """Every version by file name. Each manifest must agree with its parts, and each repeat with the first."""
    parts, manifests, files = defaultdict(dict), {}, {}
    for message in messages:
        name = message["file_name"]
        if message["type"] == "report_part":
            assert parts[name].setdefault(message["part"], message["text"]) == message["text"], name
            continue
        assert manifests.setdefault(name, message) == message, (manifests[name], message)
        assert sorted(parts[name]) == list(range(1, message["parts"] + 1)), name
        text = files[name] = "".join(parts[name][number] for number in sorted(parts[name]))
        assert hashlib.sha256(text.encode()).hexdigest() == message["sha256"], name
        assert text.count('\r\n"D",') == message["rows"], name
    return files


def without_stamp(text):
    lines = text.split("\r\n")
    return [lines[0], lines[2], *lines[4:]]


class Verifier:
    def __init__(self, event_paths, folder):
        self.folder = mkdtemp(dir=folder)
        settle(event_paths, self.folder)
        self.reports = newest_reports(self.folder, with_sections=True)

    def report_differences(self, report_messages):
        """The names of the reports whose newest version is not, line for line, that of `settle`."""
        newest = {}
        for name, text in sorted(report_files(report_messages).items(), key=lambda file: file[0].split("_")[4]):
            report, code, customer, day, _, *subaccount = name.removesuffix(".CSV").split("_")
            newest["_".join([report, code, customer, day, *subaccount])] = without_stamp(text)
        got = {name: lines for name, lines in newest.items() if '"T","0 lines"' not in lines}
        wanted = {name: without_stamp(path.read_bytes().decode()) for name, path in self.reports.items()}
        return sorted(name for name in wanted.keys() | got.keys() if wanted.get(name) != got.get(name))

    def row_differences(self, row_messages):
        """The rows whose highest revision is missing, extra, or unlike the report's row in any figure."""
        highest = highest_revisions(row_messages, lambda m: (m["operating_day"], m["asset_id"], m["trading_interval"]))
        shown = {key: message for key, message in highest.items() if message["state"] != "removed"}
        got = {(*key, whose): row for key, message in shown.items() for whose, row in _by_owner(message).items()}
        wanted = {}
        for name, path in self.reports.items():
            day = str(datetime.fromisoformat(name.split("_")[3][:8]).date())
            for row in rows_of(path) if name.startswith(_CUSTOMER_CREDITS) else ():
                key = day, int(row.pop("Asset ID")), row.pop("Trading Interval"), int(name.split("_")[2])
                wanted[key] = {label: value for label, value in row.items() if value is not None}
        assert wanted
        return sorted(key for key in wanted.keys() | got.keys() if wanted.get(key) != got.get(key))


def _by_owner(message):
    if "owners" not in message:
        return {message["asset"]["customer_id"]: _figures_of(message, message["asset"])}
    shares = [owner["dollars"] for owner in message["owners"]]
    assert message["credit"] == (None if None in shares else str(sum(map(Decimal, shares))))
    return {
        owner["customer_id"]: _figures_of(
            message | {"figures": message["figures"] | {"participant_share": owner["dollars"]}},
            message["asset"] | owner,
        )
        for owner in message["owners"]
    }


def _figures_of(message, asset):
    numbers = message["figures"] | {"code": message["code"], "ownership_share": asset["ownership_share"]}
    texts = {"hour_end": message["hour_end"], "asset_name": asset["name"]}
    texts |= {name: asset[name] for name in ("subaccount_id", "subaccount_name")}
    values = texts | {name: None if number is None else Decimal(number) for name, number in numbers.items()}
    return {
        ROW_CREDIT.report_of(KINDS[asset["kind"]]).named[name].label: value
        for name, value in values.items()
        if value is not None
    }
