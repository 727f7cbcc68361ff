"""Paths and connections, against OPM's parser and resfo-utilities."""

import numpy as np
import pytest
import resfo
from hypothesis import given, settings
from hypothesis import strategies as st
from opm.io.ecl_state import EclipseState
from opm.io.parser import Parser
from opm.io.schedule import Schedule
from resfo_utilities import CornerpointGrid, MapAxes
from scipy.optimize import minimize
from support import public_deck

from pipeline.deck.source import read_deck
from pipeline.placement.crossings import connection_factors, crossings
from pipeline.placement.rock import read_rock
from pipeline.placement.well_path import Rig, distance_between, measured_depths

NX, NY, NZ = 8, 7, 4
COUNT = NX * NY * NZ
DROGON = "drogon/realization-0/iter-0/eclipse"
SEEDED = settings(derandomize=True, max_examples=40, deadline=None)


def array(name, values):
    return "\n".join([name, *(f"{value:.8g}" for value in np.ravel(values)), "/\n"])


def corner_points(south=False):
    """Sloping pillars and layers, and a fault."""
    x, y = np.meshgrid(50.0 * np.arange(NX + 1), 40.0 * np.arange(NY + 1))
    y = y.max() - y if south else y
    coord = np.stack([x, y, 0 * x + 1900, x + 4, y, 0 * x + 2100], axis=-1)
    k, j, i = (np.repeat(np.arange(size + 1), 2)[1:-1] for size in (NZ, NY, NX))
    throw = 7 * (np.arange(2 * NX) >= NX)
    depths = 2000 + 6 * k[:, None, None] + y[j, 0][:, None] / 80 + 0.8 * i + throw
    return array("COORD", coord) + array("ZCORN", depths)


CARTESIAN = f"DX\n{COUNT}*50 /\nDY\n{COUNT}*40 /\nDZ\n{COUNT}*6 /\nTOPS\n{NX * NY}*2000 /\n"


def write_deck(folder, grid, units="METRIC", schedule=""):
    generator = np.random.default_rng(0)
    rock = [array(f"PERM{axis}", generator.uniform(20, 400, COUNT)) for axis in "XYZ"]
    rock.append(array("NTG", generator.uniform(0.5, 1, COUNT)))
    (path := folder / "GRID.DATA").write_text(
        f"RUNSPEC\nDIMENS\n{NX} {NY} {NZ} /\nOIL\nWATER\n{units}\nWELLDIMS\n1 50 1 1 /\n"
        f"GRID\n{grid}{''.join(rock)}PORO\n{COUNT}*0.2 /\nPROPS\nSOLUTION\nSCHEDULE\n{schedule}"
    )
    return path


def connections_by_opm(folder, grid, units, heel, toe):
    length = np.linalg.norm(toe - heel)
    rows = (f"W 1 {x} {y} {z} {md} /" for (x, y, z), md in ((heel, 0), (toe, length)))
    schedule = (
        "WELSPECS\nW G 1 1 1* OIL /\n/\nWELTRAJ\n" + "\n".join(rows) + "\n/\n"
        f"COMPTRAJ\nW 1 0 {length} 2* OPEN 2* 0.25 1* 1.5 /\n/\nTSTEP\n1 /\n"
    )
    deck = Parser().parse(str(write_deck(folder, grid, units, schedule)))
    well = Schedule(deck, EclipseState(deck)).get_well("W", 0)
    metres, darcy = (0.3048 if units == "FIELD" else 1), 9.869232667e-16
    factor = 0.158987295 / 6894.757293 if units == "FIELD" else 1e-5
    return {
        (one.i + 1, one.j + 1, one.k + 1): (one.cf * 86400e3 / factor, one.kh / darcy / metres)
        for one in well.connections()
    }


@pytest.mark.parametrize("units", ["METRIC", "FIELD"])
@pytest.mark.parametrize("grid", [CARTESIAN, corner_points()], ids=["cartesian", "corner points"])
@pytest.mark.parametrize(
    "ends",
    [
        [[31, 22, 2004.3], [352, 241, 2022.7]],
        [[333, 97, 2015.1], [48, 103, 2015.2]],
        [[117, 133, 1995], [121, 135, 2040]],
    ],
    ids=["deviated", "horizontal", "vertical"],
)
def test_connection_factors_agree_with_opms(tmp_path, grid, units, ends):
    heel, toe = np.array(ends, dtype=float)
    expected = connections_by_opm(tmp_path, grid, units, heel, toe)
    rock = read_rock(read_deck(write_deck(tmp_path, grid, units)))
    found = crossings(rock, heel, toe)
    each = np.ones(len(found.rows))
    values = np.transpose(connection_factors(rock, found, 0.25 * each, 1.5 * each))
    assert sorted(rock.cells(found.rows)) == sorted(expected)
    for cell, own in zip(rock.cells(found.rows), values, strict=True):
        assert tuple(own) == pytest.approx(expected[cell], rel=0.01)


def test_a_grid_whose_j_runs_south_has_the_mirrored_cells(tmp_path):
    heel, toe = np.array([[31, 22, 2004.3], [352, 241, 2022.7]])
    north, south = (
        read_rock(read_deck(write_deck(tmp_path, corner_points(way)))) for way in (False, True)
    )
    usual, mirrored = (rock.cells(crossings(rock, heel, toe).rows) for rock in (north, south))
    assert len(usual) > 10
    assert mirrored == [(i, NY + 1 - j, k) for i, j, k in usual]


def test_map_axes_turn_the_grid(tmp_path):
    axes = "MAPAXES\n 4900 7000 5000 7000 5000 7100 /\n"
    rock = read_rock(read_deck(write_deck(tmp_path, axes + CARTESIAN)))
    found = crossings(rock, np.array([4940, 7125, 1990.0]), np.array([4940, 7125, 2010.0]))
    assert rock.cells(found.rows) == [(3, 2, 1), (3, 2, 2)]


def test_a_grid_in_feet_is_in_the_decks_metres(tmp_path):
    rock = read_rock(read_deck(write_deck(tmp_path, "GRIDUNIT\n FEET /\n" + CARTESIAN)))
    assert rock.centres[0] == pytest.approx(0.3048 * np.array([25, 20, 2003]))


def test_a_path_along_an_edge_is_in_one_column_and_passes_over_small_cells(tmp_path):
    small = "EQUALS\nMULTPV 1e-4 1 8 1 7 2 2 /\n/\nMINPV\n10 /\n"
    rock = read_rock(read_deck(write_deck(tmp_path, CARTESIAN + small)))
    found = crossings(rock, np.array([100, 80, 2000.0]), np.array([100, 80, 2024.0]))
    assert [k for *_, k in rock.cells(found.rows)] == [1, 3, 4]
    assert found.lengths[:, 2] == pytest.approx([6, 6, 6], rel=1e-5)


@pytest.mark.long
def test_the_cells_on_drogon_are_those_of_resfo_utilities():
    home = public_deck(DROGON)
    arrays = {name.strip(): one for name, one in resfo.read(home / "include/grid/drogon.grid")}
    rock = read_rock(read_deck(home / "model/FORECAST-0.DATA"))
    nz, ny, nx = rock.shape
    depths = arrays["ZCORN"].reshape(nz, 2, ny, 2, nx, 2).transpose(4, 2, 0, 1, 3, 5)
    pillars = arrays["COORD"].reshape(ny + 1, nx + 1, 2, 3).swapaxes(0, 1)
    theirs = CornerpointGrid(
        np.ascontiguousarray(pillars, np.float32),
        np.ascontiguousarray(depths.reshape(nx, ny, nz, 8), np.float32),
        MapAxes(*map(tuple, arrays["MAPAXES"].reshape(3, 2).tolist())),
    )
    everests = [
        [[462191, 5934104, 1597.8], [462514, 5934070, 1637.3]],
        [[463743, 5931578, 1629.0], [464353, 5932734, 1657.0]],
        [[461553, 5935779, 1689.1], [461527, 5935588, 1719.4]],
    ]
    for heel, toe in np.array(everests):
        found, length = crossings(rock, heel, toe), np.linalg.norm(toe - heel)
        # Their coordinates have 32 bits, which is half a metre here.
        is_long = found.ends - found.starts > 5
        middles = (found.starts + found.ends)[is_long, None] / 2 / length
        cells = theirs.find_cell_containing_point(heel + middles * (toe - heel))
        assert is_long.sum() > 8
        assert [tuple(np.add(cell, 1)) for cell in cells] == rock.cells(found.rows[is_long])
        samples = theirs.find_cell_containing_point(np.linspace(heel, toe, 40)[1:-1])
        met = rock.active([tuple(np.add(cell, 1).tolist()) for cell in samples if cell])
        assert set(met) <= set(found.rows)


points = st.tuples(*[st.integers(-900, 900)] * 2, st.integers(1500, 1700)).map(np.array)


@SEEDED
@given(points, points, st.sampled_from([None, (0.0, 0.0), (2500.0, -800.0)]))
def test_a_path_reaches_the_heel_within_its_dogleg(heel, toe, platform):
    radius = 30 / np.radians(4)
    if (heel == toe).all() or (
        path := Rig(platform, 200, radius).path(1.0 * heel, 1.0 * toe)
    ) is None:
        return
    assert path[0, 2] == 0
    assert platform is None or tuple(path[0, :2]) == platform
    assert path[-2:] == pytest.approx(np.array([heel, toe]), abs=1e-3)
    lengths = np.diff(measured_depths(path))
    directions = np.diff(path, axis=0) / lengths[:, None]
    turns = np.degrees(np.arccos(np.clip((directions[1:] * directions[:-1]).sum(axis=1), -1, 1)))
    assert (turns <= 4.001 / 30 * (lengths[1:] + lengths[:-1]) / 2).all()


def test_a_horizontal_well_needs_the_depth_of_its_radius():
    heel, toe = np.array([[0, 0, 600.0], [100, 0, 600]])
    path = Rig(None, 100, 500).path(heel, toe)
    assert measured_depths(path)[-1] == pytest.approx(100 + 250 * np.pi + 100, rel=1e-4)
    assert Rig(None, 101, 500).path(heel, toe) is None


@SEEDED
@given(points, points, points, points)
def test_the_distance_between_two_wells(a, b, c, d):
    def squared(shares):
        return np.sum((a + shares[0] * (b - a) - c - shares[1] * (d - c)) ** 2)

    least = np.sqrt(minimize(squared, [0.5, 0.5], bounds=[(0, 1)] * 2, tol=1e-14).fun)
    found = distance_between(np.array([a, b], float), np.array([c, d], float))
    assert found == pytest.approx(least, abs=0.1)
