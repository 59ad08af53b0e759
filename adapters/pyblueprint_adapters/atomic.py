"""Output appears whole or not at all: it is written in a hidden folder, then renamed.

A folder that exists is never renamed, so the user's files in it stay where they are. Whatever a kill
leaves behind has a name that follows from the output's, and the next write to that output clears it up.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyblueprint_adapters.errors import InputError

PathLike = str | os.PathLike[str]
# Inside a folder: its new files, complete, and on their way into it.
_READY = ".pyblueprint-ready"
_CLUTTER = re.compile(r"\..*|thumbs\.db|desktop\.ini|.*\.(log|out|err)|(.*[._-])?log(\.txt)?", re.IGNORECASE)


@contextmanager
def new_file(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same file name. On success it replaces `path`."""
    given = Path(path).expanduser()
    if given.is_dir():
        raise InputError(f"{given}: this is a folder. Give the name of a file to write.")
    if given.exists() and not given.is_file():
        # A pipe or a device such as /dev/stdout must be written to, not replaced.
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, given.name)
            yield draft
            with draft.open("rb") as source, given.open("wb") as sink:
                shutil.copyfileobj(source, sink)
        return
    target = given.resolve()
    with _workspace(target.parent, target, given) as folder:
        yield folder / given.name
        (folder / given.name).replace(target)


@contextmanager
def new_folder(path: PathLike, force: bool = False, last: str | None = None) -> Iterator[Path]:
    """Yield an empty temporary folder. On success its files are those of `path`.

    A folder that is in use is refused without `force`. With it, files of the same names are replaced and
    the others are kept, since they are the user's. The file `last` is absent while old and new are mixed.
    """
    given = Path(path).expanduser()
    recover(given, last)
    check_folder(given, force)
    target = given.resolve()
    with _workspace(target if target.is_dir() else target.parent, target, given) as folder:
        draft = folder / "new"
        draft.mkdir()
        yield draft
        check_folder(given, force)  # Another process may have taken the name meanwhile.
        if not target.exists():
            draft.rename(target)
            return
        for entry in draft.rglob("*"):
            place = given / entry.relative_to(draft)
            if place.exists() and place.is_dir() != entry.is_dir():
                raise InputError(
                    f"{place}: this is in the way of the output. Move it, or choose another --out."
                )
        try:
            draft.rename(target / _READY)
            _move_in(target, last)
        except KeyboardInterrupt:
            _move_in(target, last)
            raise


def recover(path: PathLike, last: str | None = None) -> None:
    """After a kill, finish a folder whose new files were all written, and remove any that were not."""
    given = Path(path).expanduser()
    target = given.resolve()
    for home in (target.parent, target):
        _sweep(_workspace_path(home, target), given)
    _move_in(target, last)


def is_half_saved(path: PathLike) -> bool:
    return Path(path, _READY).expanduser().is_dir()


def is_in_use(folder: Path) -> bool:
    """Does it hold anything but hidden files, logs, and what this command prints?"""
    streams = []
    for descriptor in (1, 2):
        with suppress(OSError):
            streams.append(os.fstat(descriptor))
    return folder.is_dir() and not all(
        _CLUTTER.fullmatch(entry.name) or any(os.path.samestat(entry.lstat(), each) for each in streams)
        for entry in folder.iterdir()
    )


def check_folder(path: PathLike, force: bool = False) -> None:
    """Refuse now what `new_folder` would refuse later."""
    path = Path(path).expanduser()
    if path.exists() and not path.is_dir():
        raise InputError(f"{path}: this is a file, and a folder is to be written. Choose another --out.")
    if not force and is_in_use(path):
        raise InputError(f"{path}: this folder already exists. Choose another --out, or add --force.")


def refuse_overwriting(out: PathLike, *inputs: PathLike | None) -> None:
    """Refuse an output that is one of the inputs, under any name."""
    out = Path(out).expanduser()
    for source in inputs:
        if source is not None and _same_file(out, source):
            raise InputError(f"{out}: this is an input, and would be overwritten. Choose another --out.")


def _same_file(out: Path, source: PathLike) -> bool:
    try:
        return out.is_file() and out.samefile(Path(source).expanduser())
    except OSError:  # A missing input is for its reader to report.
        return False


def _workspace_path(home: Path, target: Path) -> Path:
    return home / f".pyblueprint-{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:12]}.tmp"


@contextmanager
def _workspace(home: Path, target: Path, given: Path) -> Iterator[Path]:
    """A hidden folder on the target's file system. System errors name the user's path instead of it."""
    folder = _workspace_path(home, target)
    _sweep(folder, given)
    try:
        home.mkdir(parents=True, exist_ok=True)
        folder.mkdir()  # Not mkdtemp: on Windows its owner-only rights would follow the files out of it.
    except OSError as error:
        is_blocked = isinstance(error, FileExistsError) and not home.is_dir()
        cause = "part of this path is a file" if is_blocked else error.strerror
        raise InputError(f"{given}: cannot write here ({cause}). Choose another --out.") from None
    with _locked(folder, given):
        try:
            yield folder
        except OSError as error:
            if error.errno and (error.filename is None or str(error.filename).startswith(str(folder))):
                raise OSError(error.errno, os.strerror(error.errno), str(given)) from error
            raise
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _sweep(workspace: Path, given: Path) -> None:
    if os.access(workspace, os.R_OK) and workspace.is_dir():
        with _locked(workspace, given):
            shutil.rmtree(workspace, ignore_errors=True)


@contextmanager
def _locked(folder: Path, given: Path) -> Iterator[None]:
    """Tells a workspace in use from one that was left: the system drops this lock with the process."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{given}: another command is writing this now. Choose another --out.") from None
        except OSError:  # A file system without locks, as on many clusters.
            pass
        yield
    finally:
        os.close(descriptor)


def _move_in(target: Path, last: str | None) -> None:
    """Can be stopped anywhere, and called again."""
    ready = target / _READY
    if not os.access(ready, os.R_OK) or ready.is_symlink():
        return
    if last and (ready / last).exists():
        (target / last).unlink(missing_ok=True)
    for entry in sorted(ready.rglob("*"), key=lambda entry: (entry.name == last, entry)):
        place = target / entry.relative_to(ready)
        if entry.is_dir():
            place.mkdir(exist_ok=True)
        else:
            entry.replace(place)
    shutil.rmtree(ready)
