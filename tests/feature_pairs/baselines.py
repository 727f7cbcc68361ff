"""The two baselines, written into the generated deck under the study's rules."""

import copy
from dataclasses import replace

import numpy as np

from .deck import STEPS
from .flow import plain_flow
from .npv import prices
from .plan import practice


def under_the_rules(study, deck):
    """The deck's own schedule with the study's pressure limits, rigs and limits on open wells."""
    deck, plan = copy.deepcopy(deck), practice(study, deck)
    for name, well in deck.wells.items():
        well.bhp = study.wells.get(name, {}).get("bhp_limit", well.bhp)
        well.shut |= set(range(plan.ready.get(name, 0))) | plan.capped.get(name, set())
    return deck


def bringing_wells_back(deck):
    """As under a plan, but for those whose rates a group shares out."""
    names = (name for name, well in deck.wells.items() if well.group not in deck.group_rates)
    return replace(deck, retested=tuple(names))


def break_even(study):
    oil = prices(study, "oil")
    return (oil - prices(study, "water_injection")) / (oil + prices(study, "water_production"))


def first_wrong_reopening(flows):
    """The first step in which the deck opens a well that is still past its limit, and that well."""
    for step in range(1, STEPS):
        for well in flows.deck.wells.values():
            earlier = np.flatnonzero(flows.flowing(well.name) & (flows.steps < step))
            if well.produces and well.is_reopened(step) and earlier.size:
                cuts = flows[f"WWCT:{well.name}"]
                was_past = cuts[earlier[-1]] > well.water_cuts[flows.steps[earlier[-1]]]
                highest = max(cuts[earlier[-1]], *cuts[flows.steps == step])
                if was_past and highest > well.water_cuts[step]:
                    return step, well
    return None


def simulate_baselines(study, deck, scratch):
    engine, limits = study.simulator["engine"], break_even(study)
    own = under_the_rules(study, deck)
    reactive = bringing_wells_back(copy.deepcopy(own))
    if own != deck:
        own = bringing_wells_back(own)
    for well in reactive.wells.values():
        if well.produces:
            well.water_cuts = np.minimum([limit or 1 for limit in well.water_cuts], limits).tolist()
    while reopening := first_wrong_reopening(flows := plain_flow(reactive, engine, scratch)):
        step, well = reopening
        well.shut |= set(range(step, STEPS))
    return {"deck": plain_flow(own, engine, scratch), "reactive": flows}
