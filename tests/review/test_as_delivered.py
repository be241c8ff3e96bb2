"""Zipped statements, and the twin layouts."""

import gzip
import zipfile

import pytest

from stream_app.credits.registry import LAYOUTS
from tests.review.statements import records_of, zipped
from tests.support.events import asset, at, example, generator, on, write_events

CREDITS = "SD_RTNCPCDRRDLOC"

TWINS = [layout for layout in LAYOUTS.values() if layout.is_twin]


def gzipped(path):
    (target := path.with_name(f"{path.name}.gz")).write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    return target


@pytest.mark.parametrize("pack", [zipped, lambda path: gzipped(zipped(path, name="../../elsewhere/\x1b[2J.exe"))])
def test_every_command_reads_a_statement_as_delivered(pack, iso, compare, dloc, tmp_path):
    pack(iso(example())[CREDITS])
    folder, events = tmp_path / "iso", write_events(tmp_path / "e.jsonl", example())

    assert "No findings in 1 row" in dloc("audit", folder).out
    assert compare(example()).status == dloc("calibrate", "--iso", folder, "--ours", events).status == 0
    settled = dloc("settle", events, folder, "--true-up", "--out", tmp_path / "out", "--json")
    assert [total["estimated"] for total in settled.json["totals"]] == ["0.00"]
    assert dloc("accrual", "--month", "2026-07", tmp_path, "--json").json["totals"]["iso"] == "12.38"
    assert not (tmp_path.parent / "elsewhere").exists()


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_an_archive_of_several_statements_is_read_whole_though_their_names_are_the_same(iso, compare, tmp_path):
    events = [event for day in range(10, 22) for event in on(f"2026-07-{day}", example())]
    iso(events)
    zipped(*sorted((tmp_path / "iso").iterdir()), name="report.csv")

    ran = compare(events, "--json")

    assert (ran.status, ran.json["rows"], ran.json["iso"]) == (0, 12, "148.56")


def flipped(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def holding(content, method=zipfile.ZIP_DEFLATED):
    def write(path):
        with zipfile.ZipFile(path, "w", method) as archive:
            archive.writestr("report.csv", content())

    return write


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (flipped, "cut short or damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-30]), "cut short or damaged"),
        (holding(lambda: bytes(50_000_000)), "expands to more than 250 times"),
        (lambda path: (holding(lambda: bytes(50_000_000), zipfile.ZIP_STORED)(path), gzipped(path)), "expands to more"),
        (holding(lambda: gzip.compress(b"x")), "another compressed file"),
    ],
)
def test_a_damaged_or_endless_archive_is_refused(harm, cause, iso, dloc, tmp_path):
    harm(zipped(iso(example())[CREDITS]))

    ran = dloc("audit", tmp_path / "iso")

    assert (ran.status, cause in ran.err) == (2, True)


def test_the_twin_layouts_are_written_when_asked_for_and_are_read_without_counting_twice(
    iso, compare, dloc, tmp_path, monkeypatch
):
    award = {"type": "day_ahead_award", "asset_id": 102, "hour_start": at("17:00"), "cleared_mw": 3}
    unit = [event | {"asset_id": 201} if "asset_id" in event else event for event in generator(subaccount_id="7")]
    events = [*unit, *example(), asset(102, subaccount_id="7"), award]
    assert iso(events).keys().isdisjoint(twin.code for twin in TWINS)

    monkeypatch.setenv("DLOC_TWIN_REPORTS", "true")
    paths = iso(events)

    labels = {twin.code: records_of(paths[twin.code])[4][1:7] for twin in TWINS}
    assert labels["SD_RTNCPCDRR5MIN"][3:] == ["Asset Name", "Subaccount ID", "Subaccount Name"]
    assert labels["SD_RTNCPCDLOCSUB"][:2] == labels["SD_DANCPCDRRSUB"][:2] == ["Subaccount ID", "Subaccount Name"]
    audit = dloc("audit", tmp_path / "iso", "--json")
    assert (audit.status, {report["report"] for report in audit.json["reports"]}) == (0, paths.keys())
    ran = compare(events, "--cells", "--json")
    assert (ran.status, ran.json["rows"]) == (0, 2)
