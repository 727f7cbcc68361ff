"""The decks of a study: one, or one for each realisation."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from pathlib import Path

from pipeline.decisions.registry import first_variables
from pipeline.deck.inputs import Inputs
from pipeline.deck.schedule import Schedule, schedule_key
from pipeline.deck.source import Deck, read_deck
from pipeline.deck.timeline import first_time
from pipeline.deck.units import units_of
from pipeline.errors import InputError, UnreadableRealizationError
from pipeline.problem.ensemble_files import deck_names, distinct_parts, listed_files
from pipeline.study.load import Study
from pipeline.study.model import RealizationCase, Realizations

MAX_REALIZATIONS = 1000


@dataclass(frozen=True)
class Realization:
    """One of the equally plausible models of the field, with its weight in the objective."""

    name: str
    weight: float
    deck: Deck
    schedule: Schedule
    position: int = 0
    """Among the study's, with those that cannot be read."""
    full_deck: Deck | None = None
    """The user's, where `deck` is a coarse model of it."""
    coarsened: Callable[[Deck], Deck] | None = None
    """Then, the coarse model of any edit of that."""

    def edited(self, edit: Callable[[Deck], Deck]) -> Deck:
        """Its deck after an edit of the user's."""
        if not (self.full_deck and self.coarsened):
            return edit(self.deck)
        edited = edit(self.full_deck)
        return self.coarsened(edited) if edited.differs_in(self.full_deck) else self.deck


@dataclass(frozen=True)
class Decks:
    realizations: list[Realization]
    unreadable: dict[str, str]
    """Why each of the others is set aside, by its name."""

    def without(self, study: Study, error: UnreadableRealizationError) -> "Decks":
        """Raises InputError if that leaves too few."""
        kept = [one for one in self.realizations if one.name != error.name]
        unreadable, settings = self.unreadable | {error.name: str(error)}, study.file.realizations
        count = len(kept) + len(unreadable)
        if len(kept) < (least := (settings and settings.min_success) or count):
            raise _too_few(unreadable, least, count) if settings else InputError(str(error))
        total = sum(one.weight for one in kept)
        return Decks([replace(one, weight=one.weight / total) for one in kept], unreadable)


def read_realizations(study: Study) -> Decks:
    settings = study.file.realizations
    paths, cases = zip(*_cases(study), strict=True)
    if len(cases) > MAX_REALIZATIONS:
        raise study.error(("realizations",), f"there are more than {MAX_REALIZATIONS}.")
    least = (settings and settings.min_success) or len(cases)
    if least > len(cases):
        raise study.error(
            ("realizations", "min_success"), f"there are only {len(cases)} realisations."
        )
    names = [case.name or str(number) for number, case in enumerate(cases, start=1)]
    if len(set(names)) < len(names):
        raise study.error(("realizations",), "a name or a file is given twice.")
    read, unreadable = list[Realization](), dict[str, str]()
    inputs, schedules, decided = Inputs(), dict[Hashable, Schedule](), first_variables(study)
    for index, (name, path, case) in enumerate(zip(names, paths, cases, strict=True)):
        key = ("realizations", "cases", index, "files")
        files = {old: study.existing_file(key, new) for old, new in case.files.items()}
        try:
            deck = read_deck(path, study.file.variables | case.variables | decided, files, inputs)
            if (shared := schedule_key(deck)) not in schedules:
                schedules[shared] = Schedule(deck)
        except InputError as error:
            unreadable[name] = str(error)
            if len(cases) - len(unreadable) >= least:
                continue
            raise (_too_few(unreadable, least, len(cases)) if settings else error) from None
        if case.variables and not any(file.endswith(".j2") for file in deck.hashes):
            raise study.error((*key[:3], "variables"), "the deck is not a template (.j2).")
        read.append(Realization(name, case.weight, deck, schedules[shared], index))
        _require_alike(study, read[0], read[-1])
    total = sum(one.weight for one in read)
    return Decks([replace(one, weight=one.weight / total) for one in read], unreadable)


def _too_few(unreadable: dict[str, str], least: int, count: int) -> InputError:
    lines = [f"Realisation {name}: {error}" for name, error in unreadable.items()]
    if least < count:
        lines.append(f"That leaves fewer realisations than min_success, which is {least}.")
    return InputError("\n".join(lines))


def _cases(study: Study) -> list[tuple[Path, RealizationCase]]:
    """Each with its main deck."""
    settings = study.file.realizations
    if settings and settings.decks:
        decks = listed_files(study, "decks", settings.decks)
        named = zip(decks, deck_names(study, decks), _weights(study, settings, decks), strict=True)
        return [
            (
                study.existing_file(("realizations", "decks"), deck),
                RealizationCase(name=name, weight=weight),
            )
            for deck, name, weight in named
        ]
    if study.file.deck is None:
        raise study.error(("deck",), "is missing.")
    path = study.existing_file(("deck",), study.file.deck)
    if settings is None or settings.cases:
        return [
            (path, case)
            for case in (settings.cases if settings else [RealizationCase(name="base")])
        ]
    files = listed_files(study, "files", settings.files)
    named_files = zip(files, distinct_parts(files), _weights(study, settings, files), strict=True)
    return [
        (
            path,
            RealizationCase(
                name="/".join(own), weight=weight, files={settings.replace or "": file}
            ),
        )
        for file, own, weight in named_files
    ]


def _weights(study: Study, settings: Realizations, files: list[str]) -> list[float]:
    weights = settings.weights or [1.0] * len(files)
    if len(weights) != len(files):
        raise study.error(
            ("realizations", "weights"), f"there are {len(weights)} for {len(files)} files."
        )
    return weights


def _require_alike(study: Study, first: Realization, other: Realization) -> None:
    ours, theirs = (
        (f"has {units_of(deck).name} units", f"starts on {first_time(deck)}")
        for deck in (first.deck, other.deck)
    )
    for expected, found in zip(ours, theirs, strict=True):
        if found != expected:
            cause = f"{other.name} {found}, but {first.name} {expected}."
            raise study.error(("realizations",), cause)
