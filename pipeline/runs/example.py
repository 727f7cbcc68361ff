"""`wellopt example`: a copy of a bundled deck and its study."""

import shutil
from pathlib import Path

from pipeline.errors import InputError, suggestion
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
        if target.exists() and (target.is_dir() or target.read_bytes() != path.read_bytes()):
            raise InputError(f"{target}: exists and would be overwritten. Give another folder.")
    for target, path in files.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)
    return folder / "study.toml"
