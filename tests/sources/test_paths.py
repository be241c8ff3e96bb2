import gzip
import io
import json
import os
import threading
from datetime import UTC, datetime

import pytest

from stream_app import DlocError, settle
from stream_app.sources.items import Refusal
from stream_app.sources.paths import read_paths
from tests.sources.reading import read, read_text
from tests.support.cases import CASES
from tests.support.events import asset, example, price, write_events

LINES = "".join(f"{json.dumps(event)}\n" for event in example())
PRICES = "location_id,interval_start,lmp,final\n7608,2026-07-14 17:05,1,\n7608,2026-07-14 17:10,1,N\n"
AS_OF = datetime(2026, 7, 16, 13, tzinfo=UTC)


def pipe_in(monkeypatch, content):
    reading, writing = os.pipe()

    def write():
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(content)

    threading.Thread(target=write, daemon=True).start()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(os.fdopen(reading, "rb")))


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(LINES.encode()),
        LINES.encode("utf-16"),
        LINES.encode("utf-8-sig"),
        LINES.replace("\n", "\r"),
        "\n\n" + LINES.replace("\n", "\r\n"),
        json.dumps(example()),
        json.dumps(example(), indent=2),
    ],
    ids=["gzip", "UTF-16", "byte-order mark", "CR", "CRLF", "a list", "an indented list"],
)
def test_events_are_recognised_by_content_whatever_the_name(content, tmp_path):
    assert read_text(tmp_path, content, "data.csv") == read(write_events(tmp_path / "plain.jsonl", example()))


def test_a_bad_first_line_costs_that_line_only(tmp_path):
    found = read_text(tmp_path, "oops\n" + LINES)

    assert len(found.events) == len(example())
    assert found.refusals == [f"{tmp_path / 'data.csv'}, line 1: not JSON: expecting value, at character 1"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("content", [LINES, PRICES])
def test_standard_input_is_read_like_a_file(content, pack, monkeypatch, tmp_path):
    pipe_in(monkeypatch, pack(content.encode()))

    assert read("-").events == read_text(tmp_path, content).events != []


def test_asset_records_on_standard_input_name_the_locations_of_an_earlier_file(monkeypatch, tmp_path):
    (tmp_path / "prices.csv").write_text("Location,Interval Start,LMP\nHere,2026-07-14 17:05,200\n")
    pipe_in(monkeypatch, json.dumps(asset(location_name="Here")).encode())

    assert read(tmp_path / "prices.csv", "-").column("location_id") == [7608, 7608]


def test_a_folder_arrives_in_name_order_without_its_left_overs(tmp_path):
    for name in ("b/2.jsonl", "a.jsonl", "b/1.jsonl", ".git/x", "~$book.xlsx", "README.txt", "dloc.toml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        write_events(tmp_path / name, [price()])
    (tmp_path / "b" / "loop").symlink_to(tmp_path)

    origins = [item.origin for item in read_paths([tmp_path])]

    assert [(origin.arrival, origin.place) for origin in origins] == [
        (number, f"{tmp_path / name}, line") for number, name in enumerate(["a.jsonl", "b/1.jsonl", "b/2.jsonl"])
    ]


def test_a_path_that_is_not_there_stops_the_job(tmp_path):
    with pytest.raises(DlocError, match="no such file or folder"):
        read(tmp_path / "typo")


def test_a_file_that_cannot_be_opened_costs_that_file_only(tmp_path):
    (tmp_path / "a.csv").symlink_to(tmp_path / "gone")
    write_events(tmp_path / "b.jsonl", [price()])

    found = read(tmp_path)

    assert len(found.events) == 1
    assert found.refusals == [f"{tmp_path / 'a.csv'}: cannot be read: No such file or directory"]


def test_a_compressed_file_that_is_cut_short_keeps_its_whole_lines(tmp_path):
    packed = gzip.compress(PRICES.replace(",1,N", ",12345,N").encode(), compresslevel=0)

    found = read_text(tmp_path, packed[: packed.index(b"345")])

    assert [event["lmp"] for event in found.events] == ["1"]
    assert "cut short" in found.refusals[0]


def test_nothing_of_a_damaged_compressed_file_is_believed(tmp_path):
    found = read_text(tmp_path, gzip.compress(LINES.encode(), compresslevel=0).replace(b"200", b"900"))

    assert found.events == []
    assert "damaged" in found.refusals[0]


def test_a_pipe_that_expands_without_end_is_refused(monkeypatch):
    member = gzip.compress(b" " * 4_000_000)

    class Endless(io.RawIOBase):
        def readable(self):
            return True

        def readinto(self, buffer):
            buffer[: len(member)] = member
            return len(member)

    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(Endless())))

    last = list(read_paths(["-"]))[-1]

    assert isinstance(last, Refusal)
    assert "expands to more than 250 times its size" in last.cause


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b"\n" * 30_000_000), "expands to more than"),
        (gzip.compress(gzip.compress(b"x")), "compressed more than once"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "the workbook is cut short or damaged"),
        (b"PK\x03\x04 and no more", "cut short or damaged"),
        (bytes(range(256)), "neither text nor"),
        (b'// July\n[\n{\n"type": "price"}]', "the JSON is cut short or damaged"),
        (b"<!DOCTYPE html><p>Sign in", "a web page"),
        (b"Dear colleague,\nhere are the files.\n", "no row names columns that dloc knows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_another_kind_is_refused_once_with_its_cause(content, cause, tmp_path):
    (refusal,) = read_text(tmp_path, content).refusals

    assert cause in refusal


@pytest.mark.parametrize(
    "content", [PRICES, f"{json.dumps(price(final=None))}\n{json.dumps(price('17:10', final=False))}"]
)
def test_stamps_apply_only_where_the_file_does_not_say(content, tmp_path):
    found = read_text(tmp_path, content, final=True, as_of=AS_OF)

    assert found.column("final") == [True, None]
    assert found.column("as_of") == ["2026-07-16T09:00:00-04:00"] * 2


def test_a_lines_own_as_of_beats_the_flag(tmp_path):
    found = read_text(tmp_path, json.dumps(price(as_of="2026-07-15T00:00:00-04:00")), as_of=AS_OF)

    assert found.column("as_of") == ["2026-07-15T00:00:00-04:00"]


def test_a_settlement_report_is_no_input_by_itself(tmp_path):
    result = settle(CASES / "one-interval", tmp_path)

    assert "SD_RTNCPCDRRDLOC" in result.findings.refused.examples[0]
    assert result.findings.events == len(example())
