"""A deck's restart file, for the blocks."""

import hashlib
import io
from dataclasses import replace

import numpy as np
import resfo

from pipeline.coarse.blocks import Blocks
from pipeline.deck.inputs import InputFile
from pipeline.flow.cells import Cells

_ACTIVE_COUNT = 11


def coarse_restart(file: InputFile, cells: Cells, blocks: Blocks, formatted: bool) -> InputFile:
    """Wells and groups stay as they are, since their cells keep their places."""
    kind = resfo.Format.FORMATTED if formatted else resfo.Format.UNFORMATTED
    content = file.content()
    source = io.StringIO(content.decode()) if formatted else io.BytesIO(content)
    entries, in_solution = [], False
    for name, array in resfo.read(source, kind):
        in_solution = name.strip() == "STARTSOL" or (in_solution and name.strip() != "ENDSOL")
        if isinstance(array, np.ndarray):
            if name == "INTEHEAD":
                array = array.copy()
                array[_ACTIVE_COUNT] = blocks.count
            elif in_solution and len(array) == cells.count:
                array = array[blocks.representatives]
        entries.append((name, array))
    target = io.StringIO() if formatted else io.BytesIO()
    resfo.write(target, entries, kind)
    written = target.getvalue()
    derived = written.encode() if isinstance(written, str) else written
    return replace(file, sha256=hashlib.sha256(derived).hexdigest(), derived=derived)
