"""CPU time of our recipe over that of a plain one, which trains one restart at a time, in the same run."""

import argparse
import runpy
import time
from pathlib import Path
from types import SimpleNamespace

import torch

import pyblueprint as bp
from pyblueprint.core.filters import paper as recipe
from pyblueprint.pipeline.libraries import build_batch

YARDSTICK = Path(__file__).resolve().parents[3] / "shared" / "tools" / "paper_cost.py"


def cpu_seconds(function, *arguments) -> float:
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--yardstick", type=Path, default=YARDSTICK, help="the path of paper_cost.py")
    parser.add_argument("--steps", type=int, default=200, help="timed at each word length")
    arguments = parser.parse_args()
    if not arguments.yardstick.is_file():
        parser.error(f"{arguments.yardstick} is missing; give its path with --yardstick")
    plain = runpy.run_path(str(arguments.yardstick))
    # Both sides are timed by the CPU clock, which other work on the machine disturbs least.
    plain["step_seconds"].__globals__["time"] = SimpleNamespace(perf_counter=time.process_time)
    torch.set_num_threads(1)
    made = bp.simulate("repression", variants=plain["VARIANTS"])
    library = build_batch(made.wild_types["repression"], made.counts)
    options = bp.Options(method="paper", steps=arguments.steps)
    ours = theirs = 0.0
    for n in plain["WORD_LENGTHS"]:
        ours += cpu_seconds(recipe.train, library, n, options) / arguments.steps
        theirs += plain["RESTARTS"] * plain["step_seconds"](n)
    print(f"With its floor and held-out fits, the recipe takes {ours / theirs:.2f} of the plain CPU time.")


if __name__ == "__main__":
    main()
