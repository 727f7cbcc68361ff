"""A restart file, for the blocks."""

import hashlib
import io
from dataclasses import replace

import numpy as np
import resfo

from pipeline.coarse.aquifers import FACES, is_outer_face, outer_faces
from pipeline.coarse.blocks import Blocks
from pipeline.deck.inputs import InputFile
from pipeline.flow.cells import Cells
from pipeline.flow.history import Entry

_ACTIVE_COUNT, _IAAQ_WIDTH, _ICAQ_WIDTH, _SCAQ_WIDTH = 11, 42, 45, 46
"""Places in INTEHEAD."""


def coarse_restart(file: InputFile, cells: Cells, blocks: Blocks, formatted: bool) -> InputFile:
    derived = for_blocks(file.content(), cells, blocks, formatted)
    return replace(file, sha256=hashlib.sha256(derived).hexdigest(), derived=derived)


def for_blocks(content: bytes, cells: Cells, blocks: Blocks, formatted: bool = False) -> bytes:
    """Wells and groups stay as they are, since their cells keep their places."""
    kind = resfo.Format.FORMATTED if formatted else resfo.Format.UNFORMATTED
    source = io.StringIO(content.decode()) if formatted else io.BytesIO(content)
    entries, in_solution = list[Entry](), False
    for name, array in resfo.read(source, kind):
        in_solution = name.strip() == "STARTSOL" or (in_solution and name.strip() != "ENDSOL")
        if isinstance(array, np.ndarray):
            is_of_cells = in_solution and len(array) == cells.count
            array = array[blocks.representatives] if is_of_cells else array.copy()
            if name == "INTEHEAD":
                array[_ACTIVE_COUNT] = blocks.count
        entries.append((name, array))
        if name.strip() == "SCAQ":
            _connect_aquifer(entries, cells, blocks)
    target = io.StringIO() if formatted else io.BytesIO()
    resfo.write(target, entries, kind)
    written = target.getvalue()
    return written.encode() if isinstance(written, str) else written


def _connect_aquifer(entries: list[Entry], cells: Cells, blocks: Blocks) -> None:
    """Move the connections of the analytic aquifer that `entries` end with to the blocks."""
    latest = {name.strip(): array for name, array in entries}
    header, number = latest["INTEHEAD"], latest["SCAQNUM"][0]
    aquifer = latest["IAAQ"].reshape(-1, header[_IAAQ_WIDTH])[number - 1]
    places = latest["ICAQ"].reshape(-1, header[_ICAQ_WIDTH])
    shares = latest["SCAQ"].reshape(-1, header[_SCAQ_WIDTH])
    count = aquifer[0]
    own = cells.at(
        np.asarray(np.ravel_multi_index(tuple(places[:count, 2::-1].T - 1), cells.shape))
    )
    fed, of_connection = np.unique(blocks.of_cell[own[own >= 0]], return_inverse=True)
    for number, face in enumerate(FACES, start=1):  # Flow lets nothing in at an inner face.
        shares[:count, 0] *= (places[:count, 4] != number) | is_outer_face(cells, own, face)
    sums = np.zeros(shares.shape)
    np.add.at(sums, of_connection, shares[:count][own >= 0])
    positions = cells.positions[::-1, blocks.representatives[fed]] + 1
    aquifer[0], places[:], shares[:] = len(fed), 0, sums
    places[: len(fed), :5] = np.vstack([positions, fed + 1, outer_faces(cells, blocks)[fed] + 1]).T
