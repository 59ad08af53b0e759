"""R inside this process, with the mapping loaded."""

import functools
import logging
import os
import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pyblueprint_adapters.errors import InputError

logger = logging.getLogger(__name__)

_LOAD = """function(files) {
  mapping <- new.env(parent = baseenv())
  for (file in files) sys.source(file, mapping, keep.source = FALSE)
  mapping
}"""
# Left alone, rpy2 would print an error over several lines before raising it.
_CALL = """function(mapping, name, ...) {
  warnings <- character()
  keep <- function(warning) {
    warnings <<- c(warnings, conditionMessage(warning))
    invokeRestart("muffleWarning")
  }
  tryCatch(
    {
      value <- withCallingHandlers(
        suppressPackageStartupMessages(get(name, mapping)(...)), warning = keep
      )
      list("done", value, warnings)
    },
    pyblueprint_error = function(error) list("refused", conditionMessage(error), warnings),
    error = function(error) list("failed", conditionMessage(error), warnings),
    interrupt = function(interrupt) list("interrupted", "", warnings)
  )
}"""


def mapping_files() -> list[Path]:
    """A wheel carries them in R/ beside this file. A checkout has only the R package's."""
    here = Path(__file__).resolve().parent
    folder = here / "R" if (here / "R").is_dir() else here.parents[2] / "r-wrapper" / "R"
    return sorted(folder.glob("mapping-*.R"))


def require_r(purpose: str, otherwise: str = "") -> None:
    """Start R, or say what to install for `purpose`."""
    steps = []
    if not (shutil.which("R") or os.environ.get("R_HOME")):
        steps.append("install R (r-project.org; r-base-dev on Debian)")
    if find_spec("rpy2") is None:
        steps.append("run pip install '.[r]' in pyblueprint's folder")
    if steps:
        raise InputError(f"{purpose} needs R and rpy2: {', then '.join(steps)}. {otherwise}".strip())
    try:
        _start()
    except Exception as error:  # rpy2 raises many kinds when R is not the one that it was built for
        cause = " ".join(str(error).split())[:160]
        raise InputError(
            f"{purpose} needs R, which rpy2 could not start ({cause}). Check R_HOME, or install rpy2 again."
        ) from None


def call(function: str, *arguments: Any, about: str) -> Any:
    """Call a function of the mapping or of base R, with and for rpy2's low-level objects.

    `about` opens the message of an error that the mapping did not foresee, such as a damaged object.
    """
    caller, mapping = _start()
    (outcome,), value, warnings = caller(mapping, function, *arguments)
    for warning in warnings:
        logger.warning("%s", " ".join(warning.split()))
    if outcome == "interrupted":
        raise KeyboardInterrupt
    if outcome == "refused":
        raise InputError(value[0])
    if outcome == "failed":
        raise InputError(f"{about}: R could not handle it ({' '.join(value[0].split())[:200]}).")
    return value


@functools.cache
def _start() -> tuple[Any, Any]:
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        from rpy2 import rinterface

        if not rinterface.embedded.isinitialized():
            rinterface.initr(interactive=False)
    finally:
        # rpy2 puts R's library folders first, where they would shadow those of our worker processes.
        os.environ["LD_LIBRARY_PATH"] = before or ""
        if before is None:
            del os.environ["LD_LIBRARY_PATH"]
    files = rinterface.StrSexpVector([str(path) for path in mapping_files()])
    caller, load = (rinterface.evalr(code, envir=rinterface.baseenv) for code in (_CALL, _LOAD))
    return caller, load(files)
