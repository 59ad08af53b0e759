"""MPRAflow's and MPRAlib's barcode tables, which leave a count blank where there were no reads."""

import re
from dataclasses import replace

from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import plain
from pyblueprint_adapters.readers.table import Table

_MPRAFLOW = re.compile(r"[dr]na\w*condition\w+replicate\w+")
_IGVF = re.compile(r"[dr]nacount(?!s$)\w+")


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    titles = [plain(title) for title in table.header]
    is_igvf = "barcode" in titles and any(map(_IGVF.fullmatch, titles))
    if is_igvf or any(map(_MPRAFLOW.fullmatch, titles)) or options.format in ("igvf", "mpraflow"):
        return replace(table, blank_is_zero=True)
    return None
