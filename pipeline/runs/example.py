"""`wellopt example`: a copy of a bundled deck and its study."""

import os
from pathlib import Path

from pipeline.errors import InputError, suggestion
from pipeline.files import write_atomically
from pipeline.resources import bundled


def copy_example(name: str, folder: Path) -> Path:
    examples = sorted(path.name for path in bundled("decks").iterdir() if path.is_dir())
    if name not in examples:
        raise InputError(f"There is no example {name!r}. {suggestion(name, examples)}")
    source = bundled("decks") / name
    files = {
        folder / path.relative_to(source): path for path in source.rglob("*") if path.is_file()
    }
    for target, path in files.items():
        is_same = target.is_file() and target.read_bytes() == path.read_bytes()
        if os.path.lexists(target) and not is_same:
            raise InputError(f"{target}: exists and would be overwritten. Give another folder.")
    for target, path in files.items():
        if not target.exists():
            write_atomically(target, path.read_bytes())
    return folder / "study.toml"
