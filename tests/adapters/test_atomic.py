import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pyblueprint_adapters.atomic import is_in_use, new_file, new_folder, refuse_overwriting
from pyblueprint_adapters.errors import InputError


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in folder.rglob("*")}


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/table").write_text("old")
    (tmp_path / "out/notes").write_text("mine")
    return contents(tmp_path)


def test_an_interrupted_file_leaves_the_old_one(tmp_path, earlier):
    with pytest.raises(KeyboardInterrupt), new_file(tmp_path / "out/table") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == earlier


def test_a_full_disk_leaves_the_old_folder_and_names_it(tmp_path, earlier):
    with pytest.raises(OSError) as caught, new_folder(tmp_path / "out", force=True) as draft:
        (draft / "table").write_text("half")
        raise OSError(errno.ENOSPC, "full")
    assert (caught.value.errno, caught.value.filename) == (errno.ENOSPC, str(tmp_path / "out"))
    assert contents(tmp_path) == earlier


def test_an_interruption_before_the_first_file_moves_leaves_the_old_folder(tmp_path, earlier, monkeypatch):
    rename = Path.rename

    def interrupted(source, target):
        if source.name == "new":
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt), new_folder(tmp_path / "out", force=True) as draft:
        (draft / "table").write_text("new")
    assert contents(tmp_path) == earlier


def test_an_interruption_while_files_move_leaves_the_new_folder(tmp_path, earlier, monkeypatch):
    def interrupted(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt), new_folder(tmp_path / "out", force=True) as draft:
        (draft / "table").write_text("new")
    assert contents(tmp_path) == earlier | {"out/table": "new"}


def test_a_workspace_is_swept_once_its_writer_is_gone_and_not_before(tmp_path):
    with new_file(tmp_path / "live/table") as draft:
        draft.write_text("half")
        shutil.copytree(tmp_path / "live", tmp_path / "killed")
        with pytest.raises(InputError, match="another command is writing"), new_file(tmp_path / "live/table"):
            pass
        assert draft.parent.stat().st_mode == tmp_path.joinpath("live").stat().st_mode  # no private rights
    with new_file(tmp_path / "killed/table") as draft:
        draft.write_text("whole")
    assert contents(tmp_path / "killed") == {"table": "whole"}


def test_a_folder_in_the_place_of_a_file_is_kept(tmp_path, earlier):
    with pytest.raises(InputError, match="in the way"), new_folder(tmp_path, force=True) as draft:
        (draft / "out").write_text("new")
    assert contents(tmp_path) == earlier


def test_what_this_command_prints_does_not_count_as_use(tmp_path):
    stderr = os.dup(2)
    with (tmp_path / "messages").open("w") as file:
        os.dup2(file.fileno(), 2)
        was_in_use = is_in_use(tmp_path)
        os.dup2(stderr, 2)
    os.close(stderr)
    assert not was_in_use and is_in_use(tmp_path)


@pytest.mark.parametrize("from_inside", [False, True])
def test_force_replaces_our_files_and_keeps_the_users(tmp_path, earlier, monkeypatch, from_inside):
    monkeypatch.chdir(tmp_path / "out" if from_inside else tmp_path)
    place = Path("." if from_inside else "out")
    with new_folder(place, force=True) as draft:
        (draft / "table").write_text("new")
    assert (place / "table").read_text() == "new"
    assert contents(tmp_path) == earlier | {"out/table": "new"}


def test_a_folder_that_appears_meanwhile_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="already exists"), new_folder(tmp_path / "out"):
        (tmp_path / "out").mkdir()
        (tmp_path / "out/table").write_text("theirs")
    assert contents(tmp_path) == {"out": False, "out/table": "theirs"}


def test_a_new_folder_is_as_readable_as_any_other(tmp_path):
    (tmp_path / "plain").mkdir()
    with new_folder(tmp_path / "deep/down/out"):
        pass
    assert (tmp_path / "deep/down/out").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_link_is_written_through(tmp_path, earlier):
    (tmp_path / "link").symlink_to(tmp_path / "out/table")
    with new_file(tmp_path / "link") as draft:
        draft.write_text("new")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "out/table").read_text() == "new"
    with pytest.raises(InputError, match="is an input"):
        refuse_overwriting(tmp_path / "link", None, tmp_path / "out/table")


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        received = pool.submit((tmp_path / "pipe").read_text)
        with new_file(tmp_path / "pipe") as draft:
            draft.write_text("through")
        assert received.result() == "through"
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize(
    ("opener", "name", "cause"),
    [
        (new_file, "out", "is a folder"),
        (new_folder, "out/table", "is a file"),
        (new_file, "out/table/x", "write"),
    ],
)
def test_impossible_places_are_refused(tmp_path, earlier, opener, name, cause):
    with pytest.raises(InputError, match=cause), opener(tmp_path / name):
        pass
    assert contents(tmp_path) == earlier
