"""A deck's active cells in map coordinates, with their rock. OPM's parser reads them."""

import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import resfo

from pipeline.deck.keywords import FILE_KEYWORDS, compose
from pipeline.deck.source import INCLUDE_FOLDER, Deck
from pipeline.deck.tied_records import Cell
from pipeline.deck.units import units_of
from pipeline.errors import InputError
from pipeline.files import digest
from pipeline.plan.values import Floats, Integers

FOOT = 0.3048
_METRES = {"METRES": 1.0, "FEET": FOOT, "CM": 0.01}
_MILLIDARCY = 9.869232667160128e-16
_BARREL = 0.158987294928
_LEAST_PORE_VOLUME = 1e-6
"""Flow's MINPV, where the deck has none."""
_SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION")
_CELL_NUMBERS = "FIPZZZ"
"""A region for each cell, since the parser does not say which cells its arrays are of."""
_UNSUITED = ("RADIAL", "SPIDER", "DUALPORO", "DUALPERM")
_LENIENT = ("PARSE_RANDOM_SLASH", "PARSE_MISSING_DIMS_KEYWORD", "PARSE_UNKNOWN_KEYWORD")


@dataclass(frozen=True, eq=False)
class Rock:
    """Lengths are in the deck's unit. Arrays have a row for each active cell."""

    shape: tuple[int, int, int]
    """NZ, NY and NX."""
    places: Integers
    """Where each is among all the grid's cells."""
    corners: Floats
    """By K, J and I side: x, y and depth."""
    permeabilities: Floats
    """Along I, J and K, in mD."""
    net_to_gross: Floats
    is_in_feet: bool

    @property
    def unit(self) -> str:
        return "ft" if self.is_in_feet else "m"

    @cached_property
    def centres(self) -> Floats:
        return np.asarray(self.corners.mean(axis=(1, 2, 3)))

    @cached_property
    def boxes(self) -> tuple[Floats, Floats]:
        """The lowest and the highest of each coordinate, with a row for each coordinate."""
        points = self.corners.reshape(-1, 8, 3)
        return points.min(axis=1).T.copy(), points.max(axis=1).T.copy()

    @cached_property
    def rows(self) -> Integers:
        """By K, J and I from 0: each cell's row, or -1 if it is inactive."""
        rows = np.full(np.prod(self.shape), -1)
        rows[self.places] = np.arange(len(self.places))
        return rows.reshape(self.shape)

    def active(self, cells: list[Cell]) -> Integers:
        """The rows of those of `cells` that are in the grid and active, in their order."""
        nz, ny, nx = self.shape
        inside = [(i, j, k) for i, j, k in cells if 0 < i <= nx and 0 < j <= ny and 0 < k <= nz]
        found = np.array([self.rows[k - 1, j - 1, i - 1] for i, j, k in inside], dtype=np.int64)
        return found[found >= 0]

    def cells(self, rows: Integers) -> list[Cell]:
        k, j, i = (np.array(np.unravel_index(self.places[rows], self.shape)) + 1).tolist()
        return list(zip(i, j, k, strict=True))


class Rocks:
    """Each realisation's, read once."""

    def __init__(self) -> None:
        self._by_text: dict[str, Rock] = {}

    def of(self, deck: Deck) -> Rock:
        key = digest(
            *(one.text for name in ("GRID", "EDIT") for one in deck.sections.get(name, []))
        )
        if key not in self._by_text:
            self._by_text[key] = read_rock(deck)
        return self._by_text[key]


def read_rock(deck: Deck) -> Rock:
    """Raises InputError."""
    from opm.io.ecl_state import EclipseState
    from opm.io.parser import ParseContext, Parser, action

    for name in filter(deck.has, _UNSUITED):
        raise InputError(f"{deck.path}: wells cannot be moved in a grid with {name}.")
    with tempfile.TemporaryDirectory() as folder:
        try:
            context = ParseContext([(name, action.ignore) for name in _LENIENT])
            parsed = Parser().parse(str(_written(deck, Path(folder))), context)
            if "CARFIN" in parsed:
                raise ValueError("it has local grids (CARFIN)")
            return _rock(deck, parsed, EclipseState(parsed), Path(folder))
        except (RuntimeError, ValueError, LookupError) as error:
            said = str(error)
            for name, file in deck.attached.items():
                said = said.replace(f"{folder}/{INCLUDE_FOLDER}/{name}", str(file.path))
            raise InputError(f"{deck.path}: wells cannot be moved in this grid: {said}") from None


def _written(deck: Deck, folder: Path) -> Path:
    numbers = compose(_CELL_NUMBERS, [list(map(str, range(1, deck.cell_count + 1)))])
    regions = [*(deck.sections.get("REGIONS") or [compose("REGIONS")]), compose("ENDBOX"), numbers]
    sections = deck.sections | {"REGIONS": regions}
    keywords = [
        one for name in _SECTIONS for one in sections.get(name, []) if one.name != "RESTART"
    ]
    keywords.insert(1, compose(units_of(deck).name))
    (folder / INCLUDE_FOLDER).mkdir()
    for name in (one.file_and_rest()[0] for one in keywords if one.name in FILE_KEYWORDS):
        (folder / name).write_bytes(deck.attached[Path(name).name].content())
    text = "".join(one.text for one in keywords)
    (path := folder / "GRID.DATA").write_text(text, "utf-8", "surrogateescape")
    return path


def _rock(deck: Deck, parsed: Any, state: Any, folder: Path) -> Rock:
    grid, properties = state.grid(), state.field_props()
    shape, is_in_feet = (grid.nz, grid.ny, grid.nx), units_of(deck).name == "FIELD"
    metres = FOOT if is_in_feet else 1.0
    places = np.array(properties.get_int_array(_CELL_NUMBERS), dtype=np.int64) - 1
    arrays = _geometry(deck, parsed, folder)
    unit, *relative_to = arrays.get("GRIDUNIT", [""])
    scale = _METRES.get(unit, metres) / metres
    if "ZCORN" in arrays:
        corners = scale * _corner_points(arrays["COORD"], arrays["ZCORN"], shape, places)
    else:
        corners = _boxes(arrays, grid, scale, metres)[places]
    if "MAPAXES" in arrays and "MAP" not in relative_to:
        scale = _METRES[arrays["MAPUNITS"][0]] / metres if "MAPUNITS" in arrays else 1
        corners[..., :2] = _on_map(corners[..., :2], scale * arrays["MAPAXES"])
    least = _least_pore_volume(parsed) * (_BARREL if is_in_feet else 1)
    kept = np.array(properties.get_double_array("PORV")) >= least
    permeabilities = [properties.get_double_array(f"PERM{axis}") for axis in "XYZ"]
    net = properties.get_double_array("NTG") if "NTG" in properties else np.ones(len(places))
    return Rock(
        shape,
        places[kept],
        corners[kept],
        np.transpose(permeabilities)[kept] / _MILLIDARCY,
        np.array(net)[kept],
        is_in_feet,
    )


def _least_pore_volume(parsed: Any) -> float:
    given = [parsed[name][0][0].get_raw(0) for name in ("MINPV", "MINPORV") if name in parsed]
    return float(given[-1]) if given else _LEAST_PORE_VOLUME


def _geometry(deck: Deck, parsed: Any, folder: Path) -> dict[str, Any]:
    """The arrays that shape the grid, from a file of its own or from the deck."""
    arrays: dict[str, Any] = {}
    if file := deck.find("GRID", "GDFILE"):
        for name, array in resfo.read(folder / file.file_and_rest()[0]):
            if name.strip() in ("COORD", "ZCORN", "MAPAXES"):
                arrays.setdefault(name.strip(), np.asarray(array, dtype=np.float64))
            elif name.strip() in ("GRIDUNIT", "MAPUNITS"):
                arrays.setdefault(name.strip(), np.char.strip(np.asarray(array, str)).tolist())
    for name in ("COORD", "ZCORN", "DX", "DY", "DXV", "DYV"):
        if name in parsed:
            arrays[name] = np.array(parsed[name].get_raw_array(), dtype=np.float64)
    if "MAPAXES" in parsed:
        arrays["MAPAXES"] = np.array(parsed["MAPAXES"][0][0].get_raw_data_list())
    for name in ("GRIDUNIT", "MAPUNITS"):
        if name in parsed:
            arrays[name] = re.findall(r"[A-Z]+", str(parsed[name]).upper())[1:] or ["METRES"]
    return arrays


def _corner_points(
    coord: Floats, zcorn: Floats, shape: tuple[int, int, int], places: Integers
) -> Floats:
    nz, ny, nx = shape
    k, j, i = np.unravel_index(places, shape)
    depths = zcorn.reshape(nz, 2, ny, 2, nx, 2)[k, :, j, :, i, :]
    sides = np.arange(2)
    pillars = coord[: 6 * (ny + 1) * (nx + 1)].reshape(ny + 1, nx + 1, 2, 3)
    own = pillars[j[:, None, None] + sides[:, None], i[:, None, None] + sides][:, None]
    tops, spans = own[..., 0, :], own[..., 1, :] - own[..., 0, :]
    along = (depths - tops[..., 2]) / np.where(spans[..., 2] == 0, np.inf, spans[..., 2])
    corners = tops + along[..., None] * spans
    corners[..., 2] = depths
    return np.asarray(corners)


def _boxes(arrays: dict[str, Any], grid: Any, scale: float, metres: float) -> Floats:
    """The corners of all a Cartesian grid's cells. `scale` is from the grid's unit to the deck's,
    and that has so many `metres`."""
    nz, ny, nx = shape = grid.nz, grid.ny, grid.nx

    def widths(name: str, along: Callable[[Floats], Floats]) -> Floats:
        if name not in arrays:
            return np.broadcast_to(along(arrays[f"{name}V"]), shape)
        layers = arrays[name].reshape(-1, ny, nx)  # Layers that are left out repeat the last.
        return np.asarray(layers[np.minimum(np.arange(nz), len(layers) - 1)])

    dx, dy = scale * widths("DX", lambda row: row), scale * widths("DY", lambda row: row[:, None])
    dz = np.reshape(grid.getCellVolume(), shape) / metres**3 / (dx * dy)
    depths = np.reshape(grid.getCellDepth(), shape) / metres
    centres = np.stack([dx.cumsum(axis=2) - dx / 2, dy.cumsum(axis=1) - dy / 2, depths], axis=-1)
    sides = np.moveaxis(np.mgrid[:2, :2, :2][::-1], 0, -1) - 0.5
    sizes = np.stack([dx, dy, dz], axis=-1).reshape(-1, 1, 1, 1, 3)
    return np.asarray(centres.reshape(-1, 1, 1, 1, 3) + sides * sizes)


def _on_map(points: Floats, map_axes: Floats) -> Floats:
    """MAPAXES has a point on the grid's y axis, its origin, and a point on its x axis."""
    on_y, origin, on_x = map_axes.reshape(3, 2)
    axes = np.array([on_x - origin, on_y - origin])
    return np.asarray(origin + points @ (axes / np.linalg.norm(axes, axis=1, keepdims=True)))
