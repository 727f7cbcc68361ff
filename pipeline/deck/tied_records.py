"""The records of a schedule that tie each well to its cells."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from pipeline.deck.keywords import Keyword, Record, numeric, word
from pipeline.deck.source import Deck
from pipeline.deck.well_names import WellNames

Cell = tuple[int, int, int]
"""I, J and K, from 1."""

COLUMN_AT = {
    **dict.fromkeys(("COMPDAT", "COMPLUMP", "CECON", "CSKIN", "COMPIMB"), 1),
    **dict.fromkeys(("WELSPECS", "WELOPEN", "WPIMULT"), 2),
    "WINJMULT": 4,
}
"""Where a record has its I, which J and the layers follow."""
SEGMENTS = ("WELSEGS", "COMPSEGS")
"""Their first record names the well, and all the others are of that well too."""
BEYOND_US = ("WELSPECL", "COMPDATL", "COMPLMPL", "WELOPENL", "WPIMULTL", "WELTRAJ", "COMPTRAJ")


@dataclass(frozen=True, eq=False)
class Tie:
    """One record, for one of the wells that it names."""

    keyword: Keyword
    record: Record
    step: int
    """The number of DATES and TSTEP keywords ahead of it."""
    in_action: bool

    @property
    def column(self) -> tuple[int, int]:
        """0 for an index that is left to the well's head, or that stands for any."""
        at = COLUMN_AT.get(self.keyword.name)
        if at is None:
            return 0, 0
        i, j = (max(int(numeric(self.record, at + more) or 0), 0) for more in (0, 1))
        return i, j

    def covers(self, cell: Cell) -> bool:
        """Whether a record with a column and a first and a last layer, as COMPLUMP, names it."""
        top, bottom = (numeric(self.record, at) or 0 for at in (3, 4))
        in_column = all(own in (0, index) for own, index in zip(self.column, cell, strict=False))
        return in_column and top <= cell[2] <= (bottom or cell[2])


@dataclass(frozen=True)
class Ties:
    by_well: dict[str, list[Tie]]
    wells: dict[int, list[str]]
    """By the identity of a record, the wells that exist by then and that it names."""

    @classmethod
    def of(cls, deck: Deck) -> "Ties":
        names, step, in_action = WellNames(), 0, False
        by_well, wells = defaultdict[str, list[Tie]](list), {}
        for name in deck.restart.wells if deck.restart else ():
            names.add(name)
        for keyword in deck.sections["SCHEDULE"]:
            step += keyword.name in ("DATES", "TSTEP")
            in_action = keyword.name == "ACTIONX" or (in_action and keyword.name != "ENDACTIO")
            for record in _naming(keyword):
                if keyword.name == "WLIST":
                    names.edit_list(record)
                    continue
                if keyword.name in ("WELSPECS", "WELSPECL") and "*" not in word(record, 0):
                    names.add(word(record, 0))
                # In an action, "?" may turn out to be any well.
                pattern = "*" if in_action and word(record, 0) == "?" else word(record, 0)
                wells[id(record)] = names.matching(pattern)
                for name in wells[id(record)]:
                    by_well[name].append(Tie(keyword, record, step, in_action))
        return cls(dict(by_well), wells)

    def named(self, well: str, *keywords: str) -> list[Tie]:
        return [tie for tie in self.by_well.get(well, []) if tie.keyword.name in keywords]

    def connections(self, well: str) -> dict[Cell, Record]:
        """Its cells from the heel on, each with its last COMPDAT record."""
        head, found = (0, 0), dict[Cell, Record]()
        for tie in self.named(well, "WELSPECS", "COMPDAT"):
            i, j = (own or usual for own, usual in zip(tie.column, head, strict=True))
            if tie.keyword.name == "WELSPECS":
                head = i, j
            else:
                top, bottom = (int(numeric(tie.record, at) or 0) for at in (3, 4))
                found |= {(i, j, k): tie.record for k in range(top, bottom + 1)}
        orders = [word(tie.record, 1).upper() for tie in self.named(well, "COMPORD")]
        return (
            found if orders[-1:] == ["INPUT"] else {one: found[one] for one in _track(head, found)}
        )


def _track(head: tuple[int, int], cells: Iterable[Cell]) -> Iterator[Cell]:
    """As Flow orders them by default: from the top at the well's head, always to the nearest."""
    left, (i, j, k) = list(cells), (*head, 0)
    while left:
        steps = [((one[0] - i) ** 2 + (one[1] - j) ** 2, abs(one[2] - k)) for one in left]
        i, j, k = left.pop(steps.index(min(steps)))
        yield i, j, k


def _naming(keyword: Keyword) -> Iterator[Record]:
    if keyword.name in SEGMENTS:
        yield from keyword.records[:1]
    elif keyword.name in (*COLUMN_AT, *BEYOND_US, "WLIST", "COMPORD", "WELPI", "WSEGVALV"):
        yield from keyword.records


def with_items(record: Record, items: dict[int, str | None]) -> Record:
    """With other `items` at some places, and no defaults at its end."""
    changed = [*record, *[None] * (max(items) + 1 - len(record))]
    for at, item in items.items():
        changed[at] = item
    while changed[-1] is None:
        changed.pop()
    return changed
