"""The coarse deck: the user's own, with one active cell for each block and links between them.

Cells keep their places, so fluids, regions, the first state and the schedule need no change.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import PurePosixPath

import numpy as np
from threadpoolctl import threadpool_limits

from pipeline.coarse import aquifers, faults
from pipeline.coarse.blocks import Blocks, Resolution, carved, gather
from pipeline.coarse.completions import completions_of
from pipeline.coarse.links import Linker, Links
from pipeline.coarse.restart import coarse_restart, for_blocks
from pipeline.deck.inputs import keywords_within
from pipeline.deck.keywords import FILE_KEYWORDS, MULTIPLIERS, Keyword, compose
from pipeline.deck.schedule import Schedule
from pipeline.deck.source import INCLUDE_FOLDER, Deck
from pipeline.deck.timeline import first_time
from pipeline.deck.vector_kinds import region_set
from pipeline.deck.vectors import Vector
from pipeline.flow.cells import Cells
from pipeline.flow.history import History
from pipeline.plan.values import Floats, Integers

KEPT_SECTIONS = ("PROPS", "SUMMARY", "SCHEDULE")
"""A plan's edits of these hold in the coarse deck too. The others shape its blocks and links."""
_ALREADY_COUNTED = r"NNC|EDITNNCR?|MULTREG[TP]|PINCH\w*|MINPV\w*|MINPORV|AQUCON|AQUANCON"
"""What Flow has worked into the cells' volumes and connections, or what is written anew."""
_READ_HERE = re.compile(rf"{_ALREADY_COUNTED}|AQUNUM|FAULTS|THPRESFT|CARFIN|BC|BCCON")
_BEYOND_US = {
    "CARFIN": "local grids",
    "DUALPORO": "dual porosity",
    "DUALPERM": "dual permeability",
    "THERMAL": "heat that flows through the rock",
    "COMPTRAJ": "wells given by their trajectories",
    "SOURCE": "sources in cells",
    "BC": "boundary conditions",
    "BCCON": "boundary conditions",
}


def schedule_obstacle(schedule: Schedule) -> str | None:
    """What in the schedule keeps a coarse model from being made, if anything."""
    start = first_time(schedule.deck)
    for block in (block for block in schedule.timeline if block.time >= start):
        for outer in block.keywords:
            is_worked_in = outer.name == "MULTFLT" and block.time == start
            for keyword in () if is_worked_in else (outer, *outer.body):
                if MULTIPLIERS.fullmatch(keyword.name):
                    return f"transmissibilities that the schedule changes ({keyword.name})"
    return None


def obstacle(deck: Deck) -> str | None:
    """The same, of the rest of the deck. It reads the include files."""
    names = (keyword.name for section in _opened(deck).values() for keyword in section)
    return next((f"{_BEYOND_US[name]} ({name})" for name in names if name in _BEYOND_US), None)


class CoarseDecks:
    """The coarse model of a deck, and of that deck with its wells in other cells."""

    def __init__(
        self,
        deck: Deck,
        schedule: Schedule,
        cells: Cells,
        vectors: Sequence[Vector],
        how: Resolution,
        history: History | None = None,
    ) -> None:
        """The cells and regions that `vectors` read keep their outlines.

        With a `history`, the `cells` have its last state, and the model starts from there.
        """
        self._history, self._opened = history, _opened(deck)
        self._model = model = [*self._opened["GRID"], *self._opened["SOLUTION"]]
        self._wells, self._faces = completions_of(schedule, cells), aquifers.faces_of(model, cells)
        opening = [k for time, k in schedule.keywords("MULTFLT") if time == first_time(deck)]
        cells = faults.with_multipliers(cells, model, opening)
        self._numerical = aquifers.numerical_cells(model, cells)
        # Flow joins the cells of a numerical aquifer by itself.
        kept = (cells.transmissibilities > 0) & ~np.isin(cells.pairs, self._numerical).all(axis=0)
        self._cells = cells = replace(
            cells, pairs=cells.pairs[:, kept], transmissibilities=cells.transmissibilities[kept]
        )
        own = (well.cells for well in self._wells)
        self._alone = np.concatenate([self._numerical, _read_cells(cells, vectors), *own])
        apart = [faults.threshold_regions(model, cells), *_read_regions(cells, vectors)]
        with threadpool_limits(1):  # Threads round differently on different numbers of cores.
            self.blocks = gather(cells, self._alone, apart, self._faces.aquifers, how)
            self._link = Linker(cells)
            self.deck = self._deck(deck, self.blocks, self._link(self.blocks, self._wells))

    def after_edits(self, full: Deck, edited: Deck) -> Deck:
        """Any new cells of wells are carved out of their blocks, and the links fitted again."""
        wells = completions_of(Schedule(edited), self._cells)
        known = {well.cells.tobytes() for well in self._wells}
        moved = [well for well in wells if well.cells.tobytes() not in known]
        if not moved and "RUNSPEC" not in edited.differs_in(full):
            return with_edits(self.deck, full, edited)
        with threadpool_limits(1):
            blocks = carved(
                self._cells, self.blocks, np.hstack([self._alone, *(w.cells for w in moved)])
            )
            return self._deck(edited, blocks, self._link(blocks, wells, moved))

    def _deck(self, deck: Deck, blocks: Blocks, links: Links) -> Deck:
        cells, faces = self._cells, self._faces
        grid, solution = (
            [one for one in self._opened[name] if not re.fullmatch(_ALREADY_COUNTED, one.name)]
            for name in ("GRID", "SOLUTION")
        )
        if faces.aquifers.any():
            solution.append(aquifers.analytic_connections(faces, cells, blocks))
        if len(self._numerical):
            grid.append(aquifers.numerical_connections(self._model, cells, blocks))
        sections = deck.sections | {
            "RUNSPEC": [keyword for keyword in deck.sections["RUNSPEC"] if keyword.name != "NONNC"],
            "GRID": [*grid, *_grid_keywords(cells, blocks, links)],
            "EDIT": [compose("EDIT"), _array("PORV", cells, blocks, blocks.pore_volumes)],
            "SOLUTION": solution,
        }
        if history := self._history:
            history = history.with_state(for_blocks(history.state, cells, blocks))
        coarse = replace(deck, sections=sections, coarse=True, history=history)
        return _with_own_files(coarse, cells, blocks)


def with_edits(coarse: Deck, full: Deck, edited: Deck) -> Deck:
    """`coarse`, with the sections of KEPT_SECTIONS in which `edited` differs from `full`."""
    names = set(edited.differs_in(full)).intersection(KEPT_SECTIONS)
    sections = {name: edited.sections.get(name, []) for name in names}
    files = {name: one for name, one in edited.attached.items() if name not in full.attached}
    return replace(coarse, sections=coarse.sections | sections, attached=coarse.attached | files)


def _read_cells(cells: Cells, vectors: Sequence[Vector]) -> Integers:
    named = [vector.numbers for vector in vectors if vector.keyword[0] == "B"]
    positions = np.array(named, dtype=np.int64).reshape(-1, 3).T[::-1] - 1
    found = cells.at(np.asarray(np.ravel_multi_index(tuple(positions), cells.shape)))
    return found[found >= 0]


def _read_regions(cells: Cells, vectors: Sequence[Vector]) -> list[Integers]:
    """For each region that a vector reads, 1 in its cells and 0 elsewhere."""
    return [
        (regions == number).astype(np.int64)
        for vector in vectors
        if vector.keyword[0] == "R"
        for name, regions in cells.regions.items()
        if name[:6] == f"FIP{region_set(vector.keyword) or 'NUM'}"
        for number in vector.numbers
    ]


def _opened(deck: Deck) -> dict[str, list[Keyword]]:
    """The sections, with the include files of GRID and SOLUTION that concern us written out."""

    def within(keyword: Keyword) -> list[Keyword]:
        if keyword.name != "INCLUDE":
            return [keyword]
        if (inner := keywords_within(deck.attached[_file_name(keyword)], _READ_HERE)) is None:
            return [keyword]
        return list(takewhile(lambda one: one.name != "ENDINC", inner))

    return deck.sections | {
        name: [inner for keyword in deck.sections[name] for inner in within(keyword)]
        for name in ("GRID", "SOLUTION")
    }


def _grid_keywords(cells: Cells, blocks: Blocks, links: Links) -> list[Keyword]:
    positions = cells.positions[::-1, blocks.representatives] + 1
    ends = np.vstack([positions[:, side] for side in links.pairs]).T.tolist()
    records = [
        [*map(str, pair), f"{value:.4g}"]
        for pair, value in zip(ends, links.transmissibilities.tolist(), strict=True)
    ]
    return [
        compose("ENDBOX"),
        _array("ACTNUM", cells, blocks, np.ones(blocks.count)),
        *(compose(f"MULT{axis}", [[f"{np.prod(cells.shape)}*0"]]) for axis in "XYZ"),
        compose("NNC", records),
    ]


def _array(name: str, cells: Cells, blocks: Blocks, values: Floats) -> Keyword:
    everywhere = np.zeros(np.prod(cells.shape))
    everywhere[cells.places[blocks.representatives]] = values
    firsts = np.flatnonzero(np.diff(everywhere, prepend=np.nan))
    counts = np.diff(firsts, append=len(everywhere))
    runs = zip(counts.tolist(), everywhere[firsts].tolist(), strict=True)
    return compose(name, [[f"{count}*" * (count > 1) + f"{value:.6g}" for count, value in runs]])


def _with_own_files(deck: Deck, cells: Cells, blocks: Blocks) -> Deck:
    """Only the files that it still names, and a restart file of its own size."""
    keywords = [k for section in deck.sections.values() for k in section if k.name in FILE_KEYWORDS]
    named = {_file_name(keyword) for keyword in keywords}
    attached = {name: file for name, file in deck.attached.items() if name in named}
    if not (restart := deck.find("SOLUTION", "RESTART")):
        return replace(deck, attached=attached)
    name = next(name for name in deck.attached if PurePosixPath(name).stem == _file_name(restart))
    file = coarse_restart(deck.attached[name], cells, blocks, deck.has("FMTIN"))
    root = f"{file.sha256[:12].upper()}_COARSE"
    own = compose("RESTART", [[f"'{INCLUDE_FOLDER}/{root}'", *restart.file_and_rest()[1]]])
    solution = [own if keyword is restart else keyword for keyword in deck.sections["SOLUTION"]]
    return replace(
        deck,
        sections=deck.sections | {"SOLUTION": solution},
        attached=attached | {root + PurePosixPath(name).suffix: file},
    )


def _file_name(keyword: Keyword) -> str:
    return keyword.file_and_rest()[0].removeprefix(f"{INCLUDE_FOLDER}/")
