"""A deck with some wells in other places, and with all that was tied to their cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.deck.keywords import Keyword, Record, compose, numeric, word
from pipeline.deck.source import Deck
from pipeline.deck.tied_records import BEYOND_US, COLUMN_AT, SEGMENTS, Cell, Tie, Ties, with_items
from pipeline.placement import segments
from pipeline.placement.crossings import connection_factors, crossings
from pipeline.placement.rock import FOOT, Rock
from pipeline.plan.values import Floats

Column = tuple[int, int]

_STATUS, _TABLE, _FACTOR, _DIAMETER, _KH, _SKIN, _D_FACTOR, _DIRECTION, _RADIUS = range(5, 14)
"""The items of COMPDAT."""
_FIRST_LUMP = 5
"""The item of WELOPEN and WPIMULT that numbers a completion."""


def obstacle(ties: Ties, well: str, is_vertical: bool) -> tuple[Keyword, str] | None:
    """A keyword that cannot follow the well to another place, and why."""
    for tie in ties.by_well.get(well, []):
        if tie.keyword.name in BEYOND_US:
            return tie.keyword, "local grids and OPM's own trajectories cannot be carried over"
        if tie.in_action and (any(tie.column) or tie.keyword.name in ("COMPDAT", *SEGMENTS)):
            return tie.keyword, "an action names the well's cells"
    if not is_vertical:
        return _obstacle_to_path(ties, well)
    for tie in ties.named(well, *SEGMENTS):
        return tie.keyword, "segments can follow a `trajectory`, but not a `location`"
    if len({cell[:2] for cell in ties.connections(well)}) > 1:
        return ties.named(well, "COMPDAT")[0].keyword, "it is not vertical; give it a `trajectory`"
    return None


def _obstacle_to_path(ties: Ties, well: str) -> tuple[Keyword, str] | None:
    first, *_, last = 2 * ties.named(well, "COMPDAT")
    if last.step != first.step:
        return last.keyword, "the well is completed again on a later date"
    for tie in ties.named(well, "WELOPEN", "WPIMULT", "CECON", "CSKIN", "COMPIMB", "WINJMULT"):
        if any(tie.column):
            return tie.keyword, "it names a cell of the old path; name a layer or a COMPLUMP"
        is_numbered = tie.keyword.name in ("WELOPEN", "WPIMULT") and any(
            (numeric(tie.record, at) or 0) > 0 for at in (_FIRST_LUMP, _FIRST_LUMP + 1)
        )
        if is_numbered and not ties.named(well, "COMPLUMP"):
            return tie.keyword, "it numbers the old connections; name a layer or a COMPLUMP"
    return segments.obstacle(ties.named(well, *SEGMENTS))


def has_own_factors(ties: Ties, well: str) -> bool:
    return any(numeric(record, _FACTOR) for record in ties.connections(well).values())


def has_productivity_index(ties: Ties, well: str) -> bool:
    return bool(ties.named(well, "WELPI"))


def moved(
    deck: Deck, rock: Rock, columns: Mapping[str, Column], paths: Mapping[str, Floats]
) -> Deck:
    """`paths` has a row for the heel and one for the toe. No well may have an `obstacle`."""
    draft = _Draft(Ties.of(deck), rock)
    for well, column in columns.items():
        draft.move_to_column(well, column)
    connections = [draft.lay_along(well, *path) for well, path in paths.items()]
    schedule = [new for keyword in deck.sections["SCHEDULE"] for new in draft.rewritten(keyword)]
    edited = replace(deck, sections=deck.sections | {"SCHEDULE": schedule})
    return _with_room_for(max(connections, default=0), edited)


@dataclass
class _Draft:
    ties: Ties
    rock: Rock
    records: dict[tuple[int, str], list[Record]] = field(default_factory=dict)
    """By the identity of a record and one of its wells: the records in its place."""
    whole: dict[int, list[Record]] = field(default_factory=dict)
    following: dict[int, list[Record]] = field(default_factory=dict)
    """Both by the identity of a keyword: all its new records, and those of a COMPORD after it."""

    def move_to_column(self, well: str, column: Column) -> None:
        """Flow works the connection factors out, as it does for any vertical well."""
        for tie in self.ties.named(well, *COLUMN_AT):
            at, items = COLUMN_AT[tie.keyword.name], dict[int, str | None]()
            items |= {at + axis: str(column[axis]) for axis in (0, 1) if tie.column[axis]}
            if tie.keyword.name == "COMPDAT":
                items |= {at: str(column[0]), at + 1: str(column[1])}
                items |= dict.fromkeys((_FACTOR, _KH, _RADIUS))
                items[_DIAMETER] = f"{self._diameter(tie.record):.10g}"
            if items:
                self._put(tie, well, [with_items(tie.record, items)])

    def lay_along(self, well: str, heel: Floats, toe: Floats) -> int:
        """Each connection is like one of the old ones. Returns their number."""
        found, old = crossings(self.rock, heel, toe), self.ties.connections(well)
        cells = self.rock.cells(found.rows)
        shares = (found.starts + found.ends) / 2 / np.linalg.norm(toe - heel)
        nearest = _counterparts(list(old), cells, shares)
        like = [old[cell] for cell in nearest]
        diameters = np.array(list(map(self._diameter, like)))
        skins = np.array([numeric(record, _SKIN) or 0 for record in like])
        factors, products = connection_factors(self.rock, found, diameters, skins)
        records = []
        for at, (cell, record) in enumerate(zip(cells, like, strict=True)):
            items: dict[int, str | None] = dict(enumerate(map(str, (*cell, cell[2])), start=1))
            # To Flow, a factor or a Kh of 0 is a default.
            items |= {_FACTOR: f"{max(factors[at], 1e-12):.6g}", _DIAMETER: f"{diameters[at]:.10g}"}
            items |= {_KH: f"{max(products[at], 1e-12):.6g}", _RADIUS: None}
            items[_DIRECTION] = "XYZ"[found.lengths[at].argmax()]
            records.append(with_items(record, items))
        completing = self.ties.named(well, "COMPDAT")
        self._replace_all(completing, well, records)
        # Ahead of the connections, since Flow sorts them as it reads them.
        head = self.ties.named(well, "WELSPECS")[0]
        self.following.setdefault(id(head.keyword), []).append([f"'{well}'", "INPUT"])
        self._replace_all(self.ties.named(well, "COMPORD"), well, [])
        for tie in self.ties.named(well, "WELSPECS"):
            self._put(
                tie, well, [with_items(tie.record, {2: str(cells[0][0]), 3: str(cells[0][1])})]
            )
        self._lump(well, cells, nearest)
        if tree := self.ties.named(well, *SEGMENTS):
            new = segments.stretched(tree, heel, toe, cells, found)
            self.whole |= {id(tie.keyword): new[tie.keyword.name] for tie in tree}
        return len(cells)

    def rewritten(self, keyword: Keyword) -> list[Keyword]:
        records = self.whole.get(id(keyword))
        if records is None and keyword.name in (*COLUMN_AT, "COMPORD"):
            records = [new for record in keyword.records for new in self._in_place_of(record)]
        new = [keyword]
        if records is not None and records != keyword.records:
            new = [compose(keyword.name, records, keyword.place)] if records else []
        orders = self.following.get(id(keyword))
        return [*new, compose("COMPORD", orders)] if orders else new

    def _in_place_of(self, record: Record) -> list[Record]:
        """A pattern that also covers other wells still applies to those."""
        wells = self.ties.wells[id(record)]
        if not any((id(record), well) in self.records for well in wells):
            return [record]
        parts = ((well, self.records.get((id(record), well), [record])) for well in wells)
        return [[f"'{well}'", *one[1:]] for well, records in parts for one in records]

    def _lump(self, well: str, cells: list[Cell], nearest: list[Cell]) -> None:
        for tie in self.ties.named(well, "COMPLUMP"):
            own = (cell for cell, old in zip(cells, nearest, strict=True) if tie.covers(old))
            number = word(tie.record, 5)
            self._put(tie, well, [[well, *map(str, (*cell, cell[2])), number] for cell in own])

    def _replace_all(self, ties: list[Tie], well: str, records: list[Record]) -> None:
        for at, tie in enumerate(ties):
            self._put(tie, well, [] if at else records)

    def _put(self, tie: Tie, well: str, records: list[Record]) -> None:
        self.records[id(tie.record), well] = records

    def _diameter(self, record: Record) -> float:
        """Flow's default is a foot."""
        return numeric(record, _DIAMETER) or (1 if self.rock.is_in_feet else FOOT)


def _counterparts(old: list[Cell], cells: list[Cell], shares: Floats) -> list[Cell]:
    """For a vertical well, those in the nearest layers. Else at the same `shares` of the way."""
    if len({cell[:2] for cell in old}) == 1:
        layers = np.array([cell[2] for cell in old])
        return [old[np.abs(layers - cell[2]).argmin()] for cell in cells]
    return [old[min(int(share * len(old)), len(old) - 1)] for share in shares]


def _with_room_for(connections: int, deck: Deck) -> Deck:
    dimensions = deck.find("RUNSPEC", "WELLDIMS")
    if not dimensions or connections <= (numeric(dimensions.records[0], 1) or 0):
        return deck
    record = with_items(dimensions.records[0], {1: str(connections)})
    return deck.with_keyword("RUNSPEC", dimensions, compose("WELLDIMS", [record], dimensions.place))
