"""Damaged copies of each kind of file. DLOC_TEST_FUZZ_SCALE multiplies the number of them."""

import gzip
import json
import os
import random
import re
import zipfile

import pytest

from stream_app.sources.template.writing import write_template
from tests.events.test_wrappers import READ, REGISTRY, envelope
from tests.sources.reading import framed, read, read_text
from tests.sources.test_iso_meters import old_csv, sub_hourly_csv, xml
from tests.sources.test_iso_offers import offers
from tests.sources.test_iso_prices import GRIDSTATUS, INTERVAL, lmp_file, record
from tests.sources.test_wrapped_events import FRAMES
from tests.support.events import example
from tests.tabular.test_workbook import SAVED
from tests.tabular.workbooks import MERGES_AND_FORMULAS, parts_of, zipped

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")

SCALE = int(os.environ.get("DLOC_TEST_FUZZ_SCALE", "1"))
WORDS = [
    *",;\"'\\{}[]:/-()%$XZT01",
    *["24", "25", "02X", "24:00", "1e999", "1e-999", "nan", "null", "N/A", "-0", "0,5", "1.234", "EST", ""],
    *["\n", "\r", "\t", "\x00", "\ufeff", "²", "٣", "9" * 5000, "[" * 50, "1e99999999999999999999", "+23:59", "Y"],
    *["2026-11-01 01:30", "2026-03-08 02:30", "0001-01-01", "9999-12-31", "2199-12-31 24:00", "2000-01-01", "46217.5"],
    *[
        "type",
        "date",
        "time",
        "until",
        "hour_end",
        "interval_end",
        "retracted",
        "price_11",
        "blocks",
        "H",
        "D",
        "offer",
    ],
]
RESERVES = [
    "Local Time",
    "Reserve Zone ID",
    "Ten-Minute Spinning Reserve Clearing Price",
    "Total Reserve Clearing Price",
]
SAMPLES = {
    "json lines": "\n".join(map(json.dumps, example())),
    "json list": json.dumps(example(), indent=1),
    "price reply": json.dumps({"FiveMinLmps": {"FiveMinLmp": [record(), record("17:10:03")]}}),
    "lmp file": lmp_file([f"1,{time}:00,1,2.5" for time in ("00:55", "01:30", "01:30", "02:00")], "11/01/2026"),
    "reserve file": framed(RESERVES, ["07/14/2026 17:05,7000,1,0"]),
    "offer file": offers(["01", "02", "02X"], "11/01/2026"),
    "gridstatus": f"{GRIDSTATUS}{INTERVAL},REAL_TIME_5_MIN,.Z.MAINE,1.5\n",
    "labels": "asset_id;Date;Trading Interval;HE;energy_mw\n1;11/1/2026;1:05;2;1\n1;11/1/2026;1:05X;2X;1",
    "meter xml": xml("2026-11-01"),
    "old meter csv": old_csv("11/01/2026", ["1", "2", "2*", *range(3, 25)]),
    "sub-hourly meter csv": sub_hourly_csv("2026-03-08"),
    "connect envelope": json.dumps(envelope(READ)),
    "connect envelopes in a list": json.dumps([envelope(READ)]),
    "registry framing": "\n".join(REGISTRY.decode() + json.dumps(event) for event in example()),
    **{f"data frame by {orient}": json.dumps(frame) for orient, frame in FRAMES.items()},
}


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) + 1)
        word = rng.choice(WORDS).encode()
        if rng.random() < 0.6 and (cells := list(re.finditer(rb'[^,;"\r\n<>{}]+', content))):
            cell = rng.choice(cells)
            content = content[: cell.start()] + word + content[cell.end() :]
        else:
            middle = rng.choice([b"", word, rng.randbytes(2), content[start : start + 40] * 2])
            content = content[:start] + middle + content[start + rng.choice([0, 1, 8, 10**6]) :]
    return content


def check(content, folder):
    found = read_text(folder, content)

    assert found != ([], [], []), content
    for message in found.refusals + found.remarks:
        assert re.fullmatch(rf"{re.escape(str(folder))}/data\.csv.*: \S.{{5,900}}", message, re.DOTALL), content
        assert not re.search(r"Error|Traceback|<class| object at ", message), content


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_gives_only_events_and_clear_messages(kind, tmp_path):
    rng = random.Random(kind)
    assert read_text(tmp_path, SAMPLES[kind]).column("type")

    for _ in range(150 * SCALE):
        pack = rng.choice(
            [bytes] * 8 + [lambda plain: gzip.compress(plain, mtime=0), lambda plain: plain.decode().encode("utf-16")]
        )
        check(damaged(pack(SAMPLES[kind].encode()), rng), tmp_path)


def test_a_damaged_table_gives_only_events_and_clear_messages(tmp_path):
    rng = random.Random(1)

    for path in write_template(tmp_path / "template"):
        for _ in range(60 * SCALE):
            check(damaged(path.read_bytes().replace(b"23:00", b"09:00"), rng), tmp_path)


def test_a_damaged_sheet_with_merges_and_formulas_gives_only_events_and_clear_messages(tmp_path):
    rng = random.Random(3)
    parts = parts_of(MERGES_AND_FORMULAS, workbook='<workbookPr date1904="1"/><calcPr fullCalcOnLoad="1"/>')

    for _ in range(150 * SCALE):
        victim = rng.choice(["xl/sheet.xml"] * 5 + list(parts))
        check(zipped(parts | {victim: damaged(parts[victim].encode(), rng)}), tmp_path)


def test_a_damaged_workbook_gives_only_events_and_clear_messages(tmp_path):
    rng = random.Random(2)
    (path,) = write_template(tmp_path / "template.xlsx")
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert read(path).column("type")

    for _ in range(40 * SCALE):
        victim = rng.choice([name for name in parts if re.search(r"sheet\d+.xml$|workbook|shared|styles", name)])
        check(zipped(parts | {victim: damaged(parts[victim], rng)}), tmp_path)
        check(damaged(path.read_bytes(), rng), tmp_path)


@pytest.mark.parametrize("name", ["reads.xls", "reads.ods"])
def test_a_damaged_workbook_in_an_older_format_gives_only_events_and_clear_messages(name, tmp_path):
    rng = random.Random(4)

    for _ in range(60 * SCALE):
        content = bytearray((SAVED / name).read_bytes())
        for _ in range(3):
            content[rng.randrange(len(content))] = rng.randrange(256)
        check(bytes(content), tmp_path)
