import pytest

from stream_app.engine.checkpoint import Checkpoint, Checkpoints
from stream_app.errors import DlocError


class Table(dict):
    writes_left = 99

    def read(self, prefix):
        return {key: value for key, value in self.items() if key.startswith(prefix) and value is not None}

    async def write(self, changes):
        self.writes_left -= 1
        if self.writes_left >= 0:
            self.update(changes)


def restored(table):
    checkpoints = Checkpoints(table, 1)
    return checkpoints, checkpoints.restore()


@pytest.fixture
async def table():
    table = Table()
    await restored(table)[0].save(10, {"a": b"a10", "b": b"b10"})
    return table


@pytest.mark.parametrize(("steps", "expected"), [(0, 10), (1, 10), (2, 20), (3, 20)])
async def test_a_crash_after_any_step_leaves_one_whole_checkpoint(steps, expected, table):
    table.writes_left = steps

    await restored(table)[0].save(20, {"a": b"a20"})

    assert restored(table)[1] == Checkpoint(expected, {"a": b"a%d" % expected, "b": b"b10"})


async def test_a_stale_workers_late_checkpoint_changes_nothing(table):
    stale, owner = restored(table)[0], restored(table)[0]
    await owner.save(30, {"a": b"a30", "b": b"b15"})

    await stale.save(20, {"a": b"a20", "b": b"b15"})

    assert restored(table)[1] == Checkpoint(30, {"a": b"a30", "b": b"b15"})


@pytest.fixture
async def overtaken(table):
    """A stale worker has saved past the owner, without the entry that changed and then changed back."""
    stale, owner = restored(table)[0], restored(table)[0]
    await owner.save(20, {"a": b"a20", "b": b"for a moment"})
    await stale.save(30, {"a": b"a30", "b": b"b10", "c": b"for a moment"})
    return stale


async def test_the_owners_checkpoint_stands_in_for_a_stale_workers_that_does_not_add_up(overtaken, table):
    assert restored(table)[1] == Checkpoint(20, {"a": b"a20", "b": b"for a moment"})


async def test_going_on_from_the_owners_checkpoint_clears_what_the_stale_worker_left(overtaken, table):
    checkpoints = restored(table)[0]

    await checkpoints.save(25, {"c": b"c25"})
    assert restored(table)[1] == Checkpoint(25, {"a": b"a20", "b": b"for a moment", "c": b"c25"})

    await checkpoints.save(40, {"b": b"b10"})
    assert restored(table)[1] == Checkpoint(40, {"a": b"a20", "b": b"b10", "c": b"c25"})
    assert len(table.read("")) == 4


async def test_a_writer_knows_anothers_checkpoint_from_its_own(overtaken, table):
    checkpoints = restored(table)[0]
    await checkpoints.save(25, {})

    assert (overtaken.has_had_another_writer(), checkpoints.has_had_another_writer()) == (True, False)


async def test_a_writer_knows_of_another_whose_head_it_has_written_over(table):
    stale, owner = restored(table)[0], restored(table)[0]
    await owner.save(20, {"a": b"a20"})
    await owner.save(30, {})

    await stale.save(30, {"a": b"a20"})

    assert stale.has_had_another_writer()


async def test_a_writer_in_the_middle_of_a_save_knows_it_for_its_own(table, monkeypatch):
    checkpoints, write, answers = restored(table)[0], table.write, []

    async def write_and_ask(changes):
        await write(changes)
        answers.append(checkpoints.has_had_another_writer())

    monkeypatch.setattr(table, "write", write_and_ask)
    await checkpoints.save(20, {"a": b"a20", "c": b"c20"})

    assert answers == [False, False, False]


async def test_a_checkpoint_of_an_earlier_log_never_stands_in(table):
    checkpoints = Checkpoints(table, 1, log_end=5)
    assert checkpoints.restore().is_of_another_log
    table.writes_left = 2
    await checkpoints.save(3, {"a": b"a3"})
    table["1/a@13"] = b"damaged"

    assert restored(table)[1] == Checkpoint(0, {})


async def test_replaced_versions_are_deleted(table):
    await restored(table)[0].save(20, {"a": b"a20", "b": b"b10"})

    assert sorted(table.read("")) == ["1/a@20", "1/b@10", "1/head@20"]


async def test_a_table_with_an_entry_missing_is_not_trusted(table):
    del table["1/b@10"]

    assert restored(table)[1] == Checkpoint(0, {})


async def test_the_rebuild_of_a_damaged_table_keeps_its_checkpoints(table):
    table["1/b@10"] = b"damaged"

    await restored(table)[0].save(4, {"a": b"a4"})

    assert restored(table)[1] == Checkpoint(4, {"a": b"a4"})
    assert sorted(table.read("")) == ["1/a@4", "1/head@4"]


@pytest.mark.parametrize("saves", [[30], [15, 30], [15, 20, 30]])
async def test_what_a_crash_left_does_not_spoil_an_entry_that_has_since_changed_back(saves, table):
    table["1/a@20"] = b"for a moment"

    checkpoints = restored(table)[0]
    for offset in saves:
        await checkpoints.save(offset, {"a": b"for a moment"} if offset == 20 else {"a": b"a10"} if 20 in saves else {})

    assert restored(table)[1] == Checkpoint(30, {"a": b"a10", "b": b"b10"})
    assert len(table.read("")) == 3


@pytest.mark.parametrize(
    ("skipped", "expected"),
    [([], False), (["b@10"], True), (["head@10"], True), (["a@10", "b@10", "head@10"], False)],
)
async def test_a_copy_that_lacks_some_keys_is_known_as_such(skipped, expected, table):
    for key in skipped:
        del table[f"1/{key}"]

    assert Checkpoints(table, 1).has_only_a_part() == expected


async def test_a_later_format_is_refused(table):
    table["1/head@10"] = table["1/head@10"].replace(b'"format":3', b'"format":4')

    with pytest.raises(DlocError, match="Upgrade this worker"):
        restored(table)
