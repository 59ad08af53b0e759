"""What a fit may be told. Light enough for `--help`: no numpy, pandas or torch."""

import operator
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from pyblueprint_adapters.errors import InputError

METHODS = ("default", "paper")
FILTERS = ("free", "gaussian", "mixture", "envelope", "rectangle")
DEVICES = ("auto", "cpu", "cuda", "mps")
SITE_WIDTH = (4, 40)
# The default method tabulates all 2**n words; longer words need the paper's neural critic.
MAX_TABULATED_SITES = 10
# The chance of any site in a library that has none. A site with a larger p-value is tentative.
FALSE_ALARM = 0.025
MAX_SEED = 2**32 - 1


@dataclass(frozen=True)
class Options:
    """The settings that decide a fit's result. Senseless ones raise InputError."""

    n_sites: int | None = None
    site_width: tuple[int, int] = SITE_WIDTH
    seed: int = 0
    method: str = "default"
    filter: str | None = None
    steps: int | None = None
    restarts: int | None = None
    polymerase: bool = True

    def __post_init__(self) -> None:
        check_choice("--method", self.method, METHODS)
        if self.filter is not None:
            check_choice("--filter", self.filter, FILTERS)
        # Plain ints and a tuple, whatever was given, so that options compare equal after a save and load.
        object.__setattr__(self, "site_width", parse_site_width(self.site_width))
        object.__setattr__(self, "seed", whole_number("--seed", self.seed, 0, MAX_SEED))
        for name in ("n_sites", "steps", "restarts"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number("--" + name.replace("_", "-"), value, 1))
        if self.method == "default" and self.restarts is not None:
            raise InputError(
                f"--restarts {self.restarts}: the default method has no random starts. "
                "Drop it, or add --method paper."
            )
        if self.method == "default" and (self.n_sites or 0) > MAX_TABULATED_SITES:
            raise InputError(
                f"--n-sites {self.n_sites}: the default method fits at most {MAX_TABULATED_SITES} elements. "
                "Ask for fewer, or use --method paper."
            )

    def check_against(self, wild_types: Mapping[str, str]) -> None:
        """Refuse what cannot fit in one of these promoters."""
        narrowest, widest = self.site_width
        for name, wild_type in wild_types.items():
            length = len(wild_type)
            # The default width is only a ceiling, so it also serves promoters shorter than itself.
            if self.site_width != SITE_WIDTH and widest > length:
                raise InputError(
                    f"--site-width {narrowest}:{widest}: {name} has only {length} bases. "
                    f"Give widths of at most {length}."
                )
            room = length if self.method == "paper" else length // narrowest
            if self.n_sites is not None and self.n_sites > room:
                raise InputError(
                    f"--n-sites {self.n_sites}: the {length} bases of {name} have room for at most {room}. "
                    "Ask for fewer."
                )


def check_choice(flag: str, value: object, known: Collection[str]) -> None:
    if value not in known:
        raise InputError(f"{flag} {value}: not known. Choose one of {', '.join(known)}.")


def whole_number(flag: str, value: Any, least: int, most: int | None = None) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or number < least or (most is not None and number > most):
        allowed = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(f"{flag} {value!r}: give a whole number {allowed}.")
    return number


def parse_site_width(width: Any) -> tuple[int, int]:
    """From "MIN:MAX" or a pair."""
    try:
        ends = map(int, width.split(":")) if isinstance(width, str) else map(operator.index, width)
        narrowest, widest = ends
    except (TypeError, ValueError):
        raise InputError(f"--site-width {width}: give MIN:MAX in whole bases, such as 6:25.") from None
    if not 1 <= narrowest <= widest:
        raise InputError(f"--site-width {narrowest}:{widest}: MIN must be at least 1, and no more than MAX.")
    return narrowest, widest
