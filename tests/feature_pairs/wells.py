"""Whether each well and group did what the plan and the deck told it to."""

import re

import numpy as np

from .deck import STEP_DAYS
from .plan import own_targets

WELL_SLACK, GROUP_SLACK = 2e-3, 0.03
"""Flow meets a well's limit closely, and a group's only to within its tolerance for groups."""
NOTABLE_BACKFLOW = 10
"""In Sm3/d, over a report step."""


def first_day(flows, wrong):
    return f"on day {flows.days[np.argmax(wrong)]:g}"


def target_of(plan, flows, name):
    return plan.targets.get(name, own_targets(flows.deck, name))[flows.steps]


def group_limits(plan, flows):
    """The group, the vector and its limit in each time step."""
    for name in flows.deck.group_rates:
        yield name, "GLPR:PROD" if name == "PROD" else "GWIR:INJ", target_of(plan, flows, name)
    if flows.deck.group_oil_limit:
        yield "PROD", "GOPR:PROD", flows.deck.group_oil_limit


def group_faults(plan, flows):
    for _, key, limit in group_limits(plan, flows):
        if (over := flows[key] > limit * (1 + GROUP_SLACK)).any():
            yield f"bound: {key} is {flows[key][over][0]:.5g} {first_day(flows, over)}, too high"


class WellRecord:
    """A well's orders and what it did, for each time step."""

    def __init__(self, study, plan, flows, well):
        self.plan, self.flows, self.well, name = plan, flows, well, well.name
        self.may_run = plan.may_run(study, flows.deck, name)[flows.steps]
        self.flowing, self.rate = flows.flowing(name), flows.rate(name)
        target = target_of(plan, flows, name)
        self.has_target = ~np.isnan(target)
        self.rate_limit = target if well.rate else np.full_like(target, np.inf, float)
        self.bhp_limit = (
            study.wells.get(name, {}).get("bhp_limit", well.bhp) if well.rate else target
        )
        self.spare_pressure = self.inside_limit(flows[f"WBHP:{name}"])
        limits = plan.water_cuts.get(name, [limit or 1 for limit in well.water_cuts])
        self.water_cut_limit = np.array(limits, float)[flows.steps]

    def inside_limit(self, pressure):
        return (pressure - self.bhp_limit) * (1 if self.well.produces else -1)

    def watered_out(self, limit):
        """Whether an earlier time step ended past the limit."""
        past = self.flows[f"WWCT:{self.well.name}"] > limit
        return np.cumsum(past) - past > 0

    def shut_by_rule(self):
        limit = np.minimum(self.water_cut_limit, self.well.shut_by_action_at or 1)
        return ~self.flowing & self.watered_out(limit - 1e-4)

    def held_back(self):
        """By its pressure limit, which may leave it nothing to flow, or by its group."""
        drive = self.inside_limit(self.flows.cell_pressure(self.well))
        no_drive = np.minimum(drive, np.append(drive[0], drive[:-1])) < 1
        held = np.where(self.flowing, self.spare_pressure < 0.1, no_drive)
        for group, key, limit in group_limits(self.plan, self.flows):
            if group == self.well.group:
                held |= self.flows[key] > limit * (1 - GROUP_SLACK)
        return held

    def counted_rate(self):
        """In a sum, a shut well counts for nothing, and one held back for its target."""
        return np.where(self.flowing & self.held_back(), self.rate_limit, self.rate)

    def flows_past_its_limit(self):
        """After a time step that ended past the limit, unless the limit has since been raised."""
        cuts, wrong, last = self.flows[f"WWCT:{self.well.name}"], np.zeros_like(self.flowing), None
        for now in np.flatnonzero(self.flowing):
            if last is not None:
                wrong[now] = cuts[last] > self.water_cut_limit[[last, now]].max() + 1e-3
            last = now
        return wrong

    def faults(self, warnings):
        name = self.well.name
        short = self.may_run & (self.rate < self.rate_limit * (1 - WELL_SLACK) - 1e-3)
        findings = {
            "flows while the deck, `available` or a rig has it shut": self.flowing & ~self.may_run,
            "has no target in controls.csv": self.may_run & ~self.has_target,
            "passes its target": self.rate > self.rate_limit * (1 + WELL_SLACK) + 1e-3,
            "passes its pressure limit": self.flowing & (self.spare_pressure < -0.1),
            "falls short with no cause": short & ~self.held_back() & ~self.shut_by_rule(),
        }
        for what, words in (
            ("target", "above the plan's"),
            ("pressure limit", "past its pressure"),
        ):
            said = any(f"failing to settle its control, runs {name} {words}" in t for t in warnings)
            if said and "is oscillating" in self.flows.log():
                del findings[f"passes its {what}"]
        if not any(name in text and re.search("reopen|again", text) for text in warnings):
            wrong = self.flows_past_its_limit()
            if name not in self.plan.water_cuts:
                # The deck's own limit gives way to its own later records, each for one time step.
                starts = (self.flows.days - self.flows.lengths) / STEP_DAYS
                wrong &= [
                    not (self.well.is_reopened(step) and abs(start - step) < 1e-5)
                    for step, start in zip(self.flows.steps, starts, strict=True)
                ]
            findings["flows past its limit on the water cut, with no warning"] = wrong
        if not self.well.produces and not any(f"{name} flows back" in text for text in warnings):
            back = self.flows.mean(self.flows[f"WLPR:{name}"])[self.flows.steps]
            findings["flows back, with no warning"] = back > NOTABLE_BACKFLOW
        for what, wrong in findings.items():
            if wrong.any():
                yield f"well: {name} {what}, {first_day(self.flows, wrong)}"
