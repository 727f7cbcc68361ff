"""The decks of a study: one, or one for each realisation."""

import glob
import re
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

from pipeline.deck.inputs import Inputs
from pipeline.deck.schedule import Schedule, schedule_key
from pipeline.deck.source import Deck, read_deck
from pipeline.errors import InputError
from pipeline.study.load import Study
from pipeline.study.model import RealizationCase, Realizations

MAX_REALIZATIONS = 1000


@dataclass(frozen=True)
class Realization:
    name: str
    weight: float
    deck: Deck
    schedule: Schedule


def read_realizations(study: Study) -> list[Realization]:
    path = study.existing_file(("deck",), study.file.deck)
    settings = study.file.realizations
    cases = [RealizationCase(name="base")]
    if settings:
        cases = settings.cases or _cases_of_files(study, settings)
    if len(cases) > MAX_REALIZATIONS:
        raise study.error(("realizations",), f"there are more than {MAX_REALIZATIONS}.")
    names = [case.name or str(number) for number, case in enumerate(cases, start=1)]
    if len(set(names)) < len(names):
        raise study.error(("realizations",), "a name or a file is given twice.")
    total = sum(case.weight for case in cases)
    realizations, inputs, schedules = [], Inputs(), dict[Hashable, Schedule]()
    for index, (name, case) in enumerate(zip(names, cases, strict=True)):
        key = ("realizations", "cases", index, "files")
        files = {old: study.existing_file(key, new) for old, new in case.files.items()}
        try:
            deck = read_deck(path, study.file.variables | case.variables, files, inputs)
            if (shared := schedule_key(deck)) not in schedules:
                schedules[shared] = Schedule(deck)
        except InputError as error:
            raise InputError(f"Realisation {name}: {error}" if settings else str(error)) from None
        if case.variables and not any(file.endswith(".j2") for file in deck.hashes):
            raise study.error((*key[:3], "variables"), "the deck is not a template (.j2).")
        realizations.append(Realization(name, case.weight / total, deck, schedules[shared]))
    return realizations


def absent_files(study: Study) -> list[str]:
    """Warnings of folders that a pattern matches, but which lack the file that it goes on to."""
    warnings = []
    for pattern in study.file.realizations.files if study.file.realizations else []:
        parts = Path(pattern.replace("\\", "/")).parts
        last = max(
            (at for at, part in enumerate(parts[:-1]) if re.search(r"[*?[]", part)), default=-1
        )
        folders, rest = Path(*parts[: last + 1]), Path(*parts[last + 1 :])
        found = glob.glob(f"{folders}/", root_dir=study.path.parent) if last >= 0 else []  # noqa: PTH207
        for folder in sorted(found, key=_in_counting_order):
            if not any((study.path.parent / folder).glob(str(rest))):
                warnings.append(
                    f"Realisation {Path(folder).name} is left out: there is no file "
                    f"{study.path.parent / folder / rest}."
                )
    return warnings


def _cases_of_files(study: Study, settings: Realizations) -> list[RealizationCase]:
    key = ("realizations", "files")
    files: list[str] = []
    for pattern in settings.files:
        found = glob.glob(pattern.replace("\\", "/"), root_dir=study.path.parent)  # noqa: PTH207
        if not found:
            study.existing_file(key, pattern)
        files += sorted(found, key=_in_counting_order) or [pattern]
    weights = settings.weights or [1.0] * len(files)
    if len(weights) != len(files):
        raise study.error(
            ("realizations", "weights"), f"there are {len(weights)} for {len(files)} files."
        )
    parts = [Path(file).parts for file in files]
    differing = [len(set(column)) > 1 for column in zip(*parts, strict=False)]
    shared = differing.index(True) if any(differing) else len(differing) - 1
    return [
        RealizationCase(
            name="/".join(own[shared:]), weight=weight, files={settings.replace or "": file}
        )
        for own, file, weight in zip(parts, files, weights, strict=True)
    ]


def _in_counting_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)
