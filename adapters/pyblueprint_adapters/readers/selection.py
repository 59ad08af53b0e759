"""`--promoter`: reads only the promoters that were asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.table import Labels, Table
from pyblueprint_adapters.wording import listed, quoted


@dataclass
class Selection:
    wanted: tuple[str, ...]  # empty for all
    seen: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, names: str | Sequence[str] | None) -> "Selection":
        return cls((names,) if isinstance(names, str) else tuple(names or ()))

    def rows_of(self, table: Table, column: int | None, whole: str | None) -> Table:
        """The wanted rows, if the table's `column` or the sample sheet's word for the `whole` tells."""
        if not self.wanted or (column is None and whole is None):
            return table
        codes, names = Labels.constant(whole or "", len(table)) if column is None else table.labels(column)
        self.seen.update(names)
        return table.take(np.flatnonzero(np.array([name in self.wanted for name in names])[codes]))

    def wants(self, name: str) -> bool:
        self.seen.add(name)
        return not self.wanted or name in self.wanted

    def check(self, found: Iterable[str]) -> None:
        found = set(found)
        for name in (name for name in self.wanted if name not in found):
            if name in self.seen:
                raise InputError(f"--promoter {name}: it has no rows in this release. Try another --release.")
            known, typed = sorted(self.seen), name.casefold()
            folded = {other.casefold(): other for other in known}
            near = [other for other in known if typed in other.casefold()]
            near += [folded[match] for match in get_close_matches(typed, folded, 3, 0.6)]
            way_out = f"The nearest: {listed(dict.fromkeys(near))}" if near else f"It has {listed(known, 12)}"
            raise InputError(f"--promoter: the input has no promoter {quoted(name)}. {way_out}.")
