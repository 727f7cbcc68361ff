"""Equation 1 with all the study's costs, and the objective of an ensemble."""

from dataclasses import replace

import numpy as np

from .deck import HORIZON_START, STEP_DAYS, STEPS
from .flow import TRICKLE

VOLUMES = {
    "oil": ("FOPT", 1),
    "gas": ("FGPT", 1),
    "water_production": ("FWPT", -1),
    "water_injection": ("FWIT", -1),
}
BOTTOM = 2208
RATES = {"WOPR"}
"""The priced vectors that are added up over time. Of the others, the rise counts."""


def prices(study, name):
    """The mean over each report step."""
    daily = np.full(STEPS * STEP_DAYS, float(study.economics.get(name, 0)))
    for change in study.economics.get("changes", []):
        if name in change:
            daily[(change["date"] - HORIZON_START).days :] = change[name]
    return daily.reshape(STEPS, STEP_DAYS).mean(axis=1)


def amounts(flows, key):
    is_rate = key.split(":")[0] in RATES
    return flows.mean(flows[key]) * STEP_DAYS if is_rate else flows.rise(key)


def operating_cash(study, flows):
    economics, cash = study.economics, np.zeros(STEPS)
    for name, (key, sign) in VOLUMES.items():
        if name in economics:
            cash += sign * prices(study, name) * flows.rise(key)
    for table, sign in (("revenues", 1), ("costs", -1)):
        for pattern, price in economics.get(table, {}).items():
            cash += sign * price * sum(amounts(flows, key) for key in flows.matching(pattern))
    return cash


def well_days(flows, trickle):
    """By report step. Flow can let an injector produce, and that is flow too."""
    rates = [flows[f"WLPR:{name}"] + flows[f"WWIR:{name}"] for name in flows.deck.wells]
    return STEP_DAYS * sum(flows.by_report_step(rate > trickle) > 0 for rate in rates)


def possible_npvs(study, plan, flows):
    """The NPV under each reading of the manual. Mostly they are all equal.

    It leaves open whether a trickle costs as much as an open well, and whether a realisation
    pays for a change of a well that runs only in the others.
    """
    economics = study.economics
    discount = (1 + economics["discount_rate"]) ** -(np.arange(STEPS + 1) * STEP_DAYS / 365)
    npv = operating_cash(study, flows) @ discount[1:]
    for name, job in study.rigs_drill.items():
        npv -= job["cost"] * discount[plan.ready[name]] if plan.ready[name] < STEPS else 0
    for name in (name for name, table in study.wells.items() if "location" in table):
        step = max(
            next(iter(study.working.values())).wells[name].completed, plan.ready.get(name, 0)
        )
        cost = study.placement.get("cost_per_length", 0) * BOTTOM
        npv -= cost * discount[step] if step < STEPS else 0

    def cost_of_changes(decks):
        unchoked = replace(plan, zones={})
        steps = [
            step
            for name in plan.targets
            for step, _ in plan.changes(
                name, np.any([unchoked.may_run(study, deck, name) for deck in decks], axis=0)
            )
        ]
        for name, openings in plan.zones.items():
            changes = np.flatnonzero(np.abs(np.diff(openings)) > 0) + 1
            steps += changes[changes > plan.ready.get(name, 0)].tolist()
        return economics.get("control_change_cost", 0) * discount[steps].sum()

    daily = economics.get("well_cost_per_day", 0) * discount[1:]
    return [
        npv - daily @ well_days(flows, trickle) - cost_of_changes(decks)
        for trickle in (0, TRICKLE)
        for decks in ([flows.deck], study.working.values())
    ]


def weights_of(study):
    given = study.realizations.get("weights", [1] * len(study.decks))
    weights = np.array([given[number] for number in study.working], float)
    return weights / weights.sum()


def objective(study, npvs):
    """Of one NPV for each working realisation: the mean of all, or of the worst share."""
    share = study.realizations.get("cvar_level", 1)
    order = np.argsort(npvs)
    counted = np.diff(np.minimum(weights_of(study)[order].cumsum(), share), prepend=0)
    return np.array(npvs)[order] @ counted / share
