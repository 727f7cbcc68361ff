"""The deck's wells and the best plan's, over the oil in place."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pipeline.reporting.drawing import ACCENT, AFTER, THIRD, Plot, finish, floats, new_axes
from pipeline.results.report import OilMap, OilSection, WellLine

_OLD = "#33373d"
_OIL = ListedColormap(colormaps["YlGn"](np.linspace(0, 0.55, 64)))
"""Without its dark end, on which the wells would not show."""


def plan_view(oil: OilMap, table: str) -> Plot:
    axes = new_axes((10.0, 7.0), f"x ({oil.unit})", f"y ({oil.unit})")
    columns = PolyCollection(oil.outlines, cmap=_OIL, linewidths=0, rasterized=True)
    columns.set(array=floats(oil.thicknesses), antialiased=False, clim=(0, None))
    axes.add_collection(columns)
    axes.figure.colorbar(columns, label=f"Oil column ({oil.unit})", shrink=0.7)
    for well in oil.wells:
        _draw(axes, well)
    axes.autoscale()
    axes.set_aspect("equal")
    axes.grid(False)
    keys = [
        Line2D(
            [], [], color=_OLD, marker="o", mfc="white", ls="--", label="in the deck, and moved"
        ),
        Line2D([], [], color=_OLD, marker="o", label="stays"),
        Line2D([], [], color=ACCENT, marker="o", label="new producer"),
        Line2D([], [], color=AFTER, marker="v", label="new injector"),
    ]
    axes.figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return finish(axes, "The wells over the oil in place", table)


def _draw(axes: Axes, well: WellLine) -> None:
    """The marker is at the heel."""
    marker, old = "v" if well.injects else "o", floats(well.old)[:, :2]
    style = {"marker": marker, "markevery": [0], "ms": 7}
    if well.new is None:
        axes.plot(*old.T, color=_OLD, mec="white", **style)  # type: ignore[arg-type]
    else:
        new, colour = floats(well.new)[:, :2], AFTER if well.injects else ACCENT
        axes.plot(*np.transpose([old[0], new[0]]), color=_OLD, lw=0.6, ls=":")
        axes.plot(*old.T, color=_OLD, mfc="white", ls="--", **style)  # type: ignore[arg-type]
        axes.plot(*new.T, color=colour, mec="white", lw=2.2, **style)  # type: ignore[arg-type]
    x, y, _ = (well.new or well.old)[0]
    box = {"fc": "white", "alpha": 0.75, "lw": 0, "pad": 0.6}
    axes.annotate(well.name, (x, y), (6, 5), textcoords="offset points", size=7.5, bbox=box)


def section_rows(one: OilSection) -> list[tuple[object, ...]]:
    """For each point in rock: the well, its distance along the plane, depth and saturation."""
    saturations, (left, right, bottom, top) = floats(one.saturations), one.extent
    depths, distances = (
        np.linspace(first, last, 2 * count + 1)[1::2].round(2).tolist()
        for first, last, count in zip((top, left), (bottom, right), saturations.shape, strict=True)
    )
    return [
        (one.well, distances[column], depths[row], float(saturations[row, column]))
        for row, column in np.argwhere(~np.isnan(saturations)).tolist()
    ]


def section(one: OilSection, oil: OilMap, table: str) -> Plot:
    along = f"From the new heel, towards {one.azimuth:.0f}° ({oil.unit})"
    axes = new_axes(THIRD, along, f"Depth ({oil.unit})")
    image = axes.imshow(
        floats(one.saturations), _OIL, extent=one.extent, aspect="auto", vmin=0, vmax=1
    )
    image.set_interpolation("none")
    axes.figure.colorbar(image, label="Oil saturation")
    injects = next(well.injects for well in oil.wells if well.name == one.well)
    axes.plot(*floats(one.old).T, color=_OLD, ls="--", marker="o", mfc="white", markevery=[0])
    axes.plot(*floats(one.new).T, color=AFTER if injects else ACCENT, lw=2.5)
    axes.use_sticky_edges = False
    axes.autoscale()
    axes.grid(False)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    return finish(axes, f"A section through {one.well}", table)
