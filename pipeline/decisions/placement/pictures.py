"""A map and sections of the oil in place, with the deck's wells and a plan's."""

import numpy as np

from pipeline.decisions.placement.layouts import Layouts
from pipeline.decisions.shown import listed
from pipeline.flow.cells import Cells
from pipeline.placement.crossings import crossings
from pipeline.placement.rock import Rock
from pipeline.plan.values import Floats
from pipeline.results.report import OilMap, OilSection, WellLine

_MOST_SECTIONS = 12
_COLUMNS, _ROWS = 48, 40
"""Of a section."""
_MARGIN_CELLS = 3


def oil_map(layouts: Layouts, best: Floats, cells: Cells, injectors: set[str]) -> OilMap:
    rock, saturations = layouts.rock, _oil_saturations(layouts.rock, cells)
    own = cells.at(rock.places)
    columns, firsts, of_cell = np.unique(
        rock.places % (rock.shape[1] * rock.shape[2]), return_index=True, return_inverse=True
    )
    areas = cells.sizes[1, own] * cells.sizes[2, own]
    volume = 5.614583 if rock.is_in_feet else 1  # Cubic feet in a barrel.
    thicknesses = np.nan_to_num(saturations) * volume * cells.pore_volumes[own] / areas
    outlines = rock.corners[firsts, 0].reshape(len(columns), 4, 3)[:, [0, 1, 3, 2], :2]
    lines = [
        WellLine(name=bore.well, injects=bore.well in injectors, old=bore.points.round(1).tolist())
        for bore in layouts.first.fixed
    ]
    sections: list[OilSection] = []
    for well, values in layouts.drilled(best):
        old = rock.centres[rock.active(list(well.cells))]
        new = well.ends(rock, values) if well.is_moved(values) else None
        line = WellLine(
            name=well.name,
            injects=well.name in injectors,
            old=old.round(1).tolist(),
            new=None if new is None else new.round(1).tolist(),
        )
        lines.append(line)
        if new is not None and len(sections) < _MOST_SECTIONS:
            sections.append(_section(rock, saturations, well.name, old, new))
    return OilMap(
        unit=rock.unit,
        outlines=outlines.round(1).tolist(),
        thicknesses=np.bincount(of_cell, thicknesses).round(3).tolist(),
        wells=lines,
        sections=sections,
    )


def _oil_saturations(rock: Rock, cells: Cells) -> Floats:
    """NaN in a cell that Flow has made inactive."""
    own = cells.at(rock.places)
    return np.where(own < 0, np.nan, np.clip(1 - cells.water - cells.gas, 0, 1)[own])


def _section(rock: Rock, saturations: Floats, name: str, old: Floats, new: Floats) -> OilSection:
    """Along the new well, or from the old one to the new if that is near vertical."""
    width = float(np.median(np.ptp(rock.corners.reshape(-1, 8, 3)[..., :2], axis=1)))
    origin, options = new[0, :2], (new[1, :2] - new[0, :2], new[0, :2] - old[0, :2], np.ones(2))
    along = next(one for one in options if np.linalg.norm(one) > width / 2 or one is options[-1])
    along = along / np.linalg.norm(along)
    old, new = (np.column_stack([(one[:, :2] - origin) @ along, one[:, 2]]) for one in (old, new))
    reach = np.append(old[:, 0], new[:, 0])
    span = reach.min() - _MARGIN_CELLS * width, reach.max() + _MARGIN_CELLS * width
    top, bottom = rock.boxes[0][2].min(), rock.boxes[1][2].max()
    stations = origin + _middles(*span, _COLUMNS)[:, None] * along
    found = [crossings(rock, np.append(at, top), np.append(at, bottom)) for at in stations]
    met = np.concatenate([new[:, 1], *(top + np.append(one.starts, one.ends) for one in found)])
    depths, values = _middles(met.min(), met.max(), _ROWS) - top, np.full((_ROWS, _COLUMNS), np.nan)
    for column, one in enumerate(found):
        for row, start, end in zip(one.rows, one.starts, one.ends, strict=True):
            values[(depths >= start) & (depths < end), column] = saturations[row]
    return OilSection(
        well=name,
        azimuth=float(np.degrees(np.arctan2(*along)) % 360),
        extent=(*span, met.max(), met.min()),
        saturations=list(map(listed, values.round(3))),
        old=old.round(1).tolist(),
        new=new.round(1).tolist(),
    )


def _middles(first: float, last: float, count: int) -> Floats:
    return np.linspace(first, last, 2 * count + 1)[1::2]
