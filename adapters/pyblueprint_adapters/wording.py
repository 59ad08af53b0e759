"""Pieces of one-line messages."""

from collections.abc import Iterable


def quoted(text: object, width: int = 60) -> str:
    """A user's text, short and on one line."""
    text = str(text)
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def listed(items: Iterable[object], most: int = 6) -> str:
    names = [str(item) for item in items]
    shown = [name if name.isprintable() and 0 < len(name) <= 60 else quoted(name) for name in names[:most]]
    return ", ".join(shown) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:120]
