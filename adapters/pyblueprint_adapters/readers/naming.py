"""Gives each input its condition and replicate, and words how it was read."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from pyblueprint_adapters.checks import Finding
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.file_names import conditions_from_names
from pyblueprint_adapters.readers.inputs import Input
from pyblueprint_adapters.readers.parts import DEFAULT_CONDITION, Part


@dataclass
class ReadInput:
    given: Input
    part: Part
    measure: str = "variants"
    sample: tuple[str, str] | None = None  # the condition and replicate that its layout reads from its name
    left_out: Counter[str] = field(default_factory=Counter)  # of an effect table, by reason
    doubts: list[Finding] = field(default_factory=list)


def name_conditions(read: list[ReadInput], notes: list[str]) -> None:
    """An input that names no condition takes the sample sheet's or, among several, part of its own name."""
    unnamed = []
    for number, each in enumerate(read, 1):
        given, part = each.given, each.part
        part.replicate = given.replicate
        if given.condition or given.replicate:
            part.condition = given.condition or DEFAULT_CONDITION
        elif each.sample:
            part.condition, part.replicate = each.sample
            part.remarks.append("condition and replicate from the file's name")
        elif not part.pieces or any(piece.condition is None for piece in part.pieces):
            unnamed.append((given.path or f"table{number}", part))
    _check_samples_differ(read)
    if len(read) == 1 or not unnamed:
        return
    paths = [path for path, _ in unnamed]
    names = conditions_from_names(paths, [set(part.wild_types) for _, part in unnamed])
    for (_, part), name in zip(unnamed, names, strict=True):
        part.condition = name or DEFAULT_CONDITION
        part.remarks.insert(-1, f"condition {part.condition}")
    if all(re.fullmatch(r"(?i:r|rep|replicate)?[_-]?[1-9]", name) for name in names):
        notes.append(
            "Each file is a condition. If they are replicates, list them in a --samples sheet to pool them."
        )


def _check_samples_differ(read: list[ReadInput]) -> None:
    seen: dict[tuple[str, str, str | None], Part] = {}
    for part in (each.part for each in read if each.sample and not each.given.condition):
        for promoter in part.wild_types:
            if (other := seen.setdefault((promoter, part.condition, part.replicate), part)) is not part:
                raise InputError(
                    f"{part.name}: its name gives the same condition and replicate as {other.name}. "
                    "Rename one, or list the files in a --samples sheet."
                )


def describe_inputs(read: list[ReadInput]) -> list[str]:
    """One line for each input, or for all the effect tables that were read alike."""
    alike: dict[tuple[object, ...], list[ReadInput]] = defaultdict(list)
    for i, each in enumerate(read):
        alike[(i,) if each.measure == "variants" else tuple(each.part.remarks)].append(each)
    lines = []
    for group in alike.values():
        remarks = list(group[0].part.remarks)
        if group[0].measure != "variants":
            left_out = sum((each.left_out for each in group), Counter[str]())
            causes = ", ".join(f"{n:,} {reason}" for reason, n in left_out.items())
            remarks.append(f"rows left out: {causes or 'none'}")
        others = f" and {len(group) - 1:,} more" if len(group) > 1 else ""
        lines.append(f"{group[0].part.name}{others}: {'; '.join(remarks)}.")
    return lines
