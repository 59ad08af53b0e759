"""The command line: a thin layer over the API. A command is the function `name` in `cli/name.py`."""

import errno
import functools
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from pyblueprint.pipeline.progress import say
from pyblueprint.pipeline.workers.processes import shut_down
from pyblueprint.run.version import __version__
from pyblueprint_adapters.errors import InputError

COMMANDS = (
    "fit",
    "annotate",
    "plot",
    "compare",
    "export",
    "match",
    "encode",
    "design",
    "footprint",
    "simulate",
    "count",
)

# Plain help and errors: they start faster, and nothing that a user typed is read as markup.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


class _Terminated(KeyboardInterrupt):
    """SIGTERM, as from a batch system at its time limit: it gets the same clean stop as Ctrl-C."""


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pyblueprint {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find binding sites, their signs and their logic in mutagenesis reporter assays."""


def _with_plain_errors(command: Callable[..., None]) -> Callable[..., None]:
    """What the user can put right is one line on stderr. Anything else is our fault, and keeps its trace."""

    @functools.wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        try:
            command(*arguments, **options)
        except InputError as error:
            _stop(f"Error: {error}", error, 1)
        except BrokenPipeError:
            raise  # As after `| head`: typer ends quietly.
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            advice = " Free some space." if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
            _stop(f"Error: {place}{error.strerror or error}.{advice}", error, 1)
        except MemoryError as error:
            _stop("Error: out of memory. Split the input, or use a larger machine.", error, 1)
        except KeyboardInterrupt as error:
            _stop("Interrupted.", error, 143 if isinstance(error, _Terminated) else 130)

    return guarded


def _stop(message: str, error: BaseException, code: int) -> NoReturn:
    say(" ".join([message, *getattr(error, "__notes__", ())]))
    raise typer.Exit(code)


def _terminate(*_: object) -> NoReturn:
    raise _Terminated


for _name in COMMANDS:
    _command = getattr(import_module(f"{__name__}.{_name}"), _name)
    app.command(_name, short_help=(_command.__doc__ or "").partition("\n")[0])(_with_plain_errors(_command))


def main() -> None:
    signal.signal(signal.SIGTERM, _terminate)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name such as Δcrp, in an ASCII locale.
    # Its threads would spin on the cores that the workers need, over products too small to share.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # Imports make many objects and no garbage.
    try:
        app(prog_name="pyblueprint")
    finally:
        shut_down()
        gc.freeze()  # No garbage is worth collecting on the way out.
