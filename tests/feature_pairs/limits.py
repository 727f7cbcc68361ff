"""The study's constraints, judged by what Flow did."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from .study import steps_between

ROUNDING, SURELY = 1e-5, 5e-3
"""Beyond a limit by a share between these, it may count as met or as broken."""


@dataclass(frozen=True)
class Breach:
    what: str
    sure: bool


def breaches(what, values, limit, doubtful=False):
    """Of a table with `min`, `max` or `equal`. NaN stands for a time at which it does not apply."""
    for key, sign in (("min", -1), ("max", 1), ("equal", -1), ("equal", 1)):
        if limit.get(key) and not np.isnan(values).all():
            excess = sign * (values - limit[key]) / limit[key]
            worst = np.nanargmax(excess)
            if excess[worst] > ROUNDING:
                text = f"{what} is {values[worst]:.6g}, and its {key} is {limit[key]}"
                yield Breach(text, sure=excess[worst] > SURELY and not doubtful)


def when_it_holds(limit, values, steps=None):
    steps = np.arange(len(values)) if steps is None else steps
    return np.where(np.isin(steps, steps_between(limit)), values, np.nan)


def sums(study):
    """Each limit on a sum, with the wells that it names."""
    for limit in (limit for limit in study.constraints if "max_open" not in limit):
        if isinstance(named := limit.get("wells"), str):
            yield limit, [name for name in study.decks[0].wells if fnmatchcase(name, named)]
        elif named:
            yield limit, named


def result_breaches(study, flows):
    for limit in study.open_limits:
        counts = sum(1.0 * flows.flowing(name) for name in limit["wells"])
        yield from breaches("the number of open wells", counts, {"max": limit["max_open"]})
    for limit in study.constraints:
        for key in flows.matching(limit.get("result", "")):
            vector, _, name = key.partition(":")
            if vector == "WBHP":
                values = np.where(flows.flowing(name), flows[key], np.nan)
                yield from breaches(key, when_it_holds(limit, values, flows.steps), limit)
            elif vector == "FPR":
                yield from breaches(key, when_it_holds(limit, flows[key], flows.steps), limit)
            else:
                yield from breaches(key, when_it_holds(limit, flows.mean(flows[key])), limit)


def sum_breaches(study, flows, rates=None, doubtful=False):
    """Of the wells' flows, or of other `rates` for each time step."""
    for limit, names in sums(study):
        total = flows.mean(sum(rates[name] if rates else flows.rate(name) for name in names))
        what = f"the sum of {', '.join(names)}"
        yield from breaches(what, when_it_holds(limit, total), limit, doubtful)


def unavailable_flows(study, flows):
    for name in flows.deck.wells:
        if (flows.flowing(name) & ~np.isin(flows.steps, study.available_steps(name))).any():
            yield Breach(f"{name} flows outside its available dates", sure=True)


def bound_breaches(study, flows):
    """Where a baseline's flows leave the range of the targets, which calls for a warning.

    A plan too may deliver less than its `min`, or stay off its target pressure, so that is
    no sure breach.
    """
    for name, table in study.targets.items():
        low, high = (table.get(key, table.get("value")) for key in ("min", "max"))
        if table["mode"] == "BHP":
            values = np.where(flows.flowing(name), flows[f"WBHP:{name}"], np.nan)
        else:
            values = flows.mean(flows.rate(name))
        low_draws_more = table["mode"] == "BHP" and name.startswith("P")
        yield from breaches(name, values, {"min": low}, doubtful=not low_draws_more)
        yield from breaches(name, values, {"max": high}, doubtful=low_draws_more)
