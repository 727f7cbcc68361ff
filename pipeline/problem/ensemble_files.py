"""Finding the files of an ensemble, and naming its realisations after them."""

import glob
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from pipeline.study.load import Study

ERT_FOLDER = re.compile(r"reali[sz]ation-(\d+)", re.IGNORECASE)


def is_pattern(text: str) -> bool:
    return bool(re.search(r"[*?[]", text))


def matches(pattern: str, folder: Path) -> list[str]:
    found = glob.glob(pattern.replace("\\", "/"), root_dir=folder)  # noqa: PTH207
    return sorted(found, key=counting_order)


def counting_order(name: str) -> str:
    """A key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)


def listed_files(study: Study, key: str, patterns: Sequence[str]) -> list[str]:
    files: list[str] = []
    for pattern in patterns:
        if not (found := matches(pattern, study.path.parent)):
            study.existing_file(("realizations", key), pattern)
        files += found or [pattern]
    return files


def distinct_parts(files: Sequence[str]) -> list[tuple[str, ...]]:
    """Each path, from the first part in which they differ."""
    parts = [Path(file).parts for file in files]
    differing = [len(set(column)) > 1 for column in zip(*parts, strict=False)]
    shared = differing.index(True) if any(differing) else len(differing) - 1
    return [own[shared:] for own in parts]


def deck_names(study: Study, decks: Sequence[str]) -> list[str]:
    """That of each deck's own folder, or of the deck where they lie side by side."""
    names = []
    for deck, own in zip(decks, distinct_parts(decks), strict=True):
        folders = filter(ERT_FOLDER.fullmatch, Path(deck).parts)
        names.append(next(folders, own[0] if len(own) > 1 else Path(own[0]).stem))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        its = [deck for deck, own in zip(decks, names, strict=True) if own == name]
        cause = f"{name} has more than one deck: {its[0]} and {its[1]}. Narrow the pattern to one."
        raise study.error(("realizations", "decks"), cause)
    return names


def absent_files(study: Study) -> list[str]:
    """Warnings of folders that a pattern matches, but which lack the file that it goes on to."""
    warnings, settings, home = [], study.file.realizations, study.path.parent
    for pattern in [*settings.files, *settings.decks] if settings else []:
        parts = Path(pattern.replace("\\", "/")).parts
        wild = [at for at, part in enumerate(parts[:-1]) if is_pattern(part)]
        for last in wild[-1:]:
            folders, rest = Path(*parts[: last + 1]), Path(*parts[last + 1 :])
            warnings += [
                f"Realisation {Path(folder).name} is left out: there is no file "
                f"{home / folder / rest}."
                for folder in matches(f"{folders}/", home)
                if not any((home / folder).glob(str(rest)))
            ]
    return warnings
