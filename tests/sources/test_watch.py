import json
import os
import signal
import sys

import pytest

from stream_app.errors import DlocError
from stream_app.sources.watch import DropFolder
from tests.support.events import asset, meter, write_events
from tests.support.processes import wait_for


class Watcher:
    def __init__(self, folder):
        self.drop, self.seconds = DropFolder(folder, folder / "sent.json", still_seconds=5), 0

    def takes(self, after=5, sends=True):
        """The files that are complete once that many seconds have passed without a change."""
        first = self.drop.complete_files(self.seconds)
        self.seconds += after
        files = first | self.drop.complete_files(self.seconds)
        if sends:
            self.drop.note_sent(files)
        return [path.name for path in files]


def test_a_file_is_taken_once_it_has_stopped_growing(tmp_path):
    watcher = Watcher(tmp_path)
    (tmp_path / "reads.csv").write_text("a\n")
    assert watcher.takes(after=4) == []
    (tmp_path / "reads.csv").write_text("a\nb\n")
    assert watcher.takes(after=4) == []
    assert watcher.takes(after=1) == ["reads.csv"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says whether a file is open for writing")
def test_a_file_whose_writer_has_only_paused_is_not_taken(tmp_path):
    watcher = Watcher(tmp_path)
    with (tmp_path / "reads.csv").open("w") as file:
        print("a", file=file, flush=True)
        assert watcher.takes(after=3600) == []
    assert watcher.takes() == ["reads.csv"]


def test_a_last_line_without_its_end_is_given_a_minute(tmp_path):
    watcher = Watcher(tmp_path)
    (tmp_path / "cut.csv").write_text("101,12")
    (tmp_path / "wide.csv").write_text("101,12.5\n", encoding="utf-16")
    assert watcher.takes(after=59) == ["wide.csv"]
    assert watcher.takes(after=1) == ["cut.csv"]


def test_temporary_and_empty_files_are_left_alone(tmp_path):
    for name in ("reads.csv.part", "reads.CRDOWNLOAD", ".reads.csv", "~$reads.xlsx"):
        (tmp_path / name).write_text("a\n")
    (tmp_path / "empty.csv").touch()
    assert Watcher(tmp_path).takes(after=3600) == []


def test_a_file_is_taken_again_only_if_its_content_changes(tmp_path):
    (path := tmp_path / os.fsdecode(b"caf\xe9.csv")).write_text("a\n")
    assert Watcher(tmp_path).takes(sends=False) == Watcher(tmp_path).takes() == [path.name]
    os.utime(path, (0, 0))
    assert Watcher(tmp_path).takes() == []
    (tmp_path / "new").write_text("b\n")
    os.utime(tmp_path / "new", (0, 0))
    (tmp_path / "new").replace(path)
    assert Watcher(tmp_path).takes() == [path.name]


def test_a_file_that_cannot_be_read_is_reported_once_and_holds_up_no_other(tmp_path, caplog):
    (tmp_path / "a.csv").symlink_to(tmp_path / "nothing")
    (tmp_path / "b.csv").write_text("a\n")
    assert Watcher(tmp_path).takes() == ["b.csv"]
    assert caplog.text.count("a.csv' cannot be read") == 1


def test_a_record_in_another_format_is_not_taken_for_an_empty_one(tmp_path):
    (tmp_path / "sent.json").write_text('{"format": 2}')
    with pytest.raises(DlocError, match="not a record of sent files in format 1"):
        Watcher(tmp_path)


def test_dropped_files_reach_kafka_once_each_across_a_restart(cluster, tmp_path):
    (folder := tmp_path / "drop").mkdir()
    watcher = cluster.start("publish", "--watch", folder, "--still-seconds", 0.1)
    write_events(folder / "first.jsonl", [asset(), "{broken", meter("17:05")])
    wait_for(lambda: "Sent 2 events" in watcher.log, lambda: watcher.log)
    assert "first.jsonl, line 2: not JSON" in watcher.log
    watcher.kill()

    watcher = cluster.start("publish", "--watch", folder, "--still-seconds", 0.1)
    write_events(folder / "second.jsonl", [meter("17:10")])
    wait_for(lambda: "second.jsonl'; 0 refused" in watcher.log, lambda: watcher.log)
    watcher.send_signal(signal.SIGTERM)
    assert watcher.wait() == 0
    assert [json.loads(r.value) for r in sorted(cluster.records("meter-reads"), key=lambda r: r.key)] == [
        meter("17:05"),
        meter("17:10"),
    ]
