"""The maps of the oil that is left at the end of a run."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from pipeline.reporting.drawing import (
    AFTER,
    Plot,
    finish,
    floats,
    new_axes,
)
from pipeline.reporting.plot_source import PlotSource


class MapPlots(PlotSource):
    def maps(self) -> list[Plot]:
        maps = {when: floats(cells) for when, cells in self.data.maps.items() if cells}
        if not {"before", "after"} <= maps.keys():
            return []
        rows = [
            (i + 1, j + 1, *(float(one[j, i]) for one in maps.values()))
            for j, i in np.argwhere(~np.isnan(maps["before"])).tolist()
        ]
        table = self.table("oil_saturation", ("i", "j", *maps), rows)
        shown = {
            when: maps[when] for when in ("baseline" if "baseline" in maps else "before", "after")
        }
        limits = {"vmin": np.nanmin(list(shown.values())), "vmax": np.nanmax(list(shown.values()))}
        return [self._map(when, saturation, limits, table) for when, saturation in shown.items()]

    def _map(self, when: str, saturation: Any, limits: dict[str, Any], table: str) -> Plot:
        ny, nx = saturation.shape
        undrilled = {one.well for one in self.result.drilling or () if not one.rig}
        locations = [
            one for one in self.data.locations if when != "after" or one.name not in undrilled
        ]
        axes = new_axes((10.0, 6.0) if self.crowded else (5.0, 4.2), "I (cells)", "J (cells)")
        extent = (0.5, nx + 0.5, ny + 0.5, 0.5)
        image = axes.imshow(
            saturation, "YlGn", extent=extent, interpolation="none", aspect="auto", **limits
        )
        axes.figure.colorbar(image, label="Oil saturation (fraction)")
        axes.grid(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
        placed = {one.well: one.cell for one in self.result.placement if when == "after"}
        for well in locations:
            i, j = placed.get(well.name, well.cell)
            style = (
                {"marker": "v", "mfc": AFTER} if well.injects else {"marker": "o", "mfc": "black"}
            )
            axes.plot(i, j, mec="white", ms=7, clip_on=False, **style)  # type: ignore[arg-type]
            axes.annotate(
                well.name,
                (i, j),
                (6 if i < 0.75 * nx else -6, 0),
                textcoords="offset points",
                ha="left" if i < 0.75 * nx else "right",
                va="center",
                size=7.5,
                bbox={"fc": "white", "alpha": 0.75, "lw": 0, "pad": 0.6},
            )
        titles = {"baseline": self.start, "before": "the initial plan", "after": "the best plan"}
        return finish(axes, f"With {titles[when]}", table)
