"""Imported only by the fork server, so that each worker starts with torch already loaded."""

import atexit
import gc
import os
import signal
from contextlib import suppress
from importlib import import_module

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to answer.

# Collecting while modules load finds nothing, and collecting them later would copy their pages.
gc.disable()
with suppress(Exception):  # A worker meets the same error again, and can report it.
    import_module("pyblueprint.pipeline.promoter")
    import_module("pyblueprint.pipeline.workers.local")
gc.freeze()
gc.set_threshold(100_000)  # A fit makes next to no cycles.
gc.enable()

# The server has nothing to save, and whoever reads the command's output waits for it to end.
atexit.register(os._exit, 0)
