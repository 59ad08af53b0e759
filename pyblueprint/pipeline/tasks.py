"""The unit of work: one promoter, or several small ones that share their batches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pyblueprint.pipeline.outcomes import Outcome
from pyblueprint.run.options import Options
from pyblueprint.run.schema import PROMOTER_TABLES, as_table
from pyblueprint_adapters.readers.promoter_data import PromoterData

if TYPE_CHECKING:  # Workers have no use for the readers.
    from pyblueprint_adapters.readers.stored import StoredPromoter

SHARED_ROWS = 20_000  # past this, a batch's time is in its arithmetic and not in its calls
FEWEST_TASKS = 8  # so that a small experiment still keeps several cores busy


@dataclass(frozen=True)
class Task:
    """All that a worker needs: it opens no file."""

    promoters: list[PromoterData]
    options: Options

    def apart(self) -> list["Task"]:
        return [Task([promoter], self.options) for promoter in self.promoters]


def share_tasks(promoters: Sequence["StoredPromoter"], options: Options) -> list[list["StoredPromoter"]]:
    """Who is fitted with whom, the biggest first so that no worker is left alone with a big one.

    Neighbours change a result's last digits, so this depends on the data alone, and not on the cores.
    """
    limit = min(SHARED_ROWS, sum(promoter.n_rows for promoter in promoters) // FEWEST_TASKS)
    groups: list[list[StoredPromoter]] = []
    filling: dict[int, list[StoredPromoter]] = {}  # by length
    for promoter in sorted(promoters, key=lambda promoter: -max(promoter.sizes.values())):
        group = filling.get(len(promoter.wild_type), [])
        shares = options.method == "default" and promoter.libraries[0]["measure"] == "variants"
        if not group or not shares or sum(each.n_rows for each in group) + promoter.n_rows > limit:
            groups.append(group := [])
            filling[len(promoter.wild_type)] = group
        group.append(promoter)
    return sorted(groups, key=lambda group: -sum(each.n_rows * len(each.wild_type) for each in group))


def run_task(task: Task, device: str) -> list[Outcome]:
    """An error becomes the status of one promoter's libraries, so that the others go on."""
    from pyblueprint.pipeline.promoter import fit_promoters

    try:
        return fit_promoters(task.promoters, task.options, device)
    except Exception as error:
        if len(task.promoters) == 1:
            return [failure(task.promoters[0], f"{type(error).__name__}: {error}")]
    return [outcome for alone in task.apart() for outcome in run_task(alone, device)]


def failure(promoter: PromoterData, cause: str) -> Outcome:
    """The outcome of a promoter that could not be fitted at all."""
    common = {"n_elements": 0, "n_families": 0, "status": "failed", "detail": " ".join(cause.split())}
    rows = [
        library | common | {"n_variants": len(promoter.rows[library["condition"]].variant)}
        for library in promoter.libraries
    ]
    tables = {name: as_table(name, rows if name == "summary" else ()) for name in PROMOTER_TABLES}
    return Outcome.from_columns(promoter.name, tables)
