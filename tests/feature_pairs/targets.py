"""Whether an operator could set the plan's targets, and the rigs keep its dates."""

import numpy as np

from .deck import STEP_DAYS, STEPS
from .limits import breaches, sums
from .plan import own_targets
from .study import steps_between

DIGITS = 4
DUST = 1e-4
"""No rate but 0 is below this share of its `max`."""


def given_values(study, name):
    """Those of the deck and of the user, which may have any number of digits."""
    values = {value for deck in study.decks for value in own_targets(deck, name)}
    values |= {study.targets[name].get(key) for key in ("min", "max", "initial", "value")}
    return values | {row[-1] for row in study.start_plan if row[0] == name}


def digit_faults(study, plan):
    balancing = {name for limit, names in sums(study) if "equal" in limit for name in names}
    for step in range(STEPS):
        values = {name: row[step] for name, row in plan.targets.items() if row[step] > 0}
        long = {
            name
            for name, value in values.items()
            if float(f"{value:.{DIGITS}g}") != value and value not in given_values(study, name)
        }
        if len(long & balancing) == 1:
            long -= balancing
        dust = {n for n, value in values.items() if value < DUST * study.targets[n].get("max", 0)}
        for name in sorted(long | dust):
            yield f"digits: {name} has a target of {float(values[name])!r}"
            return


def range_faults(study, plan):
    for name, table in study.targets.items():
        if name not in plan.targets:
            continue
        bounds = {"equal": table["value"]} if "value" in table else table
        for breach in breaches(f"the target of {name}", plan.targets[name], bounds):
            yield f"bound: {breach.what}"
    for name, values in plan.water_cuts.items():
        for breach in breaches(
            f"the limit of {name}", values, study.wells[name]["water_cut_limit"]
        ):
            yield f"bound: {breach.what}"


def ramp_faults(study, plan):
    for name in plan.targets:
        for deck in study.working.values():
            for step, size in plan.changes(name, plan.may_run(study, deck, name)):
                if size > study.targets[name].get("max_change", np.inf) + 1e-6:
                    yield f"max_change: {name} changes by {size:g} on day {step * STEP_DAYS}"


def rig_faults(study, programme):
    jobs = {job["well"]: job for job in programme if job["end_day"] is not None}
    for name, table in study.rigs_drill.items():
        if name not in jobs and not table.get("optional"):
            yield f"drilling: {name} is not optional, and is left out"
        elif name in jobs and jobs[name]["end_day"] - jobs[name]["start_day"] < table["days"]:
            yield f"drilling: {name} is ready too soon"
    if len(jobs) > study.drilling.get("max_wells", len(jobs)):
        yield f"drilling: {len(jobs)} wells are more than max_wells"
    for job in jobs.values():
        for step in (s for one in study.drilling.get("breaks", []) for s in steps_between(one)):
            if job["start_day"] <= step * STEP_DAYS < job["end_day"]:
                yield f"drilling: {job['well']} is drilled during a break"
        at_once = sum(o["start_day"] <= job["start_day"] < o["end_day"] for o in jobs.values())
        if job["start_day"] < 0 or at_once > study.drilling["rigs"]:
            yield f"drilling: no rig is free for {job['well']} on day {job['start_day']:g}"
