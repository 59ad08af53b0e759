"""Why a row is left out. Arrays of these are int8, with 0 for a row that is used."""

from enum import IntEnum


class LeftOut(IntEnum):
    INDEL = 1
    REARRANGED = 2
    UNRELATED = 3
    AMBIGUOUS = 4
    UNREAD = 5
    UNASSIGNED = 6
    NO_READS = 7
    NO_VALUE = 8
    UNSORTED = 9
    NO_POSITION = 10
    UNKNOWN_BASE = 11
    OUTSIDE = 12


REASONS = {
    LeftOut.INDEL: "with an insertion or deletion",
    LeftOut.REARRANGED: "with a shifted or inverted stretch",
    LeftOut.UNRELATED: "unlike the wild type",
    LeftOut.AMBIGUOUS: "with more than one possible sequence or promoter",
    LeftOut.UNREAD: "with mostly N",
    LeftOut.UNASSIGNED: "with no known sequence",
    LeftOut.NO_READS: "with no reads",
    LeftOut.NO_VALUE: "with no value",
    LeftOut.UNSORTED: "seen in no sorted bin",
    LeftOut.NO_POSITION: "with no position",
    LeftOut.UNKNOWN_BASE: "with a change to an unknown base",
    LeftOut.OUTSIDE: "outside the wild type",
}
