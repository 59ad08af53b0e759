"""Users' names, made fit for file names and identifiers."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping

_LONGEST = 60


def safe_names(names: Iterable[str]) -> dict[str, str]:
    """For each name, a distinct one of ASCII letters, digits and `_ . + -` that is never a path."""
    return distinct({name: _plain(name) for name in names})


def distinct(proposed: Mapping[str, str]) -> dict[str, str]:
    """Add a checksum of the original to names that clash, also on disks that ignore case."""
    uses = Counter(new.lower() for new in proposed.values())
    unchanged = Counter(new.lower() for old, new in proposed.items() if old == new)

    def keeps(old: str, new: str) -> bool:
        return uses[new.lower()] == 1 or (old == new and unchanged[new.lower()] == 1)

    return {
        old: new if keeps(old, new) else f"{new}_{hashlib.sha256(old.encode()).hexdigest()[:6]}"
        for old, new in proposed.items()
    }


def one_line(text: str) -> str:
    """A label with no tab, line break or control character."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def ascii_text(text: str) -> str:
    """One line for formats that hold only ASCII. What cannot be spelled becomes `_`."""
    return re.sub(r"[^ -~]", "_", _spelled(one_line(text)))


def _spelled(text: str) -> str:
    return "".join(map(_ascii, unicodedata.normalize("NFKD", text.replace("−", "-"))))


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.+-]+|\.{2,}", "_", _spelled(name))[:_LONGEST].strip("_.") or "unnamed"


def _ascii(letter: str) -> str:
    if unicodedata.combining(letter):
        return ""
    # Δcrp is not crp, nor σ70 70: spell Greek letters out.
    name = unicodedata.name(letter, "")
    return name.split()[-1].lower() if name.startswith("GREEK") else letter
