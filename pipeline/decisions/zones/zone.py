"""One completion of a well, and the records that choke, shut and open it."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from pipeline.deck.keywords import Record, numeric
from pipeline.deck.tied_records import Cell, with_items
from pipeline.plan.values import number

VALVE_AREA = 3
"""Its place in a WSEGVALV record."""

Statement = tuple[str, Record]
"""A keyword's name, and one record of it."""


@dataclass(frozen=True)
class Stage:
    """A zone as the deck has it from one date on. The fields are those of `Connections`."""

    second: int
    cells: tuple[Cell, ...]
    is_lump: bool
    """Whether the zone's number names just these cells."""
    open: tuple[Cell, ...]
    completed: tuple[Cell, ...]
    restated: tuple[Cell, ...]
    valves: tuple[Record, ...]
    restates_valves: bool


@dataclass(frozen=True)
class Zone:
    """An opening of 1 leaves it as the deck has it, and what the deck shuts stays shut."""

    well: str
    number: int
    by_layer: bool
    """Whether its well is in one column, so that records can follow the well to another."""
    is_sure: bool
    """Whether it has an active cell in every realisation, wherever its well moves."""
    stages: tuple[Stage, ...]

    def stage_at(self, second: int) -> Stage:
        return self.stages[bisect_right(self.stages, second, key=lambda one: one.second) - 1]

    def statements(
        self, seconds: Sequence[int], openings: Sequence[float]
    ) -> Iterator[list[Statement]]:
        """For each report step, which begins at one of `seconds`."""
        factors, shut, area, stage = dict[Cell, float](), set[Cell](), 1.0, self.stages[0]
        for second, opening in zip(seconds, openings, strict=True):
            if self.stage_at(second) is not stage:
                stage = self.stage_at(second)
                factors |= dict.fromkeys(stage.completed, 1.0)
                shut -= set(stage.restated)
            is_restated = stage.restates_valves and stage.second == second and area != 1
            wanted = set() if opening else set(stage.open)
            written = [
                *self._naming("WELOPEN", "'SHUT'", stage, wanted - shut),
                *self._naming("WELOPEN", "'OPEN'", stage, shut - wanted),
            ]
            shut = wanted
            if stage.valves and (is_restated or (opening and stage.open and opening != area)):
                area = opening if opening and stage.open else area
                written += [("WSEGVALV", self._valve(one, area)) for one in stage.valves]
            elif opening and stage.open and not stage.valves:
                # Each WPIMULT multiplies what the earlier ones have left.
                ratios = {cell: opening / factors.get(cell, 1) for cell in stage.cells}
                for ratio in sorted(set(ratios.values()) - {1}):
                    cells = [cell for cell in ratios if ratios[cell] == ratio]
                    written += self._naming("WPIMULT", number(ratio), stage, cells)
                factors = dict.fromkeys(stage.cells, opening)
            yield written

    def _naming(
        self, keyword: str, item: str, stage: Stage, cells: Collection[Cell]
    ) -> list[Statement]:
        places: list[Record] = [
            [None, None, str(k)] if self.by_layer else [str(i), str(j), str(k)]
            for i, j, k in sorted(cells)
        ]
        if places and stage.is_lump and len(places) == len(stage.cells):
            places = [[None, None, None, str(self.number), str(self.number)]]
        return [(keyword, [f"'{self.well}'", item, *place]) for place in places]

    def _valve(self, own: Record, opening: float) -> Record:
        area = opening * (numeric(own, VALVE_AREA) or 0)
        return with_items(own, {0: f"'{self.well}'", VALVE_AREA: number(area)})
