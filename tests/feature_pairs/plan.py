"""What a plan or a baseline tells each well and group to do, in each report step."""

import copy
import csv
from dataclasses import dataclass

import numpy as np

from .deck import STEP_DAYS, STEPS


@dataclass
class Plan:
    targets: dict
    """For each well and group that the study controls. NaN where the plan gives none."""
    water_cuts: dict
    ready: dict
    """The report step from which each well of the rigs is there; `STEPS` if it is left out."""

    def may_run(self, study, deck, name):
        """The report steps in which the deck, `available` and the rigs let a well run."""
        if name not in deck.wells:
            return np.ones(STEPS, bool)
        well, overruled = deck.wells[name], "available" in study.wells.get(name, {})
        table = study.wells.get(name, {})
        # No pressure says "shut", so a start from the deck's pressures keeps its shut-ins.
        overruled &= (table.get("mode"), table.get("initial")) != ("BHP", "deck")
        first = max(well.completed, self.ready.get(name, 0))
        return np.array(
            [
                step >= first
                and step in study.available_steps(name)
                and (overruled or well.is_open(step))
                for step in range(STEPS)
            ]
        )

    def changes(self, name, running):
        """The step and size of each change of a target, from one running step to the next."""
        steps = np.flatnonzero(running & ~np.isnan(self.targets[name]))
        sizes = np.diff(self.targets[name][steps])
        return [(step, abs(size)) for step, size in zip(steps[1:], sizes, strict=True) if size]


def best_plan(run, result):
    targets, water_cuts = {}, {}
    for row in csv.DictReader((run / "controls.csv").read_text().splitlines()):
        if row["mode"] not in ("DRILL", "I", "J") and not row["mode"].startswith(("HEEL", "TOE")):
            first, end = (float(row[key]) / STEP_DAYS for key in ("start_day", "end_day"))
            assert first.is_integer() and end.is_integer(), f"{row} is off the time grid"
            kind = water_cuts if row["mode"] == "WCUT" else targets
            values = kind.setdefault(row["well"], np.full(STEPS, np.nan))
            values[int(first) : int(end)] = float(row["value"])
    ready = {
        job["well"]: STEPS if job["end_day"] is None else round(job["end_day"] / STEP_DAYS)
        for job in result["drilling"]
    }
    return Plan(targets, water_cuts, ready)


def with_wells_moved(deck, run):
    """To the columns of controls.csv."""
    rows = csv.DictReader((run / "controls.csv").read_text().splitlines())
    deck, values = copy.deepcopy(deck), {(r["well"], r["mode"]): r["value"] for r in rows}
    for name, well in deck.wells.items():
        if (name, "I") in values:
            well.moved_to = int(values[name, "I"]), int(values[name, "J"])
    return deck


def own_targets(deck, name):
    if name not in deck.wells:
        return np.full(STEPS, deck.group_rates[name])
    well = deck.wells[name]
    return np.array([well.rate_in(step) or well.bhp for step in range(STEPS)])


def practice(study, deck):
    """The deck's targets, with all wells drilled in its order by the rig that is free first."""
    free, ready = [0] * study.drilling.get("rigs", 1), {}
    for name, job in study.rigs_drill.items():
        rig = free.index(min(free))
        free[rig] = ready[name] = free[rig] + job["days"] // STEP_DAYS
    return Plan({name: own_targets(deck, name) for name in study.targets}, {}, ready)
