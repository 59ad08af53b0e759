"""Sizes past which an input is refused. They are far above real use; docs/inputs.md lists them."""

from pyblueprint_adapters.errors import InputError

SEQUENCE_LENGTH = 10_000
ROWS = 50_000_000
COLUMNS = 20_000
LINE_BYTES = 16 * 2**20
FILE_BYTES = 8 * 2**30
# Tables of counts shrink less than fifty-fold. Only files that unpack to much are held to this.
EXPANSION = 200


def check_rows(name: str, n_rows: int) -> None:
    if n_rows > ROWS:
        raise InputError(f"{name}: more than the limit of {ROWS:,} rows. Split the file by promoter.")


def check_columns(name: str, n_columns: int) -> None:
    if n_columns > COLUMNS:
        raise InputError(f"{name}: more than the limit of {COLUMNS:,} columns. Give one row per variant.")


def check_bytes(name: str, n_bytes: float) -> None:
    if n_bytes > FILE_BYTES:
        raise InputError(
            f"{name}: larger, once unpacked, than the limit of {FILE_BYTES / 2**30:g} GiB. "
            "Split the file by promoter."
        )


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    if unpacked > EXPANSION * packed:
        raise InputError(
            f"{name}: it unpacks to more than the limit of {EXPANSION} times its size, which no table of "
            "counts does. If it is one, unpack it first."
        )


def check_length(place: str, length: int) -> None:
    if length > SEQUENCE_LENGTH:
        raise InputError(
            f"{place}: the sequence has {length:,} bases, over the limit of {SEQUENCE_LENGTH:,}. "
            "Give only the region that was mutated."
        )
