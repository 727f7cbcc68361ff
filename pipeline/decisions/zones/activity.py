"""Whether a well's cells are active, since Flow drops a connection to one that is not."""

from contextlib import suppress

import numpy as np

from pipeline.decisions.setting import Setting
from pipeline.deck.tied_records import Cell
from pipeline.errors import InputError
from pipeline.placement.rock import read_rock
from pipeline.plan.values import Flags

_MOST_GRIDS = 8
"""Of an ensemble. To read one takes seconds."""


class Activity:
    """Over the realisations, and over the columns that the well may move to."""

    def __init__(self, setting: Setting, well: str) -> None:
        self._box = setting.study.added("location", setting.keys[well])
        if "active cells" not in setting.shared:
            setting.shared["active cells"] = grids = list[Flags]()
            for deck in list(setting.decks.values())[:_MOST_GRIDS]:
                with suppress(InputError):
                    grids.append(read_rock(deck).rows >= 0)
        self._grids: list[Flags] = setting.shared["active cells"]
        self._knows_all = len(self._grids) == len(setting.decks)

    def may_be(self, cell: Cell) -> bool:
        return not self._knows_all or bool(self._flags(cell).any())

    def is_sure(self, cell: Cell) -> bool:
        return bool(self._flags(cell).all())

    def _flags(self, cell: Cell) -> Flags:
        i, j, k = cell
        spans = (self._box.j, self._box.i) if self._box else ((j, j), (i, i))
        box, found = [slice(max(low - 1, 0), high) for low, high in spans], [np.empty(0, bool)]
        for columns in (grid[:, box[0], box[1]] for grid in self._grids):
            # No well moves to a column that has no active cell.
            usable = columns.any(axis=0) | (self._box is None)
            found.append(columns[k - 1 : k, usable].ravel())
        return np.concatenate(found)
