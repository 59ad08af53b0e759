"""Small helpers for messages. Light enough for `--help`."""

from collections.abc import Iterable


def printable(text: str) -> str:
    """One line that a terminal shows as it is, whatever names it holds."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(names: Iterable[object], most: int = 8) -> str:
    """Names for a one-line message."""
    distinct = [str(name) for name in dict.fromkeys(names)]
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest
