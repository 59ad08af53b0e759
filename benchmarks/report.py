"""What report.html costs to write, and how quickly Chromium draws it, for a run copied to any size.

python benchmarks/report.py RUN [--libraries 1500]
"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from playwright.sync_api import sync_playwright

import pyblueprint as bp
from pyblueprint.report import write_report
from pyblueprint_adapters.tsv import write_tsv

PAINTED = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def enlarged(result: bp.Result, libraries: int) -> bp.Result:
    suffixes = [f"_{copy}" for copy in range(-(-libraries // len(result)))]
    tables = {
        name: pd.concat([table.assign(promoter=table.promoter + end) for end in suffixes], ignore_index=True)
        for name, table in result.tables.items()
        if "promoter" in table and not name.startswith("regulon")
    }
    return bp.Result(
        tables, {name + end: bases for name, bases in result.wild_types.items() for end in suffixes}
    )


def seconds(action: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    action()
    return clock() - start


def time_browser(path: Path, last_promoter: str) -> None:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        steps: dict[str, Callable[[], object]] = {
            "open": lambda: page.goto(path.as_uri()),
            "search": lambda: page.fill("#search", last_promoter),
            "show a promoter": lambda: page.locator(".subject").first.dispatch_event("click"),
            "show a library": lambda: page.locator(".map tbody a").first.dispatch_event("click"),
        }
        for name, step in steps.items():
            print(f"{name}: {seconds(step) + seconds(lambda: page.evaluate(PAINTED)):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run")
    parser.add_argument("--libraries", type=int, default=1500)
    arguments = parser.parse_args()
    result = enlarged(bp.load(arguments.run), arguments.libraries)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.html")
        write_report(result, path)  # so that imports are not timed
        report = seconds(lambda: write_report(result, path), time.process_time)
        tables = sum(
            seconds(partial(write_tsv, table, Path(folder, name)), time.process_time)
            for name, table in result.tables.items()
        )
        print(f"{len(result):,} libraries, {path.stat().st_size / 1e6:.1f} MB")
        print(f"write: {1000 * report / len(result):.2f} ms of processor time a library")
        print(f"write: {report / tables:.2f} times what the tables take")
        time_browser(path, result.libraries[-1][0])


if __name__ == "__main__":
    main()
