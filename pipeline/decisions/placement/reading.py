"""Checking a study's wells that move against its decks, and finding a layout to start from."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from pipeline.decisions.placement.keys import Location, PlacementLimits, Trajectory
from pipeline.decisions.placement.layouts import Bore, Layouts, Member
from pipeline.decisions.placement.movable import Movable, Straight, Vertical, rounded
from pipeline.decisions.setting import Setting
from pipeline.deck.source import Deck
from pipeline.deck.tied_records import Ties
from pipeline.errors import InputError, UnreadableRealizationError
from pipeline.placement.rewriting import has_own_factors, has_productivity_index, obstacle
from pipeline.placement.rock import Rock, Rocks
from pipeline.plan.values import Floats
from pipeline.study.load import Study

_DRAWS = 300
"""Of a well's place, where its own start breaks a limit."""


def read_layouts(setting: Setting, rocks: Rocks) -> Layouts | None:
    """None if no well moves."""
    study = setting.study
    tables = {name: key for name, key in setting.keys.items() if _keys_of(study, key)}
    if not tables:
        if study.added("placement"):
            raise study.error(("placement",), "no well has a `location` or a `trajectory`.")
        return None
    for name, key in tables.items():
        _require_movable(setting, name, key)
    members = {}
    for name, deck in setting.decks.items():
        try:
            members[name] = _member(setting, deck, rocks.of(deck), tables)
        except InputError as error:
            raise UnreadableRealizationError(str(error), name) from None
    for name, member in members.items():
        for well in (
            well for well, cells in member.cells.items() if not len(member.rock.active(list(cells)))
        ):
            where = f" of realisation {name}" if len(members) > 1 else ""
            path = ("wells", tables[well], *_keys_of(study, tables[well]))
            raise study.error(path, f"the deck{where} completes {well} in no active cell.")
    first = next(iter(members.values()))
    rock, wells = (
        first.rock,
        tuple(_well(setting, name, key, first) for name, key in tables.items()),
    )
    limits = study.added("placement") or PlacementLimits()
    if limits.kickoff_depth >= (deepest := rock.boxes[1][2].max()):
        cause = f"is below the whole grid, which ends at {deepest:,.0f}."
        raise study.error(("placement", "kickoff_depth"), cause)
    return Layouts(wells, limits, members)


def _member(setting: Setting, deck: Deck, rock: Rock, moving: Collection[str]) -> Member:
    ties, stored, fixed = Ties.of(deck), deck.restart.wells if deck.restart else {}, []
    for name in (name for name in setting.deck_wells if name not in moving):
        cells = [*(stored[name].connections if name in stored else ()), *ties.connections(name)]
        rows = rock.active(cells)
        # From the toe of one lateral to the heel of the next there is no well.
        jumps = (
            np.abs(np.diff(np.reshape(rock.cells(rows), (-1, 3))[:, :2], axis=0)).max(axis=1) > 1
        )
        stretches = np.split(rows, np.flatnonzero(jumps) + 1)
        fixed += [
            Bore(name, rock.centres[np.append(one, one[-1])]) for one in stretches if len(one)
        ]
    return Member(rock, {name: tuple(ties.connections(name)) for name in moving}, fixed)


def first_layout(study: Study, layouts: Layouts) -> Floats:
    """The study's start, with other places for the wells that break a limit there."""
    wanted = np.concatenate([np.clip(one.wanted, one.low, one.high) for one in layouts.wells])
    layout, safe, generator = wanted, wanted.copy(), np.random.default_rng(0)
    draws = 0
    while isinstance(found := layouts.nearest(layout, safe), Movable):
        # A vertical well has tried every column.
        if isinstance(found, Vertical) or (draws := draws + 1) > _DRAWS:
            raise _no_place(study, layouts, found, safe)
        own = next(values for well, values in layouts.each(safe) if well is found)
        own[:] = np.clip(_drawn(layouts.rock, found, generator), found.low, found.high)
        layout = np.where(safe == wanted, wanted, safe)
    return found


def layout_warnings(
    setting: Setting, layouts: Layouts, start: Floats, flowing: Collection[str]
) -> Iterator[str]:
    ties = Ties.of(next(iter(setting.schedules)).deck)
    if moved := [w.name for w, own in layouts.each(start) if tuple(own.tolist()) != w.wanted]:
        wanted = np.concatenate([well.wanted for well in layouts.wells])
        reason = layouts.breach(wanted) or "a well is outside its bounds"
        yield f"The initial plan moves {', '.join(moved)}, since {reason}."
    if idle := [well.name for well in layouts.wells if well.name not in flowing]:
        yield (
            f"The deck keeps {', '.join(idle)} shut throughout the horizon, so a move earns nothing"
            ' unless an action opens it. To run it, give it a `mode` and `available = "always"`.'
        )
    drilling = {name: setting.study.file.wells[key].drilling for name, key in setting.keys.items()}
    optional = [name for name, one in drilling.items() if one and one.optional]
    if optional and layouts.limits.min_spacing:
        yield (
            f"`min_spacing` keeps other wells away from {', '.join(optional)} even in a plan that"
            " does not drill it."
        )
    if scaled := [well.name for well in layouts.wells if has_productivity_index(ties, well.name)]:
        yield (
            f"WELPI gives {', '.join(scaled)} the same productivity wherever it is, so its length "
            "and the rock at it will count for little."
        )
    if own := [well.name for well in layouts.wells if has_own_factors(ties, well.name)]:
        yield (
            f"The deck gives the connection factors of {', '.join(own)}, and a moved well gets "
            "Peaceman's. If the deck's were tuned to data, some of the gain may come from that."
        )


def _keys_of(study: Study, table: str) -> dict[str, Any]:
    given = {kind.KEY: study.added(kind.KEY, table) for kind in (Vertical, Straight)}
    return {key: value for key, value in given.items() if value}


def _require_movable(setting: Setting, name: str, table: str) -> None:
    study, start = setting.study, setting.horizon.start
    (key, *others) = _keys_of(study, table)
    if others:
        raise study.error(("wells", table, others[0]), f"give either this or `{key}`.")
    for schedule in setting.schedules:
        path, within = ("wells", table, key), setting.within(schedule)
        restart, well = schedule.deck.restart, schedule.wells[name]
        if restart and name in restart.wells:
            raise study.error(path, f"{within}{name} is in the restart file, so it cannot move.")
        ran = (
            one.time for one in well.changes if one.time < start and well.control_at(one.time).flows
        )
        if time := next(ran, None):
            cause = f"{within}{name} flows from {time:%Y-%m-%d}, in the history, so it cannot move."
            raise study.error(path, cause)
        ties = Ties.of(schedule.deck)
        if not (own := ties.connections(name)):
            raise study.error(path, f"{within}the deck has no COMPDAT for {name}.")
        for twin in (other for other in ties.by_well if other != name):
            if own.keys() == ties.connections(twin).keys():
                cause = (
                    f"{within}{name} shares all its cells with {twin}, which would not follow it."
                )
                raise study.error(path, cause)
        if found := obstacle(ties, name, key == Vertical.KEY):
            keyword, cause = found
            where = f"{keyword.name} ({keyword.place})"
            raise study.error(path, f"{within}{name} cannot move because of {where}: {cause}.")


def _well(setting: Setting, name: str, table: str, member: Member) -> Movable:
    study, rock, cells = setting.study, member.rock, member.cells[name]
    (given,), rows = _keys_of(study, table).values(), rock.active(list(cells))
    completed = next(iter(setting.schedules)).wells[name].completed or setting.horizon.start
    second = max(setting.horizon.second_of(completed), 0)
    if isinstance(given, Location):
        low, high = zip(*_columns(study, table, given, rock), strict=True)
        column = tuple(map(float, cells[0][:2]))
        return Vertical(name, table, low, high, column, column, cells, second)
    low, high = zip(*_spans(study, table, given, rock), strict=True)
    own = wanted = tuple(rounded(_ends_of(rock.corners[rows])).tolist())
    if given.initial:
        points = np.array([[value for _, value in point] for _, point in given.initial])
        wanted = tuple(np.clip(rounded(points), low, high).tolist())
    return Straight(name, table, low, high, own, wanted, cells, second)


def _ends_of(corners: Floats) -> Floats:
    """From the first cell to the last. In one column, that is from its top face to its bottom."""
    centres = corners.mean(axis=(1, 2, 3))
    along = centres[-1] - centres[0] if len(corners) > 1 else np.array([0, 0, 1.0])
    along /= np.linalg.norm(along)
    ends = []
    for own, centre, side in ((corners[0], centres[0], -1), (corners[-1], centres[-1], 1)):
        halves = np.ptp(own.reshape(8, 3), axis=0) / 2
        ends.append(centre + side * along / np.max(np.abs(along) / halves))
    return np.array(ends)


def _columns(study: Study, table: str, given: Location, rock: Rock) -> list[tuple[float, float]]:
    for (axis, (_, high)), size in zip(given, rock.shape[::-1], strict=False):
        if high > size:
            cause = f"goes up to {high}, but the grid has {size} cells along {axis.upper()}."
            raise study.error(("wells", table, "location", axis), cause)
    return [(float(low), float(high)) for _, (low, high) in given]


def _spans(study: Study, table: str, given: Trajectory, rock: Rock) -> list[tuple[float, float]]:
    spans, (least, most) = [], rock.boxes
    for end in ("heel", "toe"):
        box, path = getattr(given, end), ("wells", table, "trajectory", end)
        meets = np.ones(len(rock.places), dtype=bool)
        for at, (axis, (low, high)) in enumerate(box):
            within = (least[at] <= high) & (most[at] >= low)
            # A well may begin above the reservoir, or end below it.
            is_clear = axis == "depth" and (high < least[at].min()) == (end == "heel")
            if not (within.any() or is_clear):
                extent = f"{least[at].min():,.0f} to {most[at].max():,.0f}"
                raise study.error((*path, axis), f"is outside the grid, which spans {extent}.")
            meets &= within | (axis == "depth")
            spans.append((low, high))
        if not meets.any():
            raise study.error(path, "this box has no active cell.")
    return spans


def _drawn(rock: Rock, well: Movable, generator: np.random.Generator) -> Floats:
    """Near an active cell, and of any length: most of a large box is far from any limit's reach."""
    low, high = np.reshape([well.low, well.high], (2, 2, 3))
    centre = rock.centres[generator.integers(len(rock.centres))]
    heel = np.clip(centre, low[0], high[0])
    toward = generator.uniform(low[1], high[1]) - heel
    return rounded([heel, heel + toward * generator.random() ** np.array([3, 3, 1])])


def _no_place(study: Study, layouts: Layouts, well: Movable, last: Floats) -> InputError:
    """Under the limit that stops a place which is otherwise good, if there is one."""
    values = next(own for one, own in layouts.each(last) if one is well)
    starts = dict.fromkeys([well.wanted, tuple(values.tolist())])
    options = (one for own in map(np.array, starts) for one in well.nearest(own, own, np.inf))
    found = [layouts.checked(well, one, []) for one in options]
    if len(faults := [one for one in found if not isinstance(one, Bore)]) < len(found):
        cause = f"{well.name} finds no place so far from the other wells that move."
        return study.error(("placement", "min_spacing"), cause)
    key, example = max(faults, key=lambda fault: bool(fault[0]))
    cause = f"no place was found for {well.name}. In one that was tried, {example}."
    return study.error(("placement", key) if key else ("wells", well.table, well.KEY), cause)
