"""What a plan or a baseline tells each well and group to do, in each report step."""

import copy
import csv
from dataclasses import dataclass, field

import numpy as np

from .deck import STEP_DAYS, STEPS
from .study import steps_between


@dataclass
class Plan:
    targets: dict
    """For each well and group that the study controls. NaN where the plan gives none."""
    water_cuts: dict
    ready: dict
    """The report step from which each well of the rigs is there; `STEPS` if it is left out."""
    zones: dict = field(default_factory=dict)
    capped: dict = field(default_factory=dict)
    """The steps in which a baseline gives each well a target of 0, to meet max_open."""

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
                and (name not in self.zones or self.zones[name][step] != 0)
                and step in study.available_steps(name)
                and (overruled or well.is_open(step))
                for step in range(STEPS)
            ]
        )

    def changes(self, name, running):
        """The step and size of each change of a target, from one running step to the next."""
        running = running | np.isin(range(STEPS), list(self.capped.get(name, ())))
        steps = np.flatnonzero(running & ~np.isnan(self.targets[name]))
        sizes = np.diff(self.targets[name][steps])
        return [(step, abs(size)) for step, size in zip(steps[1:], sizes, strict=True) if size]


def best_plan(run, result):
    targets, water_cuts, zones = {}, {}, {}
    for row in csv.DictReader((run / "controls.csv").read_text().splitlines()):
        is_steady = row["mode"] in ("DRILL", "I", "J") or row["well"] == "least"
        if not (is_steady or row["mode"].startswith(("HEEL", "TOE"))):
            first, end = (float(row[key]) / STEP_DAYS for key in ("start_day", "end_day"))
            assert first.is_integer() and end.is_integer(), f"{row} is off the time grid"
            kind = {"WCUT": water_cuts, "ZONE1": zones}.get(row["mode"], targets)
            name = "I4" if row["well"] == "flood" else row["well"]
            values = kind.setdefault(name, np.full(STEPS, np.nan))
            values[int(first) : int(end)] = float(row["value"])
    ready = {
        job["well"]: STEPS if job["end_day"] is None else round(job["end_day"] / STEP_DAYS)
        for job in result["drilling"]
    }
    return Plan(targets, water_cuts, ready, zones)


def as_edited(deck, run):
    """With the wells' columns and the variable of controls.csv."""
    rows = csv.DictReader((run / "controls.csv").read_text().splitlines())
    deck, values = copy.deepcopy(deck), {(r["well"], r["mode"]): r["value"] for r in rows}
    for name, well in deck.wells.items():
        if (name, "I") in values:
            well.moved_to = int(values[name, "I"]), int(values[name, "J"])
    deck.wells["P1"].bhp = float(values.get(("least", "SETTING"), deck.wells["P1"].bhp))
    return deck


def own_targets(deck, name):
    if name not in deck.wells:
        return np.full(STEPS, deck.group_rates[name])
    well = deck.wells[name]
    return np.array([well.rate_in(step) or well.bhp for step in range(STEPS)])


def practice(study, deck):
    """The deck's targets, with all wells drilled in its order by the rig that is free first."""
    free, ready = [0] * study.drilling.get("rigs", 1), dict.fromkeys(study.rigs_drill, STEPS)
    resting = {step for one in study.drilling.get("breaks", []) for step in steps_between(one)}
    for name, job in list(study.rigs_drill.items())[: study.drilling.get("max_wells")]:
        rig, steps = free.index(min(free)), job["days"] // STEP_DAYS
        while resting.intersection(range(free[rig], free[rig] + steps)):
            free[rig] += 1
        free[rig] = ready[name] = free[rig] + steps
    plan = Plan({name: own_targets(deck, name).astype(float) for name in study.targets}, {}, ready)
    plan.capped = kept_shut(study, deck, ready)
    for name, steps in plan.capped.items():
        plan.targets[name][list(steps)] = 0
    return plan


def kept_shut(study, deck, ready):
    """To meet max_open: a well that no plan can shut goes first, and then one that flows."""
    shut = {}
    for limit in study.open_limits:
        flowing = []
        for step in range(STEPS):
            wanted = [
                name
                for name, well in deck.wells.items()
                if name in limit["wells"] and well.is_open(step) and step >= ready.get(name, 0)
            ]
            wanted.sort(key=lambda n: (study.wells[n]["mode"] != "BHP", n not in flowing, n))
            flowing = wanted[: limit["max_open"]]
            for name in wanted[limit["max_open"] :]:
                shut.setdefault(name, set()).add(step)
    return shut
