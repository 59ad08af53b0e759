"""The part of a run that a plot shows. Its scope is one of:

library   one promoter in one condition
measured  that, or one promoter in several conditions
promoter  one promoter in its conditions
run       any number of promoters in their conditions
regulon   the run, with one row left in `regulons`
"""

from pyblueprint.plots import style
from pyblueprint.run.data import REFIT, LibraryRows, Run
from pyblueprint.run.wording import listed
from pyblueprint_adapters.errors import InputError

Source = Run | LibraryRows


def subject_of(source: Source, kind: str, scope: str, regulon: str | None) -> Source:
    run = source.result if isinstance(source, LibraryRows) else source
    if scope not in ("library", "run") and run.predates_proteins:
        raise InputError(REFIT)
    if scope == "regulon":
        first, *others = regulons_of(run, regulon)
        if others:
            names = listed(each.regulons.regulon.iloc[0] for each in (first, *others))
            raise InputError(f"A regulon plot shows one, and there are {names}. Choose one with regulon=.")
        return first
    if isinstance(source, LibraryRows):
        return source if scope in ("library", "measured") else run.select(source.promoter)
    if scope == "run":
        return run
    if scope != "library":
        promoters = run.summary.promoter.unique()
        if len(promoters) != 1:
            raise InputError(
                f"The {kind} plot shows one promoter, and there are {len(promoters)}: "
                f"{listed(promoters, most=4)}. Choose one, as in result.select(promoter).plot({kind!r})."
            )
        return next(iter(run)) if scope == "measured" and len(run) == 1 else run.select(promoters[0])
    if len(run) != 1:
        names = listed((f"{promoter} in {condition}" for promoter, condition in run.libraries), most=4)
        raise InputError(
            f"A {kind} plot shows one library, and there are {len(run)}: {names}. "
            "Choose one, as in result[promoter, condition].plot()."
        )
    return next(iter(run))


def regulons_of(run: Run, wanted: str | None) -> list[Run]:
    """The run once for each regulon with this number or name, or for every one."""
    table = run.regulons
    if table.empty:
        raise InputError(REFIT if run.predates_proteins else "No regulon was found at these promoters.")
    if wanted is not None:
        chosen = table.regulon == wanted
        chosen = chosen if chosen.any() else table["name"].str.casefold() == wanted.casefold()
        if not wanted or not chosen.any():
            names = listed(
                f"{row.regulon} ({row.name})" if row.name else row.regulon for row in table.itertuples()
            )
            raise InputError(f"--regulon {wanted!r}: there is no such regulon. Choose one of {names}.")
        table = table[chosen]
    return [run.changed({"regulons": table.iloc[[k]]}) for k in range(len(table))]


def name_of(subject: Source, scope: str) -> str:
    if isinstance(subject, LibraryRows):
        condition = "" if subject.condition == "default" else f" in {style.name(subject.condition, 60)}"
        return style.name(subject.promoter, 60) + condition
    if scope == "regulon":
        number, name = subject.regulons[["regulon", "name"]].iloc[0]
        return f"Regulon {number}" + (f": {style.name(name, 60)}" if name else "")
    promoters = subject.summary.promoter.unique()
    return style.name(promoters[0], 60) if len(promoters) == 1 else f"{len(promoters)} promoters"
