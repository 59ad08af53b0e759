"""What waits on disk comes back whole, and a disk that is full or missing costs only memory."""

import tempfile
import weakref

import numpy as np
import pandas as pd
import pytest

from pyblueprint_adapters import shelf
from pyblueprint_adapters.readers import read_experiment


@pytest.fixture
def no_room(monkeypatch):
    monkeypatch.setattr(shelf, "IN_MEMORY", 0)
    monkeypatch.setattr(shelf, "LEFT_FREE", 0)


def test_items_leave_memory_and_come_back_in_any_order(no_room):
    items = [np.arange(10**power) for power in range(6)]
    alive = [weakref.ref(item) for item in items]
    with shelf.Shelf() as own:
        kept = [own.put(items.pop(0), 1) for _ in range(5)]
        assert kept[1]().tolist() == list(range(10))
        kept.append(own.put(items.pop(), 1))
        assert not any(each() is not None for each in alive)
        for power in (3, 5, 0, 3, 4):
            assert kept[power]().tolist() == list(range(10**power))


def test_without_a_temporary_folder_items_stay_in_memory(no_room, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with shelf.Shelf() as own:
        assert own.put([1, 2], 16)() == [1, 2]


def test_an_item_that_fills_the_disk_harms_no_other(no_room):
    class TooLarge:
        def __reduce__(self):
            raise OSError(28, "No space left on device")

    with shelf.Shelf() as own:
        items = [np.arange(50_000), [np.ones(50_000), TooLarge()], np.arange(7)]
        first, large, last = (own.put(item, 1) for item in items)
        assert large() is items[1] and first().tolist() == list(range(50_000))
        assert last().tolist() == list(range(7))
        assert own._file.seek(0, 2) < items[0].nbytes + 1000


def test_the_last_of_a_disk_is_left_for_the_results(no_room, monkeypatch):
    monkeypatch.setattr(shelf, "LEFT_FREE", 2**62)
    item = np.arange(10)
    with shelf.Shelf() as own:
        assert own.put(item, item.nbytes)() is item


def test_an_experiment_is_the_same_from_disk(study, monkeypatch):
    in_memory = read_experiment(study / "counts.tsv", study / "wt.fasta")
    monkeypatch.setattr(shelf, "IN_MEMORY", 0)
    pd.testing.assert_frame_equal(
        read_experiment(study / "counts.tsv", study / "wt.fasta").table, in_memory.table
    )
    assert len(in_memory.table) == 3900
