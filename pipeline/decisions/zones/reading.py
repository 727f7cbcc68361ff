"""Finding a well's zones in the deck, and what keeps a plan from choking them."""

from collections.abc import Iterator, Mapping
from itertools import count

from pipeline.decisions.setting import Setting
from pipeline.decisions.zones.activity import Activity
from pipeline.decisions.zones.zone import VALVE_AREA, Stage, Zone
from pipeline.deck.connections import Connections, read_connections
from pipeline.deck.control import opens_whole_well
from pipeline.deck.keywords import numeric
from pipeline.deck.segment_tree import routes_of
from pipeline.deck.tied_records import BEYOND_US, Cell, Ties

_SETTING_CONNECTIONS = ("COMPDAT", "COMPLUMP", "WELOPEN", "WSEGVALV", "WELPI")


def zones_of(setting: Setting, ties: Ties, well: str) -> list[Zone]:
    """By their numbers: those of COMPLUMP, and then each valve or connection in no lump.

    One with no active cell keeps its number, and is left out.
    """
    start, end = setting.horizon.start, setting.horizon.dates[-1]
    activity = Activity(setting, well)
    history = read_connections(setting.schedule, ties, well, activity.may_be)
    first = max(at for at, one in enumerate(history) if one.time <= start)
    history = [one for one in history[first:] if one.time < end]
    last, routes = history[-1], routes_of(ties, well)
    members: dict[int, list[Cell]] = {}
    numbers = count(max((last.numbers[cell] for cell in last.lumped), default=0) + 1)
    of_valves: dict[int | Cell, int] = {}
    for cell, number in last.numbers.items():
        if cell not in last.lumped:
            source = _nearest_valve(last, routes, cell) or cell
            number = of_valves.get(source) or of_valves.setdefault(source, next(numbers))
        members.setdefault(number, []).append(cell)
    by_layer, zones = len({cell[:2] for cell in last.numbers}) == 1, []
    for number, given in sorted(members.items()):
        if not (cells := list(filter(activity.may_be, given))):
            continue
        valves = _own_valves(history, routes, cells)
        stages = (_stage(setting, one, number, cells, valves) for one in history)
        zones.append(Zone(well, number, by_layer, any(map(activity.is_sure, cells)), tuple(stages)))
    return zones


def obstacles(setting: Setting, ties: Ties, well: str) -> Iterator[str]:
    if setting.study.added("trajectory", setting.keys[well]):
        yield f"{well} has a `trajectory`, and another path has other zones than the deck's."
    start, end = setting.horizon.start, setting.horizon.dates[-1]
    later = {id(one) for time, one in setting.schedule.keywords("WELPI") if start <= time < end}
    for tie in ties.named(well, *BEYOND_US, *_SETTING_CONNECTIONS):
        where = f"({tie.keyword.name}, {tie.keyword.place})"
        is_of_well = tie.keyword.name == "WELOPEN" and opens_whole_well(tie.record)
        if tie.keyword.name in BEYOND_US:
            yield f"{well} is in a local grid or given by its trajectory {where}."
        elif tie.in_action and not is_of_well:
            yield f"an action sets the connections of {well}, and would undo the plan's {where}."
        elif id(tie.keyword) in later:
            yield f"the deck sets the productivity of {well}, which would undo the plan's {where}."


def _nearest_valve(now: Connections, routes: Mapping[Cell, list[int]], cell: Cell) -> int:
    """0 if there is none, or if every connection of the well flows through it."""
    valve = next((segment for segment in routes.get(cell, ()) if segment in now.valves), 0)
    return valve if any(valve not in route for route in routes.values()) else 0


def _own_valves(
    history: list[Connections], routes: Mapping[Cell, list[int]], cells: list[Cell]
) -> list[int]:
    """The segments of the valves that all of a zone's flow passes, and no other flow does."""
    dates = [one for one in history if not one.numbers.keys().isdisjoint(cells)]
    valves = {next((s for s in routes.get(cell, ()) if s in dates[0].valves), 0) for cell in cells}
    others = (route for cell, route in routes.items() if cell not in cells)
    if 0 in valves or any(not valves.isdisjoint(route) for route in others):
        return []
    has_areas = all(numeric(one.valves[at], VALVE_AREA) for one in dates for at in valves)
    return sorted(valves) if has_areas else []


def _stage(
    setting: Setting, now: Connections, number: int, cells: list[Cell], valves: list[int]
) -> Stage:
    own = tuple(cell for cell in cells if cell in now.numbers)
    numbered = {cell for cell in now.numbers if now.numbers[cell] == number} - now.dropped
    return Stage(
        second=setting.horizon.second_of(max(now.time, setting.horizon.start)),
        cells=own,
        is_lump=numbered == set(own) and numbered <= now.lumped,
        open=tuple(cell for cell in own if cell in now.open),
        completed=tuple(cell for cell in own if cell in now.completed),
        restated=tuple(cell for cell in own if cell in now.restated),
        valves=tuple(now.valves[at] for at in valves if own),
        restates_valves=not now.restated_valves.isdisjoint(valves),
    )
