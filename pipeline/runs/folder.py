"""An output folder: one command at a time, and nothing in it lost to a change of inputs."""

import fcntl
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import InputError
from pipeline.files import write_atomically
from pipeline.own_files import OwnFiles, guarded, set_aside
from pipeline.results.manifest import Manifest

MANIFEST = "manifest.json"
PREVIOUS = "previous"

log = logging.getLogger("wellopt")


@contextmanager
def claimed(
    out: Path, manifest: Manifest, products: Sequence[str], inputs: Sequence[Path], afresh: bool
) -> Iterator[None]:
    """Hold `out` for the command of `manifest`. The first of its `products` is written last."""
    _refuse_foreign_folder(out, manifest.command, products, inputs)
    try:
        out.mkdir(parents=True, exist_ok=True)
        lock = os.open(out / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(f"{out}: cannot be written to: {error.strerror}.") from None
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{out}: another wellopt run is already using this folder. "
                "Wait for it to end, or give another --out."
            ) from None
        earlier = manifest_in(out)
        with guarded(out) as own:
            own.set_links_aside(out / name for name in products)
            if afresh or earlier is None or earlier.fingerprint != manifest.fingerprint:
                _clear(own, products)
                manifest.write(out / MANIFEST)
            yield
    finally:
        os.close(lock)


def manifest_in(out: Path) -> Manifest | None:
    return Manifest.read(out / MANIFEST) if (out / MANIFEST).exists() else None


def _refuse_foreign_folder(
    out: Path, command: str, products: Sequence[str], inputs: Sequence[Path]
) -> None:
    earlier = manifest_in(out)
    if earlier and earlier.command != command:
        raise InputError(f"{out}: holds a `wellopt {earlier.command}`. Give another --out.")
    for name in (*products, PREVIOUS):
        product = (out / name).resolve()
        if earlier is None and product.exists():
            raise InputError(f"{product}: would be overwritten. Give another --out.")
        for path in inputs:
            if path.is_relative_to(product):
                raise InputError(
                    f"{path}: is an input, but this run would overwrite it. "
                    "Copy it elsewhere, or give another --out."
                )


def _clear(own: OwnFiles, products: Sequence[str]) -> None:
    out, previous = own.folder, own.folder / PREVIOUS
    # A folder from a version without a ledger has no file that is known to be wellopt's.
    is_unknown = (out / MANIFEST).exists() and not own.owns(out / MANIFEST)
    if (out / products[0]).exists() or is_unknown:
        log.info("The earlier results may no longer hold, and move to %s", previous)
        holds_unknown = (previous / MANIFEST).exists() and not own.owns(previous / MANIFEST)
        if previous.is_symlink() or holds_unknown:
            set_aside(previous)
        own.remove(previous)
        for name in products:
            own.move(out / name, previous / name)
        if is_unknown:
            own.move(out / MANIFEST, previous / MANIFEST)
        else:
            write_atomically(previous / MANIFEST, (out / MANIFEST).read_bytes())
    for name in products:
        own.remove(out / name)
        if (out / name).is_file():
            set_aside(out / name)
