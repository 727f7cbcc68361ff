"""Reading files as people save them, and writing files that are never seen half done."""

import codecs
import csv
import hashlib
import io
import json
import os
import re
import secrets
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.own_files import guard_of

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:2] == data[3:4] == b"\0":
        return "utf-16-le"
    if data[0:1] == data[2:3] == b"\0":
        return "utf-16-be"
    return None


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_text(path: Path) -> str:
    """A study or controls file as text with Unix line ends."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: this is a workbook or an archive. Save it as plain text.")
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        # A wrong guess cannot change a number: it garbles a comment, or a name that is then
        # reported as unknown.
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def find_path(base: Path, written: str) -> Path | None:
    """The path that Windows would find: either kind of slash, any letter case."""
    if os.path.exists(base / written):  # noqa: PTH110 - Path.exists raises on overlong names
        return base / written
    found = base
    for part in Path(written.replace("\\", "/")).parts:
        if os.path.exists(found / part):  # noqa: PTH110
            found /= part
            continue
        entries = found.iterdir() if found.is_dir() else ()
        matches = [entry for entry in entries if entry.name.casefold() == part.casefold()]
        if len(matches) > 1:
            names = " and ".join(sorted(match.name for match in matches))
            raise InputError(f"{found}: {part!r} could mean {names}. Write the exact name.")
        if not matches:
            return None
        found = matches[0]
    return found


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode("utf-8", "surrogateescape")).hexdigest()


def write_atomically(path: Path, content: str | bytes) -> None:
    """In a guarded folder, whatever of the user's is in the way is set aside."""
    data = content.encode("utf-8", "surrogateescape") if isinstance(content, str) else content
    if own := guard_of(path):
        if not (own.is_plain_file(path) and _holds(path, data)):
            with own.replacing(path, data):
                _replace(path, data)
    elif path.is_symlink():
        raise InputError(f"{path}: is a link, and would be overwritten. Give another name.")
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        _replace(path, data)


def _holds(path: Path, data: bytes) -> bool:
    return path.stat().st_size == len(data) and read_bytes(path) == data


def _replace(path: Path, data: bytes) -> None:
    partial = path.with_name(f".{path.name}.{secrets.token_hex(8)}")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: Path, content: object) -> None:
    write_atomically(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_bytes(path))
    except ValueError as error:
        raise InputError(f"{path}: is damaged: {error}.") from None


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table in which no text can be taken for a formula by a spreadsheet."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and _is_like_formula(cell) else cell for cell in row
        )
    write_atomically(path, buffer.getvalue())


def _is_like_formula(text: str) -> bool:
    return text.startswith(FORMULA_STARTS) and not re.fullmatch(r"-\d+(\.\d+)?(e[-+]\d+)?", text)
